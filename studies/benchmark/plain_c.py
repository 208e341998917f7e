"""bufopt against the textbook algorithms of textbook.c."""

import ctypes
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from evaluator import Line, evaluate_many, simulate
from studies.benchmark.lines import random_designs, random_line
from studies.benchmark.measure import Figures, Skipped, in_turn
from studies.benchmark.speed import BALANCED


def _compile() -> ctypes.CDLL:
    if (compiler := shutil.which("cc")) is None:
        raise Skipped("there is no C compiler named `cc`.")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        source, built = Path(__file__).with_name("textbook.c"), f"{folder}/textbook.so"
        command = [compiler, "-O3", "-shared", "-fPIC", str(source), "-o", built, "-lm"]
        if (done := subprocess.run(command, capture_output=True, text=True)).returncode:
            raise Skipped(f"`cc` could not compile textbook.c: {done.stderr.strip()}")
        library = ctypes.CDLL(built)
    library.simulate.restype = ctypes.c_double
    library.simulate.argtypes = [ctypes.c_int, ctypes.c_double, ctypes.c_double, ctypes.c_int, ctypes.c_int]
    library.simulate_cell.restype = ctypes.c_double
    whole, real = ctypes.c_int, ctypes.c_double
    library.simulate_cell.argtypes = [whole, real, real, whole, whole, real, real, whole]
    return library


def _ddx_in_c(library: ctypes.CDLL, line: Line, designs: NDArray[np.int64]) -> NDArray[np.float64]:
    machines = np.array([(1 / mode.mtbf, 1 / mode.mttr) for machine in line.machines for mode in machine.failures])
    sizes, rates = designs.astype(np.intc), np.empty(len(designs))
    library.ddx(len(machines), machines.ctypes, len(sizes), sizes.ctypes, rates.ctypes)
    return rates


def ratios(quick: bool) -> Figures:
    library, scale = _compile(), 1 if quick else 100
    rows: list[list[str | float]] = []
    for method, machines, count in (
        ("ddx", 10, 100 * scale),
        ("ddx", 30, 20 * scale),
        ("decomposition", 10, 30 * scale),
    ):
        line = random_line("synchronous", machines)
        plant = line if method == "ddx" else random_line("deterministic", machines)
        theirs = partial(_ddx_in_c, library, line, random_designs(line, count))
        ours = partial(evaluate_many, plant, random_designs(plant, count), method, n_jobs=1)
        c, own = in_turn(theirs, ours, quick=quick)
        difference = f"{abs(ours().throughput - theirs()).max():.1e}" if plant is line else "another method"
        rows.append([f"`{method}`, designs of {machines} machines", count / c, count / own, c / own, difference])

    parts = 5_000 * scale
    their_run = partial(library.simulate, 10, 100, 10, 10, 16 * parts)
    our_run = partial(simulate, BALANCED, parts=parts, replications=16, n_jobs=1)
    c, own = in_turn(their_run, our_run, quick=quick)
    difference = f"{abs(our_run().throughput - their_run()):.1e}"
    rows.append(["`simulate`, parts through 10 machines", 16 * parts / c, 16 * parts / own, c / own, difference])

    parts = 300 * scale
    tended = {"cycle_time": 1, "mtbf": 100, "mttr": 10, "operator": "Cell", "manual_time": 0.25, "walk_time": 0.03}
    their_run = partial(library.simulate_cell, 10, 100, 10, 10, 3, 0.25, 0.03, 16 * parts)
    our_run = partial(
        simulate, Line([tended] * 10, [10] * 9, crews={"Cell": 3}), parts=parts, replications=16, n_jobs=1
    )
    c, own = in_turn(their_run, our_run, quick=quick)
    difference = f"{abs(our_run().throughput - their_run()):.1e}"
    rows.append(["`simulate`, the same with 3 operators", 16 * parts / c, 16 * parts / own, c / own, difference])
    return Figures(
        "Against plain C",
        "One core, run in turn with studies/benchmark/textbook.c (`cc -O3`), which finds throughput only. Both sides "
        "of `ddx` solve the same synchronous line. `decomposition` solves a deterministic line with up to three "
        "failure modes a machine, and stands beside the classic method in C.",
        ["Job", "C, a second", "bufopt, a second", "Times C", "Largest difference in throughput"],
        rows,
    )
