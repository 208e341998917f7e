"""`bufopt serve` as a process of its own."""

import os
import re
import signal
import socket
import time

import pytest

from tests.support.command import bufopt, start
from tests.support.live_page import PATIENCE, TABLE, Client


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C to a process group")
def test_it_prints_its_address_opens_it_and_ends_on_ctrl_c_while_a_job_runs(tmp_path):
    (file := tmp_path / "line.csv").write_text(table := TABLE.replace("56", "fast"))
    browser = "import sys, webbrowser; webbrowser.open = lambda address: sys.stderr.write(f'opened {address}\\n')"
    with start("serve", file, "--jobs", 1, before=browser, text=True, start_new_session=True, cwd=tmp_path) as process:
        try:
            address = process.stdout.readline().removesuffix("\n")
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{32}", address)
            client = Client(address)
            assert client.get("state").json["tables"]["faults"][0]["row"] == 4
            client.post("cell", sheet=0, row=4, column=1, text="56")
            assert client.get("download/workbook").status == 200
            client.post("example", name="zhou-30")
            client.post("ask", question="front", typed={"against": "wip"})
            while client.state["jobs"]["answer"]["messages"] == ["Starting"]:
                time.sleep(0.05)
            os.killpg(process.pid, signal.SIGINT)
            # The worker shares standard error, so this returns only once that has ended too.
            out, err = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
    assert process.returncode == 130 and out == "" and client.token not in err
    opened, last = err.splitlines()[1:]
    assert re.fullmatch(rf"opened http://127\.0\.0\.1:{client.port}/launch\?ticket=[\w-]{{32}}", opened)
    assert last == "Interrupted."
    assert file.read_text() == table and list(tmp_path.iterdir()) == [file]


def test_a_port_that_is_taken_or_a_file_that_is_missing_is_bad_input():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcomes = {
            "give another --port": bufopt("serve", "--no-browser", "--port", taken.getsockname()[1]),
            "from 1 to 65535": bufopt("serve", "--no-browser", "--port", 70000),
            "did you mean the example 'gearbox'": bufopt("serve", "--no-browser", "gearbx"),
        }
    for remedy, outcome in outcomes.items():
        assert (outcome.status, outcome.out) == (2, "") and remedy in outcome.err
