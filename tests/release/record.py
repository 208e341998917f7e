"""Records what a release promises: its files, names, flags and JSON keys. The tests put the same questions to this one.

To record one, run this file in a new folder beside it, named after the release, with that release installed.
"""

import importlib
import inspect
import io
import json
import shlex
import tempfile
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from typer.main import get_command

from evaluator import DeadlockError, Faults, InputError, Line, evaluate, evaluate_many, improvements, throughput_ceiling
from optimizer import InfeasibleError, Problem, optimize, pareto_front
from studies import example, fit, read_line, sweep, write_line
from studies.cli import app
from studies.sweeps.checkpoint import Checkpoint

STATIONS = [
    {"name": "Säge", "rate": 0.02, "availability": 0.95, "mttr": 240, "cycle_cv": 0.2},
    {"name": "Oven", "cycle_time": 200, "batch": 2, "count": 2, "mtbf": 9000.5, "mttr": 600, "repair_cv": 0.5},
    {"name": "Pack", "cycle_time": 45},
]
MODES = [{"mtbf": 3000, "mttr": 100}, {"p": 0.0001, "r": 0.001}]
EVERY_KEY = {
    "name": "Every key",
    "time_unit": "s",
    "failure_clock": "calendar",
    "machines": [*STATIONS, {"name": "Bin", "cycle_time": 9, "scrap": True, "failures": MODES}],
    "buffers": [
        {"from": "Säge", "to": "Oven", "capacity": 4, "min": 2, "max": 20, "step": 2, "priority": 1, "group": "hall"},
        {"from": "Oven", "to": "Pack", "capacity": 6, "share": 0.9, "sizes": [2, 6, 12], "footprint": 1.5},
        {"from": "Oven", "to": "Bin", "capacity": 2, "share": 0.1, "holding_cost": 1, "fixed_cost": 2, "max_level": 3},
    ],
    "problem": {
        "max_space": 40.0,
        "max_wip": 30.5,
        "min_throughput": "40/h",
        "max_lead_time": 3600,
        "revenue": 20,
        "space_cost": "0.5/h",
        "holding_cost": 0.0001,
        "max_buffers": 3,
        "max_group_space": {"hall": 12},
    },
}
STOPS = """station,start,end,reason
Mill,2024-03-04 07:10,2024-03-04 07:14,chips
Drill,2024-03-04 09:30,2024-03-04 09:41,tool broke
Mill,2024-03-04 11:02,2024-03-04 11:05,chips
Drill,2024-03-04 15:00,2024-03-04 15:09,tool broke
Mill,2024-03-04 20:20,2024-03-04 20:35,spindle
"""
# Each is run in the release's folder, with --json.
COMMANDS = {
    "evaluate": "evaluate lines/gearbox.toml",
    "evaluate-table": "evaluate lines/gearbox.xlsx --no-improvements --method ddx",
    "simulate": "simulate lines/gearbox.toml --precision 0.005 --seed 1 --jobs 1",
    "optimize": "optimize lines/gearbox.toml --max-space 20 --jobs 1 --out lines/optimized.toml",
    "pareto": "pareto lines/gearbox.toml --max-space 12 --points 3 --no-verify --jobs 1 --out results/front.csv",
    "sweep": "sweep lines/gearbox.toml --vary B2.capacity=0,5 --jobs 1",
    "fit": "fit stops.csv --line lines/gearbox.toml --hours 16 --out lines/fitted.toml",
    "examples": "example",
    "template": "example template --out lines/template.xlsx",
}
SWEEPS = {
    "evaluated.csv": "sweep lines/gearbox.toml --vary Mill.mttr=5min:9min:2min --vary B2.capacity=0:10:5 --jobs 1",
    "optimized.xlsx": "sweep lines/gearbox.toml --vary max_space=4:16:4 --max-wip 30 --no-verify --jobs 1",
}


def run(command):
    with redirect_stdout(io.StringIO()) as out:
        assert app.run([*shlex.split(command), "--json"]) == 0, command
    return json.loads(out.getvalue())


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)] for each in parameters
    ]


def described(thing):
    if not inspect.isclass(thing):
        return {"call": signature(thing)}
    ours = {
        name: value
        for base in thing.__mro__[::-1]
        if base.__module__ != "builtins"
        for name, value in vars(base).items()
    }
    methods = {
        name: signature(getattr(thing, name))
        for name, value in ours.items()
        if (inspect.isfunction(value) or isinstance(value, classmethod))
        and (not name.startswith("_") or name in ("__init__", "__len__", "__iter__", "__getitem__", "_repr_html_"))
    }
    return methods | {"bases": [base.__name__ for base in thing.__mro__]}


