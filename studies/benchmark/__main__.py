"""Measure bufopt on this computer, and print the figures as Markdown tables."""

import argparse
import os
import platform
import re
import sys
import time
from importlib.metadata import version
from pathlib import Path

from studies.benchmark import (
    accuracy,
    allocation,
    investing,
    page,
    plain_c,
    plants,
    proved,
    quiet_errors,
    resources,
    speed,
    waiting,
)
from studies.benchmark.measure import Skipped

_SECTIONS = {
    "waiting": waiting.default_times,
    "speed": speed.evaluations,
    "accuracy": accuracy.against_simulation,
    "quiet": quiet_errors.count,
    "simpy": speed.beside_simpy,
    "c": plain_c.ratios,
    "searches": allocation.searches,
    "genetic": allocation.beside_genetic_algorithm,
    "proved": proved.beside_proved_optima,
    "fronts": allocation.beside_nsga2,
    "plants": plants.beside_tpe,
    "plant-fronts": plants.simulated_fronts,
    "investing": investing.upgrades_and_confidence,
    "cores": speed.two_cores,
    "page": page.drag_to_figure,
    "startup": resources.start_up,
    "scaling": resources.scaling,
}


def _hardware() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba"))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (
        f"Measured on {cores} cores of {named[1] if named else platform.processor() or 'a processor'} "
        f"({platform.machine()}, {platform.system()}) with Python {platform.python_version()}, {libraries}."
    )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m studies.benchmark", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(_SECTIONS)}; default: all")
    parser.add_argument("--quick", action="store_true", help="tiny workloads, which only show that everything runs")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.sections if name not in _SECTIONS]:
        parser.error(f"unknown section {unknown[0]!r}; use {', '.join(_SECTIONS)}.")
    print(_hardware() + (" A quick run: these figures are not to be quoted." if options.quick else ""), flush=True)
    for name in options.sections or _SECTIONS:
        start = time.perf_counter()
        try:
            print(f"\n{_SECTIONS[name](options.quick).markdown()}", flush=True)
        except Skipped as reason:
            print(f"\nSection `{name}` was skipped: {reason}", flush=True)
        print(f"[{name}: {time.perf_counter() - start:.0f} s]", file=sys.stderr)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
