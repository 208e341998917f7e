"""The table of commands, and how their failures become messages and exit codes."""

import _thread
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from evaluator import InputError
from studies.cli.calibrate import calibrate
from studies.cli.console import say
from studies.cli.discover import discover
from studies.cli.evaluate import evaluate
from studies.cli.example import example
from studies.cli.fit import fit
from studies.cli.optimize import optimize
from studies.cli.pareto import pareto
from studies.cli.serve import serve
from studies.cli.simulate import simulate
from studies.cli.staff import staff
from studies.cli.sweep import sweep
from studies.version import VERSION

_COMMANDS = (serve, evaluate, simulate, optimize, pareto, staff, sweep, fit, discover, calibrate, example)
_FAULTS_SHOWN = 100


def _print_version(wanted: bool) -> None:
    if wanted:
        print("bufopt", VERSION)
        raise typer.Exit


def _bufopt(
    version: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
) -> None:
    """Where to put the buffers of a production line whose machines break down.

    To start: bufopt optimize gearbox
    """


def _application() -> typer.Typer:
    app = typer.Typer(
        callback=_bufopt,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    for command in _COMMANDS:
        app.command()(command)
    return app


def _repeat_lost_interrupt(lost: Any) -> None:
    """Python drops a Ctrl-C that lands in a finaliser or a callback from C, as it often does while Numba compiles."""
    if isinstance(lost.exc_value, KeyboardInterrupt):
        threading.Timer(0.05, _thread.interrupt_main).start()
    else:
        sys.__unraisablehook__(lost)


def prepare_process() -> None:
    """The settings that only a process of our own may get."""
    sys.unraisablehook = _repeat_lost_interrupt
    warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")


def run(arguments: Sequence[str] | None) -> int:
    """Run one command and return its exit status. Ctrl-C is left to the caller."""
    try:
        # On Windows, Typer would replace an argument such as "*.mttr=60" by the names of files.
        _application()(args=arguments, prog_name="bufopt", windows_expand_args=False)
    except SystemExit as done:
        if done.code == 130:
            raise KeyboardInterrupt from None
        return int(done.code or 0)
    except InputError as error:
        for fault in error.faults[:_FAULTS_SHOWN]:
            say(fault)
        if len(error.faults) > _FAULTS_SHOWN:
            say(f"... and {len(error.faults) - _FAULTS_SHOWN:,} more faults.")
        return 2
    except (ArithmeticError, MemoryError, OSError) as error:
        say(f"bufopt could not finish: {str(error) or 'there is not enough memory.'}")
        return 1
    return 0
