"""`bufopt serve`."""

import os
import threading
import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from evaluator import InputError
from studies.cli.console import say
from studies.cli.delivery import Delivery, with_delivery_flags
from studies.cli.options import Columns, Jobs, Mttr, Sheet, flag
from studies.cli.paths import load, read_columns
from studies.files.formats.text import faults_in, read_bytes

_FILE = "A line file, a station table or an example's name. Without one, the page asks for it."
_LAST_PORT = 65535


@with_delivery_flags
def serve(
    file: Annotated[Path | None, Argument(metavar="[FILE]", help=_FILE, show_default=False)] = None,
    port: Annotated[int, flag("--port", "N", "Listen on this port of 127.0.0.1; 0 for any free one.")] = 0,
    browser: Annotated[bool, Option("--browser/--no-browser", help="Open the page in the browser.")] = True,
    delivery: Delivery | None = None,
    sheet: Sheet = None,
    columns: Columns = None,
    mttr: Mttr = None,
    jobs: Jobs = -1,
) -> None:
    """Build a line and compare scenarios in the browser.

    It prints the page's address, and runs until Ctrl-C. It never changes the file.
    """
    from studies.serve.opening import work_of_file, work_of_line
    from studies.serve.server import serving
    from studies.serve.session import Session
    from studies.serve.tables.draft import Options

    if not 0 <= port <= _LAST_PORT:
        raise InputError(f"--port is {port}; give a number from 1 to {_LAST_PORT}, or leave it out.")
    work, as_it_is = None, delivery == Delivery()
    if file is None and not as_it_is:
        raise InputError("the flags for hours and a customer need a line; name a file or an example too.")
    if file is not None and as_it_is and os.path.isfile(file):  # noqa: PTH113 (never raises)
        with faults_in(file):
            data = read_bytes(file)
        work = work_of_file(file.name, data, Options(sheet, tuple((read_columns(columns) or {}).items()), mttr))
    elif file is not None:
        work = work_of_line(file.name, load(file, sheet, columns, mttr, delivery=delivery).line)
    with serving(Session(work, jobs), port) as addresses:
        print(addresses.page, flush=True)
        say("The page is at this address until you press Ctrl-C. Your work is saved as you go.")
        if browser:
            # Some browsers return only when they are closed.
            threading.Thread(target=_open, args=(addresses.launch,), daemon=True).start()
        while True:
            # Unlike waiting for a thread, sleep can be interrupted on Windows too.
            time.sleep(1)


def _open(address: str) -> None:
    import webbrowser

    if not webbrowser.open(address):
        say("No browser could be started; open the address in one.")
