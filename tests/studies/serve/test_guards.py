"""Who may use the server, and what it makes of bad requests. Every request goes to the test's own server."""

import json
import random
import re

import pytest

from studies.serve import limits
from studies.serve.actions import ACTIONS
from studies.serve.server import _listening
from tests.support.live_page import TABLE, served


def test_it_listens_on_the_loopback_address_only():
    with _listening(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_the_address_works_as_it_is_and_the_page_may_load_nothing_foreign(client):
    page = client.raw("GET", client.address.partition(str(client.port))[2])
    assert page.status == 200 and "<title>bufopt</title>" in page.text
    assert page.headers["content-security-policy"].startswith("default-src 'none'; script-src 'self';")
    assert client.get("static/main.js").headers["content-type"].startswith("text/javascript")


@pytest.mark.parametrize("path", ["/", "/?token=", "/?token=wrong", "/?token=%C3%A9", "/state", "/wrong/state", "//"])
def test_nothing_is_served_without_the_token(client, path):
    for method in ("GET", "POST"):
        reply = client.raw(method, path)
        assert reply.status == 403 and "token" in reply.text and client.token not in reply.text


def test_the_address_that_starts_the_browser_has_no_token_and_works_once():
    with served() as client:
        path = client.launch.partition(str(client.port))[2]
        assert client.token not in path
        assert [client.raw("GET", wrong).status for wrong in ("/launch", "/launch?ticket=wrong")] == [403, 403]
        first, second = client.raw("GET", path), client.raw("GET", path)
        assert (first.status, first.headers["location"]) == (303, f"/?token={client.token}")
        assert second.status == 403 and "only once" in second.text and client.token not in second.text
        assert client.raw("GET", f"/?token={path.partition('=')[2]}").status == 403


def test_each_server_has_its_own_token_and_starts_without_a_line(client):
    with served() as other:
        assert other.raw("GET", f"/{client.token}/state").status == 403
        assert other.get("state").json["work"] is None and other.get("drawing").json["plot"] is None
        refusals = [
            other.post("resize", buffer=0, capacity=1),
            other.get("download/report"),
            other.get("answer/answer"),
        ]
        assert [reply.status for reply in refusals] == [409] * 3


def test_a_foreign_host_or_origin_is_refused_even_with_the_token(client):
    version, own = client.upload(TABLE).json["version"], f"127.0.0.1:{client.port}"
    for name, value in [
        ("Host", f"plant.invalid:{client.port}"),
        ("Host", f"127.0.0.1.plant.invalid:{client.port}"),
        ("Host", "127.0.0.1"),
        ("Origin", "http://plant.invalid"),
        ("Origin", "null"),
        ("Origin", f"https://{own}"),
        ("Origin", f"http://{own}0"),
    ]:
        assert client.raw("POST", f"/{client.token}/undo", "{}", {name: value}).status == 403, value
    local = f"localhost:{client.port}"
    for host in (own, local):
        reply = client.raw("GET", f"/{client.token}/state", None, {"Host": host, "Origin": f"http://{host}"})
        assert reply.json["version"] == version


def test_a_request_can_name_no_path(client, tmp_path):
    secret = tmp_path / "private.csv"
    secret.write_text(TABLE.replace("Saw", "Private"))
    for path in ("static/../routes.py", "static/..%2Froutes.py", "static/..", f"static/{secret}", "download/..%2Fx"):
        assert client.get(path).status == 404
    assert client.post("example", name=str(secret)).status == 422
    assert client.post("example", name="../examples/gearbox").status == 422
    empty = client.upload(b"", str(secret))
    assert empty.status == 422 and "private.csv: the file is empty" in empty.text
    assert client.upload(TABLE, str(secret)).json["work"]["file"] == "private.csv"
    assert client.get("download/workbook").headers["content-disposition"].endswith("''private-Today.xlsx")
    assert "Private" in secret.read_text() and list(tmp_path.iterdir()) == [secret]


@pytest.mark.slow
def test_sizes_are_bounded_and_a_refusal_loses_nothing(client):
    before = client.upload(TABLE).json["tables"]
    upload = client.upload(b"x" * (limits.MAX_UPLOAD_BYTES + 1))
    assert upload.status == 413 and "10 MB" in upload.text
    assert client.raw("POST", f"/{client.token}/open", b"x", {"Content-Length": str(10**12)}).status == 413
    chunks = (b" " * 100_000 for _ in range(11))
    assert client.raw("POST", f"/{client.token}/undo", chunks).status == 413
    for text in ("x\n" * limits.MAX_ROWS, "x\t" * (limits.MAX_COLUMNS + 1), ("x\t" * 100 + "\n") * 600):
        paste = client.post("paste", sheet=0, row=1, column=0, text=text)
        assert paste.status == 422 and "The page holds" in paste.text
    assert client.get("state").json["tables"] == before


@pytest.mark.parametrize("body", [b"{", b"[]", b"\xff\xfe\x00", b"[" * 100_000, b'{"version": 1' + b"0" * 5000 + b"}"])
def test_a_request_that_is_no_json_object_is_refused(client, body):
    assert client.raw("POST", f"/{client.token}/undo", body).status == 400


#: A remedy says what to do, what the value must be, or what was probably meant.
_VERBS = "give|write|fill|ask|wait|mend|open|choose|change|keep|copy"
REMEDY = rf"; (it must|did you mean|use one of|{_VERBS}|the least supported)\b"


@pytest.mark.slow
def test_odd_values_get_a_clear_4xx_and_the_server_goes_on(client):
    rng = random.Random(0)
    usual = {"sheet": 0, "row": 2, "column": 1, "text": "5", "buffer": 0, "capacity": 3, "name": "count", "key": "mttr"}
    usual |= {"job": 1, "design": 0, "gesture": "a", "question": "target", "typed": {"min_throughput": "soon"}}
    usual |= {"rows": 1, "columns": 1, "to": 3, "step": "station", "change": "x", "slot": "answer", "work": "0" * 16}
    odd = [None, True, -1, 0.5, 99, 1e300, 10**40, float("nan"), "", "\0", "\ud800", "x" * 500, [], {"a": 1}]
    for action in sorted(ACTIONS):
        client.upload(TABLE)
        client.post("copy")
        for _ in range(6):
            values = usual | {name: rng.choice(odd) for name in rng.sample(sorted(usual), 5)}
            reply = client.raw("POST", f"/{client.token}/{action}", json.dumps(values))
            assert reply.status in (200, 409, 422), (action, values, reply.text)
            for fault in reply.text.splitlines() if reply.status != 200 else ():
                assert re.search(REMEDY, fault), (action, values, fault)
    assert [client.get(path).status for path in ("nothing", "undo", "state?since=x")] == [404, 405, 400]
    assert client.upload(TABLE).json["tables"]["faults"] == []
