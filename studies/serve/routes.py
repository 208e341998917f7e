"""The addresses that the server answers. None of them takes a path on the disk."""

import json
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from plotly.offline import get_plotlyjs
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route

from evaluator import InputError
from studies.serve import views
from studies.serve.actions import ACTIONS
from studies.serve.downloads import DOWNLOADS
from studies.serve.draft import Draft
from studies.serve.limits import MAX_UPLOAD_BYTES
from studies.serve.messages import faults_of, worded
from studies.serve.requests import arguments_of, body_of
from studies.serve.session import Session

_STATIC = Path(__file__).with_name("static")
# Not left to the system, since Windows may know .js as plain text, which no browser runs.
_TYPES = {".js": "text/javascript", ".css": "text/css"}
# How long the answer to a change waits for the figures, and how long a request for newer ones does.
_MOMENT, _WHILE = 0.25, 10.0


def application(session: Session, token: str) -> Starlette:
    routes = [
        Route("/static/{name}", _static),
        Route("/plotly.js", _plotly),
        Route("/state", lambda _: _state(session)),
        Route("/view", partial(_view, session)),
        Route("/job", lambda _: _json(views.job_of(session))),
        Route("/answer", lambda _: _json(views.answer_of(session))),
        Route("/download/{kind}", partial(_download, session)),
        Route("/open", partial(_upload, session), methods=["POST"]),
        *(Route(f"/{name}", partial(_act, session, name), methods=["POST"]) for name in ACTIONS),
    ]
    page = (_STATIC / "index.html").read_text(encoding="utf-8").replace("TOKEN", token)
    return Starlette(
        routes=[Route("/", lambda _: HTMLResponse(page)), Mount(f"/{token}", routes=routes)],
        exception_handlers={InputError: _refuse, Exception: _give_up},
    )


def _refuse(_: Request, error: Exception) -> Response:
    return PlainTextResponse("\n".join(map(worded, faults_of(error))).encode(errors="replace"), 422)


def _give_up(_: Request, error: Exception) -> Response:
    return PlainTextResponse(f"bufopt could not finish: {error!a}. Your edits are kept.", 500)


def _json(content: Any) -> Response:
    return Response(json.dumps(content, allow_nan=False), media_type="application/json")


def _static(request: Request) -> Response:
    files = {file.name: file for file in _STATIC.iterdir() if file.suffix in _TYPES}
    if (file := files.get(request.path_params["name"])) is None:
        raise HTTPException(404, "The page has no such file.")
    return Response(file.read_bytes(), media_type=_TYPES[file.suffix])


_plotly_code = cache(get_plotlyjs)


def _plotly(_: Request) -> Response:
    # The address has the token in it, so no later release can get this copy.
    return Response(_plotly_code(), media_type=_TYPES[".js"], headers={"cache-control": "private, max-age=86400"})


def _state(session: Session) -> Response:
    session.live.figures(_MOMENT)
    with session.lock:
        return _json(views.state_of(session))


def _view(session: Session, request: Request) -> Response:
    try:
        since = int(request.query_params.get("since", "-1"))
    except ValueError:
        raise HTTPException(400, "since must be a whole number.") from None
    session.live.figures(_WHILE, since)
    return _json(views.view_of(session, details="details" in request.query_params))


def _download(session: Session, request: Request) -> Response:
    if (make := DOWNLOADS.get(request.path_params["kind"])) is None:
        raise HTTPException(404, f"There is no such download; use one of {', '.join(DOWNLOADS)}.")
    name, content = make(session)
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, media_type="application/octet-stream", headers={"content-disposition": disposition})


async def _upload(session: Session, request: Request) -> Response:
    data = await body_of(request, MAX_UPLOAD_BYTES)
    draft = await run_in_threadpool(Draft.from_bytes, request.query_params.get("name", ""), data)
    return await run_in_threadpool(_changed, session, partial(session.open, draft))


async def _act(session: Session, name: str, request: Request) -> Response:
    given = await arguments_of(request)

    def act() -> None:
        if "version" in given and given.whole("version") != session.version:
            raise HTTPException(409, "The line was changed in another window, and is now shown as it is; try again.")
        ACTIONS[name](session, given)

    return await run_in_threadpool(_changed, session, act)


def _changed(session: Session, change: Callable[[], None]) -> Response:
    with session.lock:
        change()
    return _state(session)
