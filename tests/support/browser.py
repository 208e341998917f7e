"""Headless Chromium, kept off the network."""

import shutil
from contextlib import contextmanager

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
#: In milliseconds. A first run compiles.
PATIENCE = 120_000


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)
        yield browser
        browser.close()


def new_page(browser, **settings):
    page = browser.new_context(**settings).new_page()
    page.set_default_timeout(PATIENCE)
    return page


@contextmanager
def blank_page(**settings):
    """For files: it cannot reach even this computer's own servers."""
    with chromium() as browser:
        yield new_page(browser, offline=True, **settings)
