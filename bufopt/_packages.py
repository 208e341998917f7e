"""The three packages behind `bufopt`. Their names are common ones, so a user's own module may hide them."""

import importlib
import importlib.util
import sys
from pathlib import Path

_PACKAGES = ("evaluator", "optimizer", "studies")


def check_not_hidden() -> None:
    """Raise an ImportError that names the file in the way. The command ends with that message instead."""
    home = Path(__file__).resolve().parents[1]
    for package in _PACKAGES:
        found = _location(package)
        if found and Path(found).resolve().parent != home / package:
            message = f"{found} hides bufopt's own package {package!r}; rename it, or start in another folder."
            if _is_command():
                print(message, file=sys.stderr)
                sys.exit(2)
            raise ImportError(message, name=package, path=found)


def _location(package: str) -> str | None:
    """The file that `import package` would give, or the folder where it has no __init__.py."""
    if loaded := sys.modules.get(package):
        file, folders = getattr(loaded, "__file__", None), getattr(loaded, "__path__", None)
    elif spec := importlib.util.find_spec(package):
        file, folders = spec.origin, spec.submodule_search_locations
    else:
        return None
    return file or next(iter(folders or ()), None)


def _is_command() -> bool:
    """Both ways to start the command import this package before any code of theirs could catch an error."""
    if sys.argv[:1] == ["-m"]:
        return sys.orig_argv[-len(sys.argv)] in ("bufopt", "-mbufopt")
    return bool(sys.argv) and Path(sys.argv[0]).name in ("bufopt", "bufopt.exe")


def public_name(name: str) -> object:
    # A notebook may have changed its folder since it imported bufopt.
    check_not_hidden()
    packages = (importlib.import_module(package) for package in _PACKAGES)
    return getattr(next(package for package in packages if name in package.__all__), name)
