"""A sweep's table and its checkpoint on disk: what may be resumed, and what must not be overwritten."""

import hashlib
import shutil
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from evaluator import InputError
from studies.files import TABLE_SUFFIXES, check_output, write_table
from studies.sweeps.checkpoint import FORMAT, Checkpoint

_REMEDY = "choose another name, or replace it with --overwrite."
# Windows cannot delete an open file, and a `Sweep` reads its rows for as long as it lives.
_OPEN_FILES_STAY = sys.platform == "win32"


class Output:
    """The table at `path`, and the checkpoint beside it. The table appears only when it is complete."""

    def __init__(self, path: Path, *, overwrite: bool) -> None:
        check_output(path, suffixes=TABLE_SUFFIXES)
        self._path, self._overwrite = path, overwrite
        self._checkpoint_path = path.with_name(f"{path.name}.checkpoint")

    @contextmanager
    def claim(self, identity: dict[str, str]) -> Iterator[Checkpoint]:
        """The checkpoint of the sweep with this identity, new or resumed, locked against other runs."""
        if not self._checkpoint_path.exists():
            self._check_table(None)
        try:
            checkpoint = Checkpoint(self._checkpoint_path.open("a+b", buffering=0))
        except OSError as error:
            raise InputError(f"{self._path}: cannot write there ({error.strerror}); choose another place.") from None
        if not self._lock(checkpoint):
            checkpoint.close()
            raise InputError(f"{self._path}: another sweep is writing it; wait for that, or choose another name.")
        try:
            self._resume_or_begin(checkpoint, identity)
            yield checkpoint
        except BaseException:
            checkpoint.close()
            raise
        with suppress(OSError):
            checkpoint.lock(False)
        if _OPEN_FILES_STAY:
            checkpoint.detach()

    def _lock(self, checkpoint: Checkpoint) -> bool:
        """False if another sweep has the lock. Where there are no locks, the sweep goes on without one."""
        try:
            return checkpoint.lock()
        except OSError as error:
            warnings.warn(
                f"{self._checkpoint_path} cannot be locked ({error.strerror}); "
                "make sure that no second sweep writes to it at the same time.",
                stacklevel=1,
            )
            return True

    def _resume_or_begin(self, checkpoint: Checkpoint, identity: dict[str, str]) -> None:
        header = checkpoint.load()
        stored = (header or {}).get("sweep", {})
        differs = " and ".join(key for key in identity if stored.get(key) != identity[key])
        if header and header.get("format") == FORMAT and not differs:
            self._check_table(checkpoint)
            return
        if not self._overwrite:
            if header is None or (header and header.get("format") != FORMAT):
                raise InputError(f"{self._checkpoint_path} is not a checkpoint that this bufopt can read; {_REMEDY}")
            # Whoever removed a finished table has no more use for the copy of it in the checkpoint.
            if checkpoint.done and (self._path.exists() or not checkpoint.notes.get("finished")):
                holder = self._path if self._path.exists() else self._checkpoint_path
                raise InputError(f"{holder} holds a different sweep: it differs in its {differs}; {_REMEDY}")
        self._check_table(None)
        checkpoint.begin(identity)

    def _check_table(self, checkpoint: Checkpoint | None) -> bool:
        """Whether the table is there, just as this checkpoint's sweep wrote it. Any other file is refused."""
        if not self._path.exists():
            return False
        written = checkpoint and checkpoint.notes.get("table")
        if written and written == _digest(self._path):
            return True
        if not self._overwrite:
            fault = (
                "has been changed since this sweep wrote it" if written else "exists, and this sweep did not write it"
            )
            raise InputError(f"{self._path} {fault}; {_REMEDY}")
        return False

    def publish(self, checkpoint: Checkpoint, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """The table's digest is noted before it takes its place, so that a kill at any moment leaves it recognised."""
        folder = self._path.with_name(f".{self._path.name}.writing")
        if not self._check_table(checkpoint):
            folder.mkdir(exist_ok=True)
            draft = folder / self._path.name
            try:
                write_table(draft, columns, rows)
                self._check_table(checkpoint)
                checkpoint.note("table", _digest(draft))
                draft.replace(self._path)
            except PermissionError as error:
                # On Windows, that is a table which is open in Excel.
                raise InputError(
                    f"{self._path}: it cannot be replaced ({error.strerror}); close it in other programs, and run "
                    "the sweep again. The points are kept."
                ) from None
            finally:
                shutil.rmtree(folder, ignore_errors=True)
        if not checkpoint.notes.get("finished"):
            checkpoint.note("finished", True)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
