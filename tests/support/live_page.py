"""A server of the live page in this process, and a client that talks to it as the page does."""

import io
import json
import random
import tempfile
import time
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from http.client import HTTPConnection
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qs, quote, urlsplit

import openpyxl

from studies.files import load_bytes
from studies.serve.server import serving
from studies.serve.session import Session

#: In seconds. A first run compiles.
PATIENCE = 300
TABLE = """Cell 4,,,,,
Station,Cycle time [s],MTBF [min],MTTR [min],Buffer,Owner
Saw,42,150,4,14,Team A
Turn,51,90,7,6,Team A
Mill,56,60,9,4,Team B
Pack,47,120,3,,Team A
"""


class Reply(NamedTuple):
    status: int
    body: bytes
    headers: dict

    @property
    def text(self):
        return self.body.decode()

    @property
    def json(self):
        assert self.status == 200, self.text
        return json.loads(self.body)


class Client:
    def __init__(self, address, launch=None):
        parts, self.launch = urlsplit(address), launch
        self.address, self.port, self.token = address, parts.port, parse_qs(parts.query)["token"][0]

    def raw(self, method, path, body=None, headers=None):
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)) as connection:
            connection.request(method, path, body, headers or {})
            reply = connection.getresponse()
            return Reply(reply.status, reply.read(), dict(reply.getheaders()))

    def get(self, path):
        return self.raw("GET", f"/{self.token}/{path}")

    def post(self, action, **values):
        return self.raw("POST", f"/{self.token}/{action}", json.dumps(values))

    def upload(self, data, name="line.csv"):
        body = data.encode() if isinstance(data, str) else data
        return self.raw("POST", f"/{self.token}/open?name={quote(name)}", body)

    @property
    def state(self):
        return self.get("state").json

    def rows(self, sheet=0):
        return self.state["tables"]["sheets"][sheet]["rows"]

    def sheet(self, name):
        return [sheet["name"] for sheet in self.state["tables"]["sheets"]].index(name)

    def type(self, row, column, text, sheet=0):
        return self.post("cell", sheet=sheet, row=row, column=column, text=text).json

    def changes(self):
        return [f"{change['subject']}: {change['text']}" for change in self.state["work"]["plan"]["changes"]]

    def states(self, until):
        """Each state from now on, up to the first that is the awaited one."""
        news, deadline = -1, time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            yield (state := self.get(f"state?since={news}").json)
            if until(state):
                return
            news = state["news"]
        raise TimeoutError(state)

    def figures(self):
        """The last that the line on show gets."""
        *_, last = self.states(lambda state: not state["figures"]["pending"] and not state["figures"]["rough"])
        return last["figures"]

    def measures(self):
        return {measure["label"]: measure for measure in self.figures()["measures"]}

    def finished_job(self, slot="answer"):
        *_, last = self.states(lambda state: state["jobs"][slot]["status"] != "running")
        return last["jobs"][slot]

    def result(self, slot):
        job = self.finished_job(slot)
        assert job["status"] == "answered", job
        return self.get(f"answer/{slot}").json

    def answer(self, question, **typed):
        assert self.post("ask", question=question, typed=typed).json["jobs"]
        return self.result("answer")

    def try_design(self, design=0):
        return self.post("try", job=self.state["jobs"]["answer"]["number"], design=design).json


def downloaded(client, kind="line"):
    return load_bytes(client.get(f"download/{kind}").body, "changed").line


def stop_log(header="Machine,Start,End"):
    """Mill stops for 12 min on average, and Saw for 3."""
    rng, rows = random.Random(1), [header]
    for station, minutes in (("Mill", 12), ("Saw", 3)):
        for hour in range(0, 400, 2):
            start = datetime(2024, 3, 13) + timedelta(hours=hour, minutes=rng.uniform(0, 60))
            end = start + timedelta(minutes=minutes * rng.uniform(0.5, 1.5))
            rows.append(f"{station},{start:%Y-%m-%d %H:%M:%S},{end:%Y-%m-%d %H:%M:%S}")
    return "\n".join(rows)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@contextmanager
def served(folder=None):
    """The work is saved in `folder`, or else in one that is removed afterwards."""
    with tempfile.TemporaryDirectory() as temporary:
        session = Session(n_jobs=1, folder=folder or Path(temporary))
        with serving(session) as addresses:
            client = Client(*addresses)
            client.session = session
            yield client
