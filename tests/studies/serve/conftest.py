"""One server for most tests of this folder, since its worker takes a while to start. Each test opens its own line."""

import pytest

from tests.support.browser import CHROMIUM, chromium
from tests.support.firefox import FIREFOX, FirefoxTab, firefox
from tests.support.live_page import served
from tests.support.window import LAPTOP, WATCHER, ChromiumTab, Window

_BROWSERS = {"chromium": (CHROMIUM, chromium, ChromiumTab), "firefox": (FIREFOX, firefox, FirefoxTab)}


@pytest.fixture(scope="session")
def client():
    with served() as client:
        yield client


@pytest.fixture(scope="module", params=_BROWSERS)
def new_tab(request):
    program, start, tab = _BROWSERS[request.param]
    if program is None:
        pytest.skip(f"there is no {request.param} on the PATH")
    with start() as browser:
        yield lambda: tab(browser, LAPTOP, WATCHER)


@pytest.fixture
def open_window(new_tab):
    """Opens a window on a server. Nothing may have gone wrong in any of them by the end of the test."""
    windows = []

    def opened(server):
        windows.append(window := Window(new_tab()))
        window.tab.go(server.address)
        window.settle()
        return window

    yield opened
    trouble = [window.run("trouble") for window in windows]
    for window in windows:
        window.tab.close()
    assert not any(trouble), trouble


@pytest.fixture
def server():
    """A server of the test's own, so that no journey depends on another."""
    with served() as server:
        yield server


@pytest.fixture
def window(server, open_window):
    return open_window(server)
