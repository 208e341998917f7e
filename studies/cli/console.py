"""Everything that reaches the terminal: results on standard output, messages and progress on standard error."""

import errno
import json
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO

from studies.cli.layout import fitted, lay_out
from studies.files import Reading
from studies.report.summary import Summary
from studies.report.tables import reading_notes

# Seconds before the first progress message, and between two: a terminal redraws one line, a log gets a line each time.
_TERMINAL_PACE, _LOG_PACE = (1.0, 0.2), (3.0, 10.0)
_RESULT_FORMAT = 1
_lock = threading.Lock()
_progress_width = 0


def _write(stream: TextIO, text: str) -> None:
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # Windows reports a closed pipe as an invalid argument.
        if not isinstance(error, BrokenPipeError) and (sys.platform, error.errno) != ("win32", errno.EINVAL):
            raise
        # The reader has seen enough, as with `| head`. Python would try the pipe again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _width(stream: TextIO) -> int | None:
    """The columns of the terminal behind a stream; None for a file or a pipe."""
    with suppress(OSError, ValueError):
        return os.get_terminal_size(stream.fileno()).columns or None
    return None


def _show(text: str, *, passing: bool) -> None:
    """Write to standard error over the last passing text."""
    global _progress_width
    with _lock:
        wipe = f"\r{' ' * _progress_width}\r" if _progress_width else ""
        _write(sys.stderr, wipe + text + ("" if passing else "\n"))
        _progress_width = len(text) if passing else 0


def say(message: str) -> None:
    """Tell the user something that is not the result."""
    _show(fitted(message, sys.stderr.encoding), passing=False)


@contextmanager
def _compilation_notice() -> Iterator[None]:
    from numba.core import event

    class Notice(event.Listener):
        given = False

        def on_start(self, _: event.Event) -> None:
            if not self.given:
                self.given = True
                say("Compiling for this computer. This happens once for each kind of line and can take half a minute.")

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield


@contextmanager
def working(task: str) -> Iterator[Callable[..., None]]:
    """Show progress while the block runs, if it takes long. It yields `show(fraction_done=None, detail="")`."""
    start, done, state = time.monotonic(), threading.Event(), ""

    def show(fraction: float | None = None, detail: str = "") -> None:
        nonlocal state
        state = "".join(f": {part}" for part in ("" if fraction is None else f"{fraction:.0%}", detail) if part)

    def tick() -> None:
        width = _width(sys.stderr)
        wait, pace = _TERMINAL_PACE if width else _LOG_PACE
        while not done.wait(wait):
            text = fitted(f"{task} ({time.monotonic() - start:.0f} s){state}", sys.stderr.encoding)
            _show(text[: width and width - 1], passing=bool(width))
            wait = pace

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        with _compilation_notice():
            yield show
    finally:
        done.set()
        ticker.join()
        _show("", passing=True)


def _finite(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show_early(summary: Summary) -> Summary:
    """Print all of a summary but its notes, while slower work is still to add to it. Returns what was shown."""
    shown = replace(
        summary, notes=[], details=[*summary.details], warnings=[*summary.warnings], tables=[*summary.tables]
    )
    _write(sys.stdout, lay_out(shown, _width(sys.stdout), sys.stdout.encoding) + "\n")
    return shown


def _rest(summary: Summary, shown: Summary) -> Summary:
    lists = {key: getattr(summary, key)[len(getattr(shown, key)) :] for key in ("details", "warnings", "tables")}
    return replace(summary, headline="", measures=[], **lists)


def deliver(
    summary: Summary,
    data: Mapping[str, Any],
    as_json: bool,
    report: Path | None,
    reading: Reading | None = None,
    *,
    shown: Summary | None = None,
) -> None:
    """Print a command's result, as text or as the JSON object `data`, and write its report if one is wanted.

    What `show_early` has `shown` is not printed again.
    """
    if reading is not None:
        summary = replace(summary, notes=summary.notes + reading_notes(reading))
        columns = [column._asdict() for column in reading.columns]
        read = {"columns": columns, "ignored": reading.ignored, "sheet": reading.sheet, "warnings": reading.warnings}
        model = {key: getattr(reading.line, key) for key in ("model", "capacity_counts", "time_unit")}
        data = {**data, **model, "input": read}
    if as_json:
        for warning in summary.warnings:
            say(f"Warning: {warning}")
        _write(sys.stdout, json.dumps(_finite({"format": _RESULT_FORMAT, **data}), allow_nan=False) + "\n")
    else:
        unseen = summary if shown is None else _rest(summary, shown)
        _write(sys.stdout, lay_out(unseen, _width(sys.stdout), sys.stdout.encoding))
    if report is not None:
        from studies.report.page import write_page

        # The terminal got the reader's warnings before the work began.
        write_page(replace(summary, warnings=[*summary.warnings, *(reading.warnings if reading else ())]), report)
        say(f"Wrote {report}.")
