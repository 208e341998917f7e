"""Nothing is lost and nothing is overwritten: real kills, torn files, rival runs and a real Dask cluster."""

import errno
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from joblib import Parallel, delayed

from evaluator import InputError
from optimizer import optimize
from studies.examples import example
from studies.sweeps import cluster, output, plan, sweep
from tests.support.command import ROOT, start

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses process groups and POSIX signals")

LINE = example("gearbox")
SMALL = {"Mill.mttr": "300:600:10"}
ONE_BY_ONE = {"Mill.mttr": "300:600:10", "B2.capacity": "0:9"}
IN_BATCHES = {"B1.capacity": "0:29", "B2.capacity": "0:29", "B3.capacity": "0:9"}
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT)}
ON_THIS_COMPUTER = {"host": "127.0.0.1", "processes": True, "dashboard_address": None}

KILLED_RUN = """
import json, os, signal, sys
from studies.examples import example
from studies.files.formats import export
from studies.sweeps import sweep, workers

def kill(*_):
    os.kill(os.getpid(), signal.SIGKILL)

moment, vary, out = sys.argv[1:]
if moment == "on the way":
    workers._START_SECONDS = 0
else:
    export._WRITERS[".csv"] = lambda draft, header, rows: kill(draft.write_text("Mill.mttr,thr"))
sweep(example("gearbox"), json.loads(vary), out=out, n_jobs=2,
      progress=lambda done: moment == "on the way" and done > 0.3 and kill())
"""


@pytest.fixture
def out(tmp_path):
    return tmp_path / "points.csv"


def checkpoint(out):
    return out.with_name(out.name + ".checkpoint")


def unbroken(vary, out):
    sweep(LINE, vary, out=out.with_name("unbroken.csv"), n_jobs=1)
    return out.with_name("unbroken.csv").read_bytes()


def interrupt(out, vary=SMALL):
    def stop(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(LINE, vary, out=out, progress=stop)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("moment", "vary"), [("on the way", ONE_BY_ONE), ("on the way", IN_BATCHES), ("writing the table", SMALL)]
)
def test_after_kill_9_the_sweep_goes_on_to_the_same_rows(moment, vary, out):
    expected = unbroken(vary, out)
    # The pipes close only when every worker process has ended too.
    command = [sys.executable, "-c", KILLED_RUN, moment, json.dumps(vary), out]
    killed = subprocess.run(command, env=ENVIRONMENT, capture_output=True, timeout=120)
    assert killed.returncode == -signal.SIGKILL and not out.exists()
    done = []
    sweep(LINE, vary, out=out, n_jobs=3 if vary is IN_BATCHES else 1, progress=done.append)
    assert min(done, default=1) > 0.3
    assert out.read_bytes() == expected
    assert not list(out.parent.glob(".*"))


@pytest.mark.slow
def test_ctrl_c_ends_the_command_and_its_workers_cleanly(out):
    arguments = ["sweep", "gearbox", "--vary", "Mill.mttr=1:900000", "--out", out, "--jobs", "2"]
    run = start(*arguments, text=True, start_new_session=True)
    try:
        while run.poll() is None and not (checkpoint(out).exists() and checkpoint(out).stat().st_size > 30_000):
            time.sleep(0.05)
        os.killpg(run.pid, signal.SIGINT)
        _, messages = run.communicate(timeout=60)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)
    assert run.returncode == 130
    assert "goes on from there" in messages and "Traceback" not in messages and "Warning" not in messages


@pytest.mark.slow
def test_a_search_cut_short_by_ctrl_c_never_becomes_a_row(out, monkeypatch):
    def interrupted(*arguments, **options):
        return optimize(*arguments, **options, progress=lambda _: signal.raise_signal(signal.SIGINT))

    request = {"line": LINE, "vary": {"max_space": "20,30"}, "verify": False}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(plan, "optimize", interrupted)
        sweep(**request, out=out)
    assert list(sweep(**request, out=out)) == list(sweep(**request))


