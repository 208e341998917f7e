"""Running the command line from a test: in this process, or in one of its own."""

import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from studies.cli.app import run

ROOT = Path(__file__).parents[2]
TABLE = """station,cycle_time [min],mtbf [h],mttr [s],buffer,Owner
Saw,0.9,1.5,240,6,days
Mill,1,1,450,2,nights
Pack,0.8,3.5,360,,days
"""


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=refuse)


def bufopt(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        try:
            status = run([str(argument) for argument in arguments])
        except KeyboardInterrupt:
            status = 130
    return Outcome(status, out.getvalue(), err.getvalue())


def start(*arguments, before="pass", env=None, **streams):
    """Start the command, after the Python statement `before`; its output goes to pipes unless `streams` say else."""
    command = [sys.executable, "-c", f"{before}\nfrom studies.cli import main; main()", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | (env or {})
    return subprocess.Popen(
        command, env=environment, **({"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams)
    )


def saved(folder, line, name="line.json"):
    (folder / name).write_text(json.dumps(line.to_dict()))
    return folder / name


def row(text, name):
    """The cells of the printed table row that begins with `name`."""
    return next(line.split() for line in text.splitlines() if line.startswith(f"  {name} "))