def names():
    """The public names of each package, with their signatures."""
    packages = {name: importlib.import_module(name) for name in ("evaluator", "optimizer", "studies")}
    return {
        f"{name}.{public}": described(getattr(package, public))
        for name, package in packages.items()
        for public in package.__all__
    }


def attributes():
    """The public attributes of one object of every kind that a user gets."""
    line = read_line("lines/gearbox.toml")
    options = {"verify": False, "n_jobs": 1}
    solution, fitted = optimize(line, Problem(max_space=6), **options), fit("stops.csv", line)
    things = [
        *(line, line.machines[0], line.machines[0].failures[0], line.buffers[0]),
        *(evaluate(line), evaluate_many(line, [line.capacities], n_jobs=1), improvements(line)[0]),
        *(solution, solution.baseline, solution.problem, pareto_front(line, Problem(max_space=3), **options)),
        *(sweep(line, {"B1.capacity": 1}), fitted, fitted.stations[0]),
        *(Faults(), InputError("fault"), DeadlockError("fault", ["Saw"]), InfeasibleError("text", "max_space")),
    ]
    by_kind = {type(thing).__name__: thing for thing in things} | {"ceiling": throughput_ceiling(line)}
    return {kind: [name for name in dir(thing) if not name.startswith("_")] for kind, thing in by_kind.items()}


def flags():
    """For each command, whether each flag or argument takes a value, may be repeated, and must be given."""
    program = get_command(app._application())
    return {
        name: {
            spelling: [not getattr(each, "is_flag", False), each.multiple, each.required]
            for each in command.params
            for spelling in (*each.opts, *each.secondary_opts)
        }
        for name, command in {"bufopt": program, **program.commands}.items()
    }


def sweep_identities(path):
    """How checkpoints know sweeps of this line. The points are invalid ones, which cost nothing."""
    line, found = read_line(path), []
    requests = [
        {"vary": {"all.count": "-2:0", "all.capacity": [5]}},
        {"vary": {"all.count": 0, "all.repair_cv": "0:1"}, "samples": 2, "seed": 3, "optimize": True, "method": "ddx"},
    ]
    for request in requests:
        with tempfile.TemporaryDirectory() as folder:
            columns = sweep(line, **request, out=Path(folder, "points.csv"), n_jobs=1).columns
            header = json.loads(Path(folder, "points.csv.checkpoint").read_bytes().partition(b"\n")[0])
        header["sweep"].pop("version of bufopt", None)
        found.append({"identity": header["sweep"], "columns": " ".join(columns)})
    return found


def _write_lines():
    for name in ("gearbox", "rework", "pallet-loop", "batch-reactor", "continuous-reactor"):
        write_line(example(name), f"lines/{name}.toml")
    for suffix in ("toml", "json"):
        write_line(Line.from_dict(EVERY_KEY), f"lines/every-key.{suffix}")
    write_line(replace(example("gearbox"), name="", problem={}), "lines/gearbox.xlsx")
    for suffix in ("csv", "tsv", "xlsx"):
        write_line(Line(STATIONS, [4, {"min": 2, "max": 9}], time_unit="min"), f"lines/stations.{suffix}")


def _write_sweeps():
    append = Checkpoint.append

    def stop_early(checkpoint, record):
        append(checkpoint, record)
        raise KeyboardInterrupt

    for name, command in SWEEPS.items():
        run(f"{command} --out sweeps/finished-{name}")
        for _ in range(2):
            try:
                with patch.object(Checkpoint, "append", stop_early):
                    run(f"{command} --out sweeps/half-{name}")
            except KeyboardInterrupt:
                continue


def _save(path, entries):
    rows = [f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in entries.items()]
    Path(path).write_text("{\n" + ",\n".join(rows) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    for folder in ("lines", "results", "sweeps"):
        Path(folder).mkdir()
    Path("stops.csv").write_text(STOPS)
    _write_lines()
    for name, command in COMMANDS.items():
        _save(f"results/{name}.json", run(command))
    _write_sweeps()
    files = sorted(Path("lines").iterdir())
    _save("lines.json", {path.name: read_line(path).to_dict() for path in files})
    _save("sweeps.json", {path.name: sweep_identities(path) for path in files})
    for question in (names, attributes, flags):
        _save(f"{question.__name__}.json", question())
