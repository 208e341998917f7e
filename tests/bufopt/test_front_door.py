"""One import gives every public name, and a user's own modules never pass for ours."""

import ast
import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

import bufopt
from optimizer import SEARCHES
from tests.support.command import bufopt as run_command

ROOT = Path(__file__).parents[2]
PACKAGES = ("evaluator", "optimizer", "studies")
OWNERS = {name: package for package in PACKAGES for name in importlib.import_module(package).__all__}


def python(folder, *arguments, path=(ROOT,)):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, path))}
    return subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)


def own(folder, name):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text("raise SystemExit('the own module ran')")
    return str(folder / name)


def test_it_has_exactly_the_public_names_of_the_three_packages():
    assert sorted(bufopt.__all__) == sorted(OWNERS) and set(OWNERS) <= set(dir(bufopt))
    for name, package in OWNERS.items():
        assert getattr(bufopt, name) is getattr(sys.modules[package], name)
    assert not hasattr(bufopt, "METHODS")


def test_a_type_checker_sees_every_name():
    imports = [
        node for node in ast.walk(ast.parse(Path(bufopt.__file__).read_text())) if isinstance(node, ast.ImportFrom)
    ]
    assert {name.name: node.module for node in imports if node.module in PACKAGES for name in node.names} == OWNERS
    assert all((ROOT / package / "py.typed").exists() for package in ("bufopt", *PACKAGES))


@pytest.mark.slow
def test_libraries_wait_until_they_are_needed(tmp_path):
    program = "import bufopt, sys; print(*sys.modules); bufopt.example('gearbox'), bufopt.Problem; print(*sys.modules)"
    at_first, later = (set(line.split()) for line in python(tmp_path, "-c", program).stdout.splitlines())
    assert not at_first & {"numpy", "evaluator", "optimizer"}
    assert not later & {"numba", "scipy", "joblib", "plotly", "pyomo", "optuna", "typer"}


def imported_by(folder, *arguments):
    program = f"import sys; from studies.cli.app import run; run({arguments}); print(*sys.modules)"
    return set(python(folder, "-c", program).stdout.splitlines()[-1].split())


@pytest.mark.slow
def test_a_bad_file_is_refused_before_numba_is_imported(tmp_path):
    (tmp_path / "bad.csv").write_text("station,cycle_time\nSaw,-4\n")
    assert "numba" not in imported_by(tmp_path, "optimize", "bad.csv")


@pytest.mark.slow
def test_evaluate_starts_without_the_optimiser(tmp_path):
    assert "optimizer" not in imported_by(tmp_path, "evaluate", "gearbox")


def test_the_help_names_every_search():
    assert ", ".join(SEARCHES) in " ".join(run_command("optimize", "--help").out.split())


@pytest.mark.slow
def test_python_m_bufopt_is_the_command(tmp_path):
    assert python(tmp_path, "-m", "bufopt", "--version").stdout == f"bufopt {bufopt.__version__}\n"
    assert python(tmp_path, "-m", "bufopt", "evaluate", "missing.toml").returncode == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["optimizer.py", "evaluator.py", "studies/__init__.py"])
def test_a_module_in_the_way_is_named_and_never_run(name, tmp_path):
    message = f"{own(tmp_path, name)} hides bufopt's own package"
    assert f"ImportError: {message}" in python(tmp_path, "-c", "import bufopt").stderr
    script = tmp_path / "bin" / "bufopt"
    script.parent.mkdir()
    script.write_text("from bufopt.__main__ import main; main()")
    for command in (["-m", "bufopt"], [script]):
        done = python(tmp_path, *command, "--version", path=(tmp_path, ROOT))
        assert done.returncode == 2 and done.stderr.startswith(message) and len(done.stderr.splitlines()) == 1


def test_a_module_of_the_user_that_is_run_with_m_can_catch_the_error(tmp_path):
    own(tmp_path, "optimizer.py")
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "__init__.py").write_text("try: import bufopt\nexcept ImportError as e: print(e.name)")
    (tmp_path / "mine" / "__main__.py").touch()
    assert python(tmp_path, "-m", "mine", "bufopt").stdout == "optimizer\n"


@pytest.mark.parametrize(
    "program",
    [
        "import os, bufopt; os.chdir('work'); bufopt.optimize",
        "import os; os.chdir('work'); import optimizer, bufopt",
    ],
    ids=["after the import", "already imported"],
)
def test_a_module_is_also_named_if_it_comes_into_the_way_at_another_time(program, tmp_path):
    Path(path := own(tmp_path, "work/optimizer.py")).write_text("")
    assert f"ImportError: {path} hides" in python(tmp_path, "-c", program).stderr


@pytest.mark.slow
def test_a_mere_folder_of_studies_is_not_in_the_way(tmp_path):
    own(tmp_path, "studies/files.py")
    assert python(tmp_path, "-c", "import bufopt; print(bufopt.example('gearbox').time_unit)").stdout == "s\n"
    assert "gearbox" in python(tmp_path, "-m", "bufopt", "example").stdout
