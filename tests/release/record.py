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

from evaluator import (
    DeadlockError,
    Faults,
    InputError,
    Line,
    evaluate,
    evaluate_many,
    improvements,
    throughput_ceiling,
    throughput_range,
)
from optimizer import InfeasibleError, Problem, optimize, pareto_front
from studies import example, fit, read_line, sweep, write_line
from studies.benchmark.investing import line_with_offers
from studies.benchmark.lines import random_line
from studies.benchmark.literature import cases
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
EVERY_PLANT_KEY = {
    "name": "Every key of a plant",
    "time_unit": "s",
    "shifts": "06:00-14:00,14:00-22:00",
    "days": "mon-fri",
    "crews": {"Fitters": 1},
    "products": [{"name": "Red", "lot": 120}, {"name": "Blue", "lot": 40}],
    "machines": [
        {"name": "Load", "cycle_time": 40, "changeover": {"Red": {"Blue": 60}, "Blue": {"Red": 90}}},
        {"name": "Mill", "cycle_time": 56, "cycle_times": {"Blue": 61}, "changeover": 600, "failures": MODES},
        {"name": "Bolts", "cycle_time": 12, "scrap_rate": 0.02, "planned_stops": [{"every": 2000, "duration": 300}]},
        {"name": "Join", "cycle_time": 54, "assembly": True, "mtbf": 5400, "mttr": 300, "crew": "Fitters"},
        {"name": "Cut", "cycle_time": 30, "disassembly": True, "mtbf": 900, "mttr": 30, "mtbf_error": 0.3},
        {"name": "Left", "cycle_time": 45, "shifts": "06:00-13:30,14:00-21:30", "days": "mon-sat"},
        {"name": "Right", "cycle_time": 45, "mtbf": 4000, "mttr": 200, "mttr_error": 0.2},
    ],
    "buffers": [
        {"from": "Load", "to": "Mill", "capacity": 6, "travel_per_place": 4, "place_cost": 400},
        {"from": "Mill", "to": "Join", "capacity": 10},
        {"from": "Bolts", "to": "Join", "capacity": 40, "quantity": 4},
        {"from": "Join", "to": "Load", "capacity": 8, "pallets": 16, "min_pallets": 9, "max_pallets": 20},
        {"from": "Join", "to": "Cut", "capacity": 30, "travel_time": 90},
        {"from": "Cut", "to": "Left", "capacity": 5},
        {"from": "Cut", "to": "Right", "capacity": 5},
    ],
    "upgrades": [
        {"name": "Second mill", "cost": 180_000, "group": "Mill", "set": {"Mill.count": 2}},
        {"name": "Quick changes", "cost": 9_000, "set": {"Mill.changeover": 200, "Red.lot": 60, "crews.Fitters": 2}},
    ],
    "problem": {"budget": 200_000, "place_cost": 900, "confidence": 0.9, "tolerance": 0.001, "max_changes": 3},
}
STOPS = """station,start,end,reason
Mill,2024-03-04 07:10,2024-03-04 07:14,chips
Drill,2024-03-04 09:30,2024-03-04 09:41,tool broke
Mill,2024-03-04 11:02,2024-03-04 11:05,chips
Drill,2024-03-04 15:00,2024-03-04 15:09,tool broke
Mill,2024-03-04 20:20,2024-03-04 20:35,spindle
"""
# Each is run in the release's folder, with --json. A release has the results of those that it knew.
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
    "evaluate-plant": "evaluate lines/machining.xlsx --improvements --uncertainty 20% --jobs 1",
    "simulate-products": "simulate lines/bottling.toml --precision 0.005 --jobs 1",
    "optimize-pallets": "optimize lines/pump-assembly.toml --no-verify --jobs 1",
    "optimize-upgrades": "optimize lines/gearbox-upgrades.xlsx --min-throughput 55/h --confidence 90% --jobs 1",
    "pareto-upgrades": "pareto lines/gearbox-upgrades.toml --against investment --points 4 --no-verify --jobs 1",
}
SWEEPS = {
    "evaluated.csv": "sweep lines/gearbox.toml --vary Mill.mttr=5min:9min:2min --vary B2.capacity=0:10:5 --jobs 1",
    "optimized.xlsx": "sweep lines/gearbox.toml --vary max_space=4:16:4 --max-wip 30 --no-verify --jobs 1",
    "plant.csv": "sweep lines/bottling.toml --vary Lemon.lot=1000:4000:1000 --jobs 1",
    "upgrades.csv": "sweep lines/gearbox-upgrades.toml --vary budget=0:45000:15000 --no-verify --jobs 1",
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
    offers = example("gearbox-upgrades")
    bought = optimize(offers, Problem(budget=40_000, place_cost=900), **options)
    things += [offers.upgrades[0], throughput_range(offers, n_jobs=1), bought.purchases[0], bought.alternatives[0]]
    things += [example("bottling").products[0], example("machining").machines[1].planned_stops[0]]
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


def answer(question):
    """The objective's value, or a front's points, on the search's own evaluator."""
    line, options = Line.from_dict(question["line"]), {"evaluation": question["method"], "verify": False, "n_jobs": 1}
    if "against" in question:
        front = pareto_front(line, against=question["against"], **options)
        return [[point.performance.wip, point.performance.throughput] for point in front.solutions]
    found = optimize(line, alternatives=False, **options)
    assert not found.unmet
    return {found.problem.objective: found.objective_value}


def answers():
    """The benchmark's questions, each with its line and its answer."""
    asked = {case.name: {"line": case.line, "method": "ddx"} for case in cases()}
    for family, machines in (("deterministic", 5), ("deterministic", 10), ("assembly", 6), ("ring", 5)):
        line = random_line(family, machines)
        today, space = evaluate(line, "decomposition"), int(sum(line.capacities))
        problems = {
            "space": {"max_space": space},
            "target": {"min_throughput": today.throughput},
            "wip": {"max_space": space, "max_wip": 0.8 * today.wip},
            "front": {"max_space": space},
        }
        for name, problem in problems.items():
            if family != "ring" or name in ("space", "target"):
                question = {"line": replace(line, problem=problem), "method": "decomposition"}
                asked[f"{family}-{machines}, {name}"] = question | ({"against": "wip"} if name == "front" else {})
    line = line_with_offers(8, 8, 0)
    target = 1.05 * evaluate(line, "decomposition").throughput
    for name, limit in (("budget", 100_000), ("min_throughput", target)):
        problem = {name: limit, "place_cost": 900}
        asked[f"upgrades, {name}"] = {"line": replace(line, problem=problem), "method": "decomposition"}
    asked = {name: question | {"line": question["line"].to_dict()} for name, question in asked.items()}
    return {name: question | {"answer": answer(question)} for name, question in asked.items()}


def _write_lines():
    for name in ("gearbox", "rework", "pallet-loop", "batch-reactor", "continuous-reactor"):
        write_line(example(name), f"lines/{name}.toml")
    for suffix in ("toml", "json"):
        write_line(Line.from_dict(EVERY_KEY), f"lines/every-key.{suffix}")
    for suffix in ("toml", "json", "xlsx"):
        write_line(Line.from_dict(EVERY_PLANT_KEY), f"lines/every-plant-key.{suffix}")
    for name in ("gearbox-upgrades", "pump-assembly", "bottling", "machining"):
        for suffix in ("toml", "xlsx"):
            write_line(example(name), f"lines/{name}.{suffix}")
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
    for question in (names, attributes, flags, answers):
        _save(f"{question.__name__}.json", question())
