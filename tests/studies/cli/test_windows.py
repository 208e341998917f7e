"""What differs on Windows, tried with stand-ins for its behaviour."""

import errno
import json
import os
import sys

import pytest

from studies.cli import console
from studies.cli.app import run


@pytest.mark.parametrize(("platform", "is_closed_pipe"), [("win32", True), ("linux", False)])
def test_an_invalid_argument_is_a_closed_pipe_only_on_windows(tmp_path, monkeypatch, platform, is_closed_pipe):
    def refuse(text):
        raise OSError(errno.EINVAL, "Invalid argument")

    with (tmp_path / "pipe").open("w") as stream, monkeypatch.context() as patch:
        stream.write = refuse
        patch.setattr(sys, "platform", platform)
        patch.setattr(sys, "stderr", stream)
        if is_closed_pipe:
            console.say("more")
            assert os.path.samestat(os.fstat(stream.fileno()), os.stat(os.devnull))  # noqa: PTH116
        else:
            with pytest.raises(OSError, match="Invalid argument"):
                console.say("more")


def test_a_star_in_an_argument_is_not_replaced_by_file_names(tmp_path, monkeypatch, capsys):
    class Windows:
        name = "nt"

        def __getattr__(self, name):
            return getattr(os, name)

    (tmp_path / "log.csv").write_text("start,minutes\n2024-03-14 06:00,10\n2024-03-14 07:00,20\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("typer.core.os", Windows())
    monkeypatch.setattr(sys, "argv", ["bufopt", "fit", "log.csv", "--json", "--station", "*"])
    assert run(None) == 0
    assert json.loads(capsys.readouterr().out)["stations"][0]["name"] == "*"
