"""What a person touches: files, bundled examples, sweeps, reports and the command line."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from studies.discovery import Discovery, discover, write_log
    from studies.examples import example
    from studies.files import read_line, write_line
    from studies.fitting import Fit, fit
    from studies.report.results import figures, write_report
    from studies.sweeps import Sweep, sweep

__all__ = [
    "Discovery",
    "Fit",
    "Sweep",
    "discover",
    "example",
    "figures",
    "fit",
    "read_line",
    "sweep",
    "write_line",
    "write_log",
    "write_report",
]

# Each name is imported at its first use, so that the command line starts without Plotly and the like.
_MODULES = {
    "discovery": ("Discovery", "discover", "write_log"),
    "examples": ("example",),
    "files": ("read_line", "write_line"),
    "fitting": ("Fit", "fit"),
    "report.results": ("figures", "write_report"),
    "sweeps": ("Sweep", "sweep"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(f"studies.{module}"), name)
        raise AttributeError(f"module 'studies' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
