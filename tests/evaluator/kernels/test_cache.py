"""Any fault of the kernel cache is a miss, and a kernel is never older than its sources."""

import importlib
import inspect
import os
import pkgutil
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from numba.extending import is_jitted

import evaluator
from evaluator.kernels import cache
from evaluator.kernels.compiled import kernel


def double(x):
    return 2 * x


def is_found(argument=21):
    """Run a fresh kernel, as a new process would, and say whether it came from the cache."""
    fresh = kernel()(double)
    assert fresh(argument) == 2 * argument
    return bool(fresh.stats.cache_hits)


@pytest.fixture
def folders(tmp_path, monkeypatch):
    both = [tmp_path / "first" / "kernels", tmp_path / "second" / "kernels"]
    monkeypatch.setattr(cache, "_folders", lambda: both)
    return both


def test_each_signature_is_compiled_once_into_a_file_with_a_short_name(folders):
    assert [is_found(), is_found(), is_found(0.5), is_found(0.5)] == [False, True, False, True]
    assert [len(path.name) for path in folders[0].iterdir()] == [24, 24]


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: bytes(len(content)),
        lambda content: content[: len(content) // 2],
        lambda content: content[:1000] + bytes(200) + content[1200:],
        lambda content: cache.hashlib.sha256(b"no pickle").digest() + b"no pickle",
    ],
    ids=["empty", "zeroed", "truncated", "partly zeroed", "foreign"],
)
def test_a_damaged_file_is_a_miss_and_is_replaced(damage, folders):
    is_found()
    (path,) = folders[0].iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [is_found(), is_found()] == [False, True]


def test_a_write_that_fails_halfway_leaves_nothing(folders):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.warns(RuntimeWarning, match="cannot be saved"):
            found = is_found()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not found and not [path for folder in folders for path in folder.iterdir()]
    assert [is_found(), is_found()] == [False, True]


def test_a_folder_that_cannot_be_written_is_passed_over(folders):
    # A file in the folder's way stops even the administrator, whom permissions do not.
    folders[0].parent.touch()
    assert [is_found(), is_found()] == [False, True]
    shutil.rmtree(folders[1].parent)
    folders[1].parent.touch()
    with pytest.warns(RuntimeWarning, match="cannot be saved in .*first.* or .*second.*NUMBA_CACHE_DIR") as given:
        assert [is_found(), is_found()] == [False, False]
    assert len(given) == 1


def test_only_kernels_that_nobody_has_used_for_long_are_deleted(folders):
    def aged(path, days):
        path.touch()
        os.utime(path, (time.time() - days * 86_400,) * 2)
        return path

    is_found()
    (used,) = folders[0].iterdir()
    old, recent = cache.KEPT_DAYS + 1, cache.KEPT_DAYS - 1
    kept = {aged(used, old), aged(folders[0] / ("a" * 24), recent), aged(folders[0] / "notes.txt", old)}
    deleted = {aged(folders[0] / ("b" * 24), old), aged(folders[0] / f"{'c' * 16}.tmp", old)}
    cache._prune.cache_clear()
    assert [is_found(), is_found(0.5)] == [True, False]
    assert {path for path in kept | deleted if path.exists()} == kept


@pytest.mark.slow
def test_a_disabled_compiler_is_refused_in_a_sentence():
    command = [sys.executable, "-m", "bufopt", "evaluate", "gearbox"]
    done = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True)
    # On a busy computer, a line of progress may come first.
    assert done.returncode == 1 and "NUMBA_DISABLE_JIT is set" in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


@pytest.mark.slow
def test_a_change_in_a_file_that_is_imported_at_second_hand_is_noticed(tmp_path):
    package = tmp_path / "evaluator"
    shutil.copytree(Path(cache.__file__).parent, package / "kernels", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "line").mkdir()
    head = "from evaluator.kernels.compiled import kernel\n"
    files = {
        "__init__.py": "",
        "line/week.py": "DAYS = 5\n",
        "inner.py": f"{head}from evaluator.line.week import DAYS\n@kernel()\ndef hours(): return 8 * DAYS\n",
        "outer.py": f"{head}from evaluator import inner\n@kernel()\ndef shifts(): return 2 * inner.hours()\n",
    }
    program = "from evaluator.outer import shifts; print(shifts(), len(shifts.stats.cache_hits))"
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run_with(changed):
        for name, text in changed.items():
            (package / name).write_text(text)
        return subprocess.check_output([sys.executable, "-Bc", program], cwd=tmp_path, env=environment).split()

    assert run_with(files) == [b"80", b"0"]
    assert run_with({}) == [b"80", b"1"]
    assert run_with({"inner.py": files["inner.py"].replace("8", "7")}) == [b"70", b"0"]
    assert run_with({"line/week.py": "DAYS = 6\n"}) == [b"84", b"0"]


def test_whatever_a_kernel_calls_is_among_its_sources():
    """The cache reads import statements; this asks the loaded code."""
    names = [found.name for found in pkgutil.walk_packages(evaluator.__path__, "evaluator.")]
    kernels = {each for name in names for each in vars(importlib.import_module(name)).values() if is_jitted(each)}
    assert kernels
    for function in (each.py_func for each in kernels):
        used = [function.__globals__.get(name) for name in function.__code__.co_names]
        called = [each.py_func if is_jitted(each) else each for each in used]
        ours = [each for each in called if getattr(inspect.getmodule(each), "__name__", "").startswith("evaluator.")]
        files = {Path(inspect.getmodule(each).__file__) for each in ours}
        assert files <= set(cache.sources_of(Path(inspect.getfile(function)))), function.__qualname__
