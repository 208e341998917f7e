"""Who may use the server: a page of its own origin that knows the token.

Any web site can make a browser send requests to 127.0.0.1, and can point a name of its own there. Other users of the
computer can connect too.
"""

import secrets
from urllib.parse import parse_qs

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
LAUNCH_PATH = "/launch"
# Plotly writes styles of its own, and makes its pictures as blobs.
_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "content-security-policy": _POLICY,
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}


class Guard:
    """The page itself has the token in its query. All that it loads has it as the first part of the path.

    The address that starts a browser stands on its command line, where other users can read it. So it has a `ticket`
    in place of the token. The first request with the ticket is sent on to the page, and any later one is refused.
    """

    def __init__(self, app: ASGIApp, token: str, ticket: str, port: int) -> None:
        self._app, self._token = app, token
        self._ticket: str | None = ticket
        # A browser leaves out the usual port.
        self._hosts = {name if port == 80 else f"{name}:{port}" for name in (HOST, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await (self._own_answer(scope) or self._app)(scope, receive, send_with_headers)

    def _own_answer(self, scope: Scope) -> Response | None:
        """A refusal, or the way from the ticket to the page; None for a request that may pass."""
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if host not in self._hosts:
            return _refusal(f"This server answers only to the host {HOST}")
        if any(origin != f"http://{host}" for origin in headers.getlist("origin")):
            return _refusal("Requests from other web pages are refused")
        if scope["path"] == LAUNCH_PATH:
            if self._ticket is None or not _same(_parameter(scope, "ticket"), self._ticket):
                return _refusal("This address works only once")
            self._ticket = None
            return RedirectResponse(f"/?token={self._token}", 303)
        token = (
            _parameter(scope, "token") if scope["path"] == "/" else scope["path"].removeprefix("/").partition("/")[0]
        )
        return None if _same(token, self._token) else _refusal("The token is missing or out of date")


def _refusal(problem: str) -> Response:
    return PlainTextResponse(f"{problem}; open the whole address that `bufopt serve` printed.", 403)


def _parameter(scope: Scope, name: str) -> str:
    return parse_qs(scope["query_string"].decode("latin-1")).get(name, [""])[0]


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())
