"""The three packages behind `bufopt`. Their names are common ones, so a user's own module may hide them."""

import importlib
import importlib.util
import sys
from pathlib import Path

_PACKAGES = ("evaluator", "optimizer", "studies")


def check_not_hidden() -> None:
    home = Path(__file__).resolve().parents[1]
    for package in _PACKAGES:
        loaded = sys.modules.get(package)
        spec = loaded.__spec__ if loaded else importlib.util.find_spec(package)
        found = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        if found and Path(found).resolve().parent != home / package:
            raise ImportError(
                f"{found} hides bufopt's own package {package!r}; rename it, or start Python in another folder.",
                name=package,
                path=found,
            )


def public_name(name: str) -> object:
    packages = (importlib.import_module(package) for package in _PACKAGES)
    return getattr(next(package for package in packages if name in package.__all__), name)
