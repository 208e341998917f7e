"""What holds for the whole suite."""

import gc
import signal
from pathlib import Path

import pytest

# As the command does: searching Numba's many objects for garbage would slow every test that compiles.
gc.set_threshold(50_000)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers(config):
    """Only the whole suite is spread over the cores: a part of it would not repay the start of the workers."""
    named = [(config.invocation_params.dir / argument).resolve() for argument in config.args]
    return None if any(Path(__file__).resolve().is_relative_to(path) for path in named) else 0


@pytest.fixture(autouse=True, scope="session")
def own_data_folder(tmp_path_factory):
    """The live page saves its work, which must not get among the user's own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BUFOPT_DATA_DIR", str(tmp_path_factory.mktemp("data")))
        yield


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_interrupts():
    """A runner that is started in the background ignores Ctrl-C, and would hand that down to the commands tested."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
