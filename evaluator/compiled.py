"""How kernels are compiled and cached.

Numba's cache notices a change only in a kernel's own file, and would serve stale code after one in a file that it calls
into. So each module gets a cache folder named after its own source and that of every module it imports, however deeply.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from evaluator([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile a function with Numba: cached, free of the interpreter lock, and with IEEE division instead of checks."""

    def compile_(function: Function) -> Function:
        folder = _cache_folder(Path(function.__code__.co_filename))
        config: Any = numba.config
        before, config.CACHE_DIR = config.CACHE_DIR, folder
        try:
            settings = {"nogil": True, "error_model": "numpy", "cache": bool(folder), **options}
            return cast(Function, numba.njit(**settings)(function))
        finally:
            config.CACHE_DIR = before

    return compile_


@cache
def _imported(source: Path) -> list[Path]:
    paths = []
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        base = _PACKAGE.joinpath(*module.split(".")[1:])
        paths += [base.with_suffix(".py"), *(base / f"{name}.py" for name in re.findall(r"\w+", names))]
    return [path for path in paths if path.is_file()]


@cache
def _cache_folder(source: Path) -> str:
    """Where the kernels of one source file are cached; empty if no folder can be written."""
    root = _writable_root()
    if root is None or not source.is_file():
        return ""
    sources = [source]
    for path in sources:
        sources += sorted(set(_imported(path)) - set(sources))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    return str(root / f"{source.stem}-{digest.hexdigest()[:16]}")


@cache
def _writable_root() -> Path | None:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111 (never raises)
    for root in (Path(chosen) / "bufopt" if chosen else _PACKAGE / "__pycache__" / "kernels", users / "bufopt"):
        try:
            root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
        except OSError:
            continue
        return root
    return None