@pytest.mark.slow
def test_a_checkpoint_torn_or_damaged_anywhere_gives_the_same_rows(out):
    sweep(LINE, SMALL, out=out)
    expected, whole = out.read_bytes(), checkpoint(out).read_bytes()
    damaged = [whole[:cut] for cut in (0, 5, *range(100, len(whole), len(whole) // 12))]
    damaged += [whole[:-900] + bytes(300) + whole[-600:], whole + bytes(64), whole + b"\xff" * 64]
    for content in damaged:
        out.unlink()
        checkpoint(out).write_bytes(content)
        sweep(LINE, SMALL, out=out)
        assert out.read_bytes() == expected


def test_a_finished_sweep_is_read_back_and_left_untouched(out):
    first = list(sweep(LINE, SMALL, out=out))
    before, done = contents(out.parent), []
    assert list(sweep(LINE, SMALL, out=out, progress=done.append)) == first
    assert contents(out.parent) == before and not done


@pytest.mark.slow
@pytest.mark.parametrize("finished", [True, False])
@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"line": LINE.with_capacities([1] * 5)}, "line"),
        ({"vary": {"Mill.mttr": "300:610:10"}}, "ranges"),
        ({"samples": 31}, "ranges"),
        ({"method": "ddx"}, "method"),
        ({"seed": 1}, "seed"),
        ({"optimize": True}, "problem"),
    ],
)
def test_a_different_sweep_is_neither_resumed_nor_overwritten(finished, change, difference, out):
    sweep(LINE, SMALL, out=out) if finished else interrupt(out)
    before = contents(out.parent)
    with pytest.raises(InputError, match=f"different sweep: it differs in its {difference};"):
        sweep(**{"line": LINE, "vary": SMALL, "out": out} | change)
    assert contents(out.parent) == before


@pytest.mark.slow
@pytest.mark.parametrize("name", ["points.csv", "points.csv.checkpoint"])
def test_an_unrelated_file_is_replaced_only_when_asked(name, out):
    out.with_name(name).write_text("my,own\ndata,1\n")
    with pytest.raises(InputError, match="--overwrite"):
        sweep(LINE, SMALL, out=out)
    assert contents(out.parent) == {name: b"my,own\ndata,1\n"}
    sweep(LINE, SMALL, out=out, overwrite=True)
    assert out.read_bytes() == unbroken(SMALL, out)


def test_a_table_that_was_edited_or_appeared_meanwhile_is_kept(out):
    with pytest.raises(InputError, match="did not write it"):
        sweep(LINE, SMALL, out=out, progress=lambda _: out.write_text("mine"))
    out.unlink()
    sweep(LINE, SMALL, out=out)
    out.write_text("edited")
    with pytest.raises(InputError, match="has been changed"):
        sweep(LINE, SMALL, out=out)
    assert out.read_text() == "edited"


@pytest.mark.slow
def test_removing_a_finished_table_frees_its_name(out):
    earlier = sweep(LINE, SMALL, out=out)
    out.unlink()
    assert len(sweep(LINE, {"Mill.mttr": "1:40"}, out=out)) == 40
    with pytest.raises(InputError, match="overwritten since"):
        list(earlier)


def test_a_checkpoint_of_a_later_format_is_refused(out):
    interrupt(out)
    checkpoint(out).write_bytes(checkpoint(out).read_bytes().replace(b'"format": 1', b'"format": 2'))
    with pytest.raises(InputError, match="not a checkpoint that this bufopt can read"):
        sweep(LINE, SMALL, out=out)


@pytest.mark.slow
def test_a_second_run_on_the_same_output_is_turned_away(out):
    def rival(_):
        with pytest.raises(InputError, match="another sweep is writing it"):
            sweep(LINE, SMALL, out=out, overwrite=True)

    sweep(LINE, SMALL, out=out, progress=rival)
    assert out.read_bytes() == unbroken(SMALL, out)


@pytest.mark.slow
def test_a_full_disk_is_a_clear_error_and_loses_nothing(out):
    import resource

    expected, limits = unbroken(SMALL, out), resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill(_):
        resource.setrlimit(resource.RLIMIT_FSIZE, (checkpoint(out).stat().st_size + 50, limits[1]))

    try:
        with pytest.raises(InputError, match="cannot be saved"):
            sweep(LINE, SMALL, out=out, progress=fill)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    sweep(LINE, SMALL, out=out)
    assert out.read_bytes() == expected


