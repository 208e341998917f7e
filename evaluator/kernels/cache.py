"""Keeps compiled kernels on disk. Whatever goes wrong here, the kernel is merely compiled again.

It stands in for Numba's own cache, which notices a change only in a kernel's own file, fails on a damaged one, and
shares an index between processes without a lock. Here each kernel is one file that starts with its checksum. It is
named after the source of the kernel's module and of every module that this imports, however deeply. The name is short,
since Windows limits a path to 260 characters. A file that nobody has used for `KEPT_DAYS` is deleted.

This uses private parts of Numba, which is why pyproject.toml gives Numba an upper bound.
"""

import hashlib
import os
import pickle
import re
import sys
import time
import uuid
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import compiler, config, serialize
from numba.core.runtime import rtsys

KEPT_DAYS = 30

_DAY = 86_400
#: The names of kernels and of their drafts. Anything else in the folder is not ours to delete.
_OWN_FILE = re.compile(r"[0-9a-f]{24}|[0-9a-f]{16}\.tmp")
_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from evaluator([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CONSTANT = re.compile(r"\b[A-Z][A-Z_0-9]+\b")
# Numba's settings that change the code it makes.
_SETTINGS = ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache:
    """The cache of one function, with the methods that Numba's dispatcher calls."""

    def __init__(self, function: Callable[..., Any], options: Mapping[str, Any]) -> None:
        self._function, self._options = function, options
        self.cache_path = str(_folders()[0])
        # Read now, so that code which is already loaded is never saved under the name of a later upgrade.
        self._sources = _digest(Path(function.__code__.co_filename))

    def flush(self) -> None:
        """A file's name says all that it was made from, so none is ever out of date."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba's own cache loads the whole compiler here. Finished code needs only the runtime.
        rtsys.initialize(context)
        for folder in _folders():
            with suppress(Exception):
                path = folder / self._name(signature, context.codegen())
                stored = path.read_bytes()
                checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == hashlib.sha256(payload).digest():
                    _mark_as_used(path)
                    return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # Code that holds addresses of this process is of no use to another.
        if self._sources is None or compiled.library.has_dynamic_globals:
            return
        try:
            payload, name = serialize.dumps(compiled._reduce()), self._name(signature, compiled.codegen)
        except Exception:
            return
        for folder in _folders():
            with suppress(OSError):
                _write(folder / name, hashlib.sha256(payload).digest() + payload)
                _prune(folder)
                return
        _warn_unwritable(*_folders())

    def _name(self, signature: Any, codegen: Any) -> str:
        function = self._function
        closure = serialize.dumps([cell.cell_contents for cell in function.__closure__ or ()])
        what = (self._sources, function.__module__, function.__qualname__, function.__code__.co_firstlineno, closure)
        how = (signature, self._options, [getattr(config, setting) for setting in _SETTINGS])
        where = (codegen.magic_tuple(), numba.__version__, sys.version)
        return hashlib.sha256(repr((what, how, where)).encode()).hexdigest()[:24]


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{uuid.uuid4().hex[:16]}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _mark_as_used(path: Path) -> None:
    """A file's time of change is the day of its last use; many systems do not record the time of access."""
    with suppress(OSError):
        if path.stat().st_mtime < time.time() - _DAY:
            os.utime(path)


@cache
def _prune(folder: Path) -> None:
    """Delete the kernels of earlier releases, once in a process that compiles."""
    for path in folder.iterdir():
        with suppress(OSError):
            if _OWN_FILE.fullmatch(path.name) and path.stat().st_mtime < time.time() - KEPT_DAYS * _DAY:
                path.unlink()


@cache
def _warn_unwritable(*folders: Path) -> None:
    warnings.warn(
        f"Compiled code cannot be saved in {' or '.join(map(str, folders))}, so every run compiles it again, which "
        "takes half a minute or more. Set NUMBA_CACHE_DIR to a folder that you may write to.",
        RuntimeWarning,
        stacklevel=1,
    )


@cache
def _folders() -> list[Path]:
    """Where kernels are kept: in the first of these that can be written."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    folders = [Path(chosen).absolute() / "bufopt" if chosen else _PACKAGE / "__pycache__" / "kernels"]
    # A user in a container may have no home.
    with suppress(RuntimeError):
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "bufopt")
    return folders


@cache
def _imported(source: Path) -> list[Path]:
    """The evaluator's modules from which a kernel in `source` can have taken code or constants."""
    paths = []
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        # Kernels see a line only as arrays: of its description, only the packing and constants are compiled in.
        if module.startswith(".line") and "packing" not in module + names and not _CONSTANT.search(names):
            continue
        base = _PACKAGE.joinpath(*module.split(".")[1:])
        paths += [base / f"{name}.py" for name in ("__init__", *re.findall(r"\w+", names))]
        paths.append(base.with_suffix(".py"))
    # Nothing of this module is compiled into a kernel.
    return [path for path in paths if path.is_file() and path != Path(__file__)]


def sources_of(source: Path) -> list[Path]:
    """A module and all that it imports, however deeply."""
    sources = [source]
    for path in sources:
        sources += sorted(set(_imported(path)) - set(sources))
    return sources


@cache
def _digest(source: Path) -> str | None:
    """A checksum of a module and all that it imports; None if their source cannot be read."""
    try:
        return hashlib.sha256(b"".join(path.read_bytes() for path in sources_of(source))).hexdigest()
    except (OSError, UnicodeError):
        return None
