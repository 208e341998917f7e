"""A key that nobody has implemented is refused by name. The code map's recipes are tried on a copy of the code."""

import shutil
import subprocess
import sys
from dataclasses import dataclass, fields
from pathlib import Path

import pytest

import evaluator
from evaluator import Failure, InputError, Line, Machine, evaluate
from evaluator.line.keys import declares_keys, key
from evaluator.simulation import Run, engines
from tests.support.simulated_lines import station

STAGGERED = Line([station(planned_stops=[{"every": 10, "duration": 2, "first": 3}])] * 2, [3])

_TRY_THE_KEY = """
import evaluator
from evaluator import METHODS, InputError, Line, evaluate, simulate
from evaluator.simulation import Run, engines

assert "copy" in evaluator.__file__
for model in ("deterministic", "continuous", "synchronous", "exponential"):
    plain = Line([{"cycle_time": 1}] * 2, [3], model=model)
    line = Line([{"cycle_time": 1, "wear": 0.5}] * 2, [3], model=model)
    assert Line.from_dict(line.to_dict()) == line != plain
    assert (plain.to_dict()["format"], line.to_dict()["format"]) == (1, 3)
    for run in (simulate, Run, *(lambda line, method=method: evaluate(line, method) for method in METHODS)):
        try:
            run(line)
        except InputError as error:
            assert "does not support wear" in str(error), error
        else:
            raise AssertionError(f"{model}: the key was ignored")
engines.ENGINE_KEYS["events"] += ("wear",)
assert (engines.quickest(plain), engines.quickest(line)) == ("recursion", "events")
"""
_KERNEL = """
from evaluator.added_step import step
from evaluator.kernels.compiled import kernel

@kernel()
def twice(x):
    return step(step(x))
"""
_STEP = "from evaluator.kernels.compiled import kernel\n\n@kernel()\ndef step(x):\n    return x + {}\n"


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(Path(evaluator.__file__).parent, tmp_path / "copy/evaluator", ignore=lambda *_: ["__pycache__"])
    return tmp_path / "copy/evaluator"


def _run_in(copy, code):
    done = subprocess.run([sys.executable, "-Bc", code], cwd=copy.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_the_recipe_for_a_key_gives_one_that_every_method_and_engine_refuses(copy):
    source = copy / "line/machine.py"
    declared = '    wear: float = key("number", "Wear.", 0.0, least=0)\n\n    def __init__(\n'
    text = source.read_text("utf-8").replace("    def __init__(\n", declared)
    source.write_text(text.replace("        *,\n", "        *,\n        wear: float = 0.0,\n", 1), "utf-8")
    _run_in(copy, _TRY_THE_KEY)


@pytest.mark.slow
def test_the_recipe_for_a_kernel_gives_one_that_follows_a_change_in_what_it_imports(copy):
    (copy / "added.py").write_text(_KERNEL)
    for step in (1, 10):
        (copy / "added_step.py").write_text(_STEP.format(step))
        assert int(_run_in(copy, "from evaluator.added import twice; print(twice(0))")) == 2 * step


def test_a_field_that_is_no_key_or_no_parameter_is_refused_when_its_class_is_defined():
    with pytest.raises(TypeError, match=r"wear must be declared with key\(\)"):

        @declares_keys
        @dataclass(frozen=True, init=False)
        class Undeclared(Machine):
            wear: float = 0

    with pytest.raises(TypeError, match="wear must also be a parameter"):

        @declares_keys
        @dataclass(frozen=True, init=False)
        class Unreachable(Machine):
            wear: float = key("number", "Wear.")


def test_a_failure_mode_has_no_field_that_methods_could_miss():
    assert [each.name for each in fields(Failure)] == ["mtbf", "mttr", "as_rates"]


def test_a_key_within_a_list_is_refused_by_name_and_needs_the_new_format(monkeypatch):
    assert STAGGERED.plant_keys == ("planned_stops", "planned_stops.first") and STAGGERED.to_dict()["format"] == 3
    with pytest.raises(InputError, match="does not support planned_stops;"):
        evaluate(STAGGERED, "exact")
    monkeypatch.setitem(engines.ENGINE_KEYS, "recursion", ("planned_stops",))
    assert engines.quickest(STAGGERED) == "events"
    monkeypatch.setitem(engines.ENGINE_KEYS, "events", ("planned_stops",))
    with pytest.raises(InputError, match=r"does not support planned_stops\.first"):
        Run(STAGGERED)