@pytest.fixture
def local_cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **ON_THIS_COMPUTER) as running:
        yield running


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_rows(local_cluster, out):
    victims = [next(iter(local_cluster.workers.values())).pid]

    def kill_one(done):
        if done > 0.1 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    sweep(LINE, ONE_BY_ONE, out=out, scheduler=local_cluster.scheduler_address, progress=kill_one)
    assert not victims and local_cluster.scheduler.n_tasks > 0
    assert out.read_bytes() == unbroken(ONE_BY_ONE, out)


@pytest.mark.slow
def test_a_cluster_that_loses_its_last_worker_is_an_error_and_keeps_the_rows(local_cluster, out, monkeypatch):
    monkeypatch.setattr(cluster, "_EMPTY_SECONDS", 1)
    nannies = list(local_cluster.workers.values())

    def kill_all(done):
        while done > 0.1 and nannies:
            # Neither restarted nor closed in good order, as when a computer is switched off.
            nanny = nannies.pop()
            nanny.process.on_exit = lambda _: None
            os.kill(nanny.pid, signal.SIGKILL)

    with pytest.raises(InputError, match="it has no workers left"):
        sweep(LINE, ONE_BY_ONE, out=out, scheduler=local_cluster.scheduler_address, progress=kill_all)
    done = []
    sweep(LINE, ONE_BY_ONE, out=out, n_jobs=1, progress=done.append)
    assert min(done) > 0.1 and out.read_bytes() == unbroken(ONE_BY_ONE, out)


@pytest.mark.slow
def test_milp_searches_share_a_worker_that_has_two_threads():
    distributed = pytest.importorskip("distributed")
    request = {"line": LINE, "vary": {"max_space": "4:7"}, "search": "milp", "method": "ddx", "verify": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **ON_THIS_COMPUTER) as running:
        assert list(sweep(**request, scheduler=running.scheduler_address)) == list(sweep(**request, n_jobs=1))


@pytest.mark.slow
def test_a_task_that_dask_gives_up_on_is_an_error_and_not_a_hang(local_cluster):
    local_cluster.scheduler.allowed_failures = 0
    with pytest.raises(InputError, match="ended every worker"), cluster.cluster(local_cluster.scheduler_address):
        Parallel(timeout=60)([delayed(os._exit)(1)])


def test_an_unreachable_scheduler_is_a_clear_error(out, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            sweep(LINE, SMALL, out=out, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert not contents(out.parent)


def test_a_missing_extra_is_a_clear_error(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\[dask\]"):
        sweep(LINE, SMALL, scheduler="unused")


@pytest.mark.slow
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks_is_a_warning(code, out, monkeypatch):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    expected = unbroken(SMALL, out)
    monkeypatch.setattr("fcntl.flock", refuse)
    with pytest.warns(UserWarning, match="cannot be locked"):
        sweep(LINE, SMALL, out=out)
    assert out.read_bytes() == expected


@pytest.mark.slow
def test_where_open_files_cannot_be_deleted_a_finished_sweep_lets_go_of_its_checkpoint(out, monkeypatch):
    monkeypatch.setattr(output, "_OPEN_FILES_STAY", True)
    result = sweep(LINE, SMALL, out=out)
    checkpoint(out).write_bytes(b"")
    assert list(result) == list(sweep(LINE, SMALL))


@pytest.mark.slow
def test_a_table_that_another_program_holds_open_is_a_clear_error_and_loses_nothing(out, monkeypatch):
    def refuse(draft, target, replace=Path.replace):
        if Path(target) == out:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, target)

    with monkeypatch.context() as patch, pytest.raises(InputError, match="close it in other programs"):
        patch.setattr(Path, "replace", refuse)
        sweep(LINE, SMALL, out=out)
    sweep(LINE, SMALL, out=out, progress=lambda _: pytest.fail("a point was computed again"))
    assert out.read_bytes() == unbroken(SMALL, out)
