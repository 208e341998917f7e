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
from studies.serve.actions import ACTIONS, work_of
from studies.serve.downloads import DOWNLOADS
from studies.serve.limits import MAX_LOG_BYTES, MAX_REQUEST_BYTES
from studies.serve.log_actions import open_log
from studies.serve.messages import faults_of, worded
from studies.serve.opening import work_of_paste, work_or_log
from studies.serve.questions.logs import Log
from studies.serve.requests import arguments_of, body_of
from studies.serve.scenarios import steps
from studies.serve.session import Session

_STATIC = Path(__file__).with_name("static")
# Not left to the system, since Windows may know .js as plain text, which no browser runs.
_TYPES = {".js": "text/javascript", ".css": "text/css"}
# How long the answer to a change waits for the figures, and how long a window waits for news.
_MOMENT, _WHILE = 0.25, 10.0


def application(session: Session, token: str) -> Starlette:
    routes = [
        Route("/static/{name}", _static),
        Route("/plotly.js", _plotly),
        Route("/state", partial(_state, session)),
        Route("/start", lambda _: _json(views.start_of(session))),
        Route("/drawing", lambda _: _json(views.drawing_of(session))),
        Route("/details", lambda _: _json(views.details_of(session))),
        Route("/step/{name}", partial(_step, session)),
        Route("/answer/{slot}", lambda request: _json(views.answer_of(session, request.path_params["slot"]))),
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


def _state(session: Session, request: Request) -> Response:
    """With `since`, it waits until something has happened that the window does not know."""
    try:
        since = int(request.query_params.get("since", "-1"))
    except ValueError:
        raise HTTPException(400, "since must be a whole number.") from None
    session.news.wait(since, _WHILE)
    with session.lock:
        return _json(views.state_of(session))


def _step(session: Session, request: Request) -> Response:
    if (name := request.path_params["name"]) not in steps.STEPS:
        raise HTTPException(404, f"There is no such step; use one of {', '.join(steps.STEPS)}.")
    return _json(views.form(steps.form_of(name, work_of(session).sound_plan().edited)))


def _download(session: Session, request: Request) -> Response:
    if (make := DOWNLOADS.get(request.path_params["kind"])) is None:
        raise HTTPException(404, f"There is no such download; use one of {', '.join(DOWNLOADS)}.")
    name, content = make(session)
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, media_type="application/octet-stream", headers={"content-disposition": disposition})


async def _upload(session: Session, request: Request) -> Response:
    """Without a name, the body is a pasted table. That is in no file, so it is saved at once."""
    if (name := request.query_params.get("name")) is None:
        work = await run_in_threadpool(work_of_paste, await body_of(request, MAX_REQUEST_BYTES))
        return await run_in_threadpool(_changed, session, partial(session.open, work, is_on_disk=False))
    data = await body_of(request, MAX_LOG_BYTES)
    found = await run_in_threadpool(work_or_log, name, data, is_log="log" in request.query_params)
    change = partial(open_log, session, found) if isinstance(found, Log) else partial(session.open, found)
    return await run_in_threadpool(_changed, session, change)


async def _act(session: Session, name: str, request: Request) -> Response:
    given = await arguments_of(request)

    def act() -> str | None:
        if "version" in given and given.whole("version") != session.version:
            raise HTTPException(409, "The line was changed in another window, and is now shown as it is; try again.")
        return ACTIONS[name](session, given)

    return await run_in_threadpool(_changed, session, act, brief=given.flag("brief"))


def _changed(session: Session, change: Callable[[], str | None], *, brief: bool = False) -> Response:
    with session.lock:
        notice = change()
    session.live.figures(_MOMENT)
    with session.lock:
        return _json((views.brief_state_of if brief else views.state_of)(session) | {"notice": notice})
