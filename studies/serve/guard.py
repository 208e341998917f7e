"""Who may use the server: a page of its own origin that knows the token.

Any web site can make a browser send requests to 127.0.0.1, and can point a name of its own there. Other users of the
computer can connect too.
"""

import secrets
from urllib.parse import parse_qs

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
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
    """The page itself has the token in its query. All that it loads has it as the first part of the path."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token.encode()
        # A browser leaves out the usual port.
        self._hosts = {name if port == 80 else f"{name}:{port}" for name in (HOST, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._refusal(scope)
        await (PlainTextResponse(refusal, 403) if refusal else self._app)(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if host not in self._hosts:
            return f"This server answers only to the host {HOST}; open the address that `bufopt serve` printed."
        if any(origin != f"http://{host}" for origin in headers.getlist("origin")):
            return "Requests from other web pages are refused; open the address that `bufopt serve` printed."
        if not secrets.compare_digest(_token_in(scope).encode(errors="replace"), self._token):
            return "The token is missing or out of date; open the whole address that `bufopt serve` printed."
        return None


def _token_in(scope: Scope) -> str:
    if scope["path"] == "/":
        return parse_qs(scope["query_string"].decode("latin-1")).get("token", [""])[0]
    return str(scope["path"]).removeprefix("/").partition("/")[0]
