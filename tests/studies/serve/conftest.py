"""One server for all tests of this folder, since its worker takes a while to start. Each test opens its own line."""

import pytest

from tests.support.live_page import served


@pytest.fixture(scope="session")
def client():
    with served() as client:
        yield client
