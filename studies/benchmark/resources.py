"""Time and peak memory of whole commands, each in a new process."""

import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from evaluator import Line
from studies.benchmark.lines import random_line
from studies.benchmark.measure import Figures, Skipped
from studies.files import write_line

# A child's peak memory starts from its parent's, so a small process stands between the benchmark and the command.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
command = [sys.executable, "-c", "from studies.cli import main; main()", *sys.argv[1:]]
subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure_command(*arguments: str, **environment: str) -> list[float]:
    """Seconds, and peak megabytes of the largest process."""
    if os.name != "posix":
        raise Skipped("peak memory is measured only on Linux and macOS.")
    command = [sys.executable, "-c", _LAUNCHER, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    if done.returncode:
        raise RuntimeError(f"bufopt {' '.join(arguments)} failed:\n{done.stderr}")
    seconds, peak = map(float, done.stdout.split())
    return [seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6]


def start_up(quick: bool) -> Figures:
    rows: list[list[str | float]] = []
    for command in ("evaluate",) if quick else ("evaluate", "optimize"):
        with tempfile.TemporaryDirectory() as cache:
            environment = {} if quick else {"NUMBA_CACHE_DIR": cache}
            first, *later = [measure_command(command, "tempelmeier-C", **environment) for _ in range(2 if quick else 4)]
        rows.append([f"`bufopt {command} tempelmeier-C`", *first, *sorted(later)[len(later) // 2]])
    return Figures(
        "Start-up",
        "The first run compiles into an empty cache; the later figures are the median of three runs.",
        ["Command", "First run, s", "Peak MB", "Later runs, s", "Peak MB"],
        rows,
    )


def _plant(machines: int, places: int = 10) -> Line:
    line = random_line("deterministic", machines).with_capacities([places] * (machines - 1))
    return replace(line, problem={"max_space": places * (machines - 1)})


def _chain(size: int) -> Line:
    """The line of Yang, Wu & Hu (2000), section 5.8, with larger buffers: at most 16 (size + 1)³ states."""
    return Line([{"rate": 10, "p": 0.1, "r": 0.9}] * 4, [size] * 3, model="exponential", blocking="before_service")


def _sweep(points: int) -> str:
    ranges = "--vary B1.capacity=0:99 --vary B2.capacity=0:99"
    return f"sweep {ranges} --vary B3.capacity=1:{points // 10_000} --overwrite --out FOLDER/points.csv"


def scaling(quick: bool) -> Figures:
    jobs = {
        "Evaluate 30 and 300 machines": [("evaluate", _plant(n)) for n in (30, 300)],
        "Simulate 10 and 100 machines": [("simulate", _plant(n)) for n in (10, 100)],
        "Optimise 10 and 100 machines, with 10 places a buffer": [("optimize", _plant(n)) for n in (10, 100)],
        "Evaluate 10 machines, with buffers of 10,000 and 100,000": [
            ("evaluate", _plant(10, n)) for n in (10**4, 10**5)
        ],
        "Optimise 10 machines, with 10,000 and 100,000 places a buffer": [
            ("optimize", _plant(10, n)) for n in (10**4, 10**5)
        ],
        "Sweep 100,000 and 1,000,000 designs of 5 machines into a CSV file": [
            (_sweep(n), _plant(5)) for n in (10**5, 10**6)
        ],
        "Solve exact chains of about 100,000 and 1,000,000 states": [
            ("evaluate --method exact", _chain(n)) for n in (18, 39)
        ],
    }
    rows: list[list[str | float]] = []
    with tempfile.TemporaryDirectory() as folder:
        for name, (usual, tenfold) in list(jobs.items())[: 1 if quick else None]:
            if not quick:
                # This compiles what the job needs; a sweep is cut down for that.
                _run(usual[0].replace("0:99", "0:9"), usual[1], folder)
            rows.append([name, *_run(*usual, folder), *_run(*tenfold, folder)])
    return Figures(
        "The usual size, and ten times that",
        "Whole commands with their default settings, start-up included, after compilation.",
        ["Job", "Usual size, s", "Peak MB", "Ten times, s", "Peak MB"],
        rows,
    )


def _run(command: str, line: Line, folder: str) -> list[float]:
    write_line(line, path := Path(folder, "line.json"))
    return measure_command(*(word.replace("FOLDER", folder) for word in command.split()), str(path))
