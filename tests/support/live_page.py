"""A server of the live page in this process, and a client that talks to it as the page does."""

import json
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from typing import NamedTuple
from urllib.parse import parse_qs, quote, urlsplit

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

    def rows(self, sheet=0):
        return self.get("state").json["draft"]["sheets"][sheet]["rows"]

    def views(self):
        """Each view of the line as it stands, up to the last."""
        stamp = -1
        while True:
            view = self.get(f"view?since={stamp}&details=1").json
            stamp = view["figures"]["stamp"]
            if not view["figures"]["pending"]:
                yield view
                if not view["figures"]["rough"]:
                    return

    def measures(self):
        *_, last = self.views()
        return {measure["label"]: measure for measure in last["figures"]["measures"]}

    def finished_job(self):
        deadline = time.monotonic() + PATIENCE
        while (job := self.get("job").json)["status"] == "running" and time.monotonic() < deadline:
            time.sleep(0.05)
        return job

    def answer(self, question, **typed):
        assert self.post("ask", question=question, **typed).json["job"]
        job = self.finished_job()
        assert job["status"] == "answered", job
        return self.get("answer").json | {"job": job["number"]}


@contextmanager
def served():
    with serving(Session(n_jobs=1)) as addresses:
        yield Client(*addresses)
