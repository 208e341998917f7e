"""Keeps compiled kernels on disk. Whatever goes wrong here, the kernel is merely compiled again.

It stands in for Numba's own cache, which notices a change only in a kernel's own file, fails on a damaged one, and
shares an index between processes without a lock. Here each kernel is one file that starts with its checksum. It is
named after the source of the kernel's module and of every module that this imports, however deeply. The name is short,
since Windows limits a path to 260 characters.
"""

import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import compiler, serialize

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from evaluator([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache:
    """The cache of one function, with the methods that Numba's dispatcher calls."""

    def __init__(self, function: Callable[..., Any], options: Mapping[str, Any]) -> None:
        self._function, self._options = function, options
        self.cache_path = str(_folders()[0])
        # Read now, so that code which is already loaded is never saved under the name of a later upgrade.
        self._sources = _digest(Path(function.__code__.co_filename))

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for folder in _folders():
            with suppress(Exception):
                stored = (folder / self._name(signature, context.codegen())).read_bytes()
                checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == hashlib.sha256(payload).digest():
                    return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # Code that holds addresses of this process is of no use to another.
        if self._sources is None or compiled.library.has_dynamic_globals:
            return
        for folder in _folders():
            with suppress(Exception):
                payload = serialize.dumps(compiled._reduce())
                _write(folder / self._name(signature, compiled.codegen), hashlib.sha256(payload).digest() + payload)
                return

    def _name(self, signature: Any, codegen: Any) -> str:
        function = self._function
        closure = serialize.dumps([cell.cell_contents for cell in function.__closure__ or ()])
        what = (self._sources, function.__module__, function.__qualname__, function.__code__.co_firstlineno, closure)
        how = (signature, self._options, os.environ.get("NUMBA_BOUNDSCHECK"))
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


@cache
def _folders() -> tuple[Path, Path]:
    """Where kernels are kept: in the first of these that can be written."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111 (never raises)
    return Path(chosen) / "bufopt" if chosen else _PACKAGE / "__pycache__" / "kernels", users / "bufopt"


@cache
def _imported(source: Path) -> list[Path]:
    paths = []
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        base = _PACKAGE.joinpath(*module.split(".")[1:])
        paths += [base.with_suffix(".py"), *(base / f"{name}.py" for name in re.findall(r"\w+", names))]
    # Kernels see a line only as arrays, so the code that describes it is never compiled into them.
    return [path for path in paths if path.is_file() and (path.parent.name != "line" or path.stem == "packing")]


@cache
def _digest(source: Path) -> str | None:
    """A checksum of a module and all that it imports; None if it has no source file."""
    if not source.is_file():
        return None
    sources = [source]
    for path in sources:
        sources += sorted(set(_imported(path)) - set(sources))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
