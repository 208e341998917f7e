"""The one way in which a file is written: whole or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from evaluator import InputError
from evaluator.line import Fault, Place
from studies.files.formats.text import FilePath


def check_output(
    path: FilePath, *, inputs: Iterable[FilePath] = (), suffixes: Collection[str] = (), overwrite: bool = True
) -> None:
    """Raise now what writing `path` would raise after long work. If `suffixes` are given, its name must end in one."""
    try:
        fault = _obstacle(Path(path), inputs, suffixes, overwrite)
    except (OSError, RuntimeError, ValueError) as error:
        fault = _unwritable(error)
    if fault:
        raise InputError(fault.at(Place(file=str(path))))


@contextmanager
def atomic_write(path: FilePath, *, inputs: Iterable[FilePath] = (), overwrite: bool = True) -> Iterator[Path]:
    """Yield a draft file to fill. It takes the place of `path` if the block ends well, and is removed if not."""
    check_output(path, inputs=inputs, overwrite=overwrite)
    target = Path(path).resolve()
    draft = target.with_name(f".bufopt-{secrets.token_hex(6)}{Path(path).suffix}")
    try:
        draft.touch(exist_ok=False)
        try:
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            # Windows cannot delete a file that a failed writer still holds open. That must not hide the failure.
            with suppress(OSError):
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(_unwritable(error).at(Place(file=str(path)))) from None


def _obstacle(path: Path, inputs: Iterable[FilePath], suffixes: Collection[str], overwrite: bool) -> Fault | None:
    target = path.resolve()
    for source in map(Path, inputs):
        if source.resolve() == target or (source.exists() and target.exists() and source.samefile(target)):
            return Fault(
                f"that is the input file {source}, which is never overwritten", "choose another name", code="unwritable"
            )
    if target.exists() and not target.is_file():
        return Fault("that is a folder or a device", "give the name of a file", code="unwritable")
    if suffixes and path.suffix.lower() not in suffixes:
        return Fault(
            f"the format {path.suffix or 'of a name without a suffix'} is unknown here",
            f"use {', '.join(suffixes)}",
            code="unwritable",
        )
    if not target.parent.is_dir():
        return Fault(
            f"the folder {target.parent} does not exist", "create it, or choose another place", code="unwritable"
        )
    if target.exists() and not overwrite:
        return Fault("it exists already", "remove it, or choose another name", code="unwritable")
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        return Fault("it or its folder is read-only", "choose another place", code="unwritable")
    return None


def _unwritable(error: Exception) -> Fault:
    reason = getattr(error, "strerror", None) or error
    return Fault(
        f"it cannot be written ({reason})", "close it in other programs, or choose another place", code="unwritable"
    )
