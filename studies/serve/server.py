"""The server's socket and its thread."""

import os
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple

import uvicorn

from evaluator import InputError
from evaluator.line import Fault
from studies.serve.guard import HOST, LAUNCH_PATH, Guard
from studies.serve.routes import application
from studies.serve.session import Session

_SECONDS_TO_END = 2.0


class Addresses(NamedTuple):
    """`page` works as long as the server runs. `launch` leads there once, so it may be given to another program."""

    page: str
    launch: str


@contextmanager
def serving(session: Session, port: int = 0) -> Iterator[Addresses]:
    """Serve the session while the block runs, and yield the page's addresses. Port 0 stands for any free one.

    The server has a thread of its own, so that Ctrl-C reaches the caller as it does in any other command.
    """
    with closing(session), _listening(port) as listener:
        port, token, ticket = listener.getsockname()[1], secrets.token_urlsafe(24), secrets.token_urlsafe(24)
        config = uvicorn.Config(
            Guard(application(session, token), token, ticket, port),
            lifespan="off",
            ws="none",
            log_config=None,
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield Addresses(
                f"http://{HOST}:{port}/?token={token}", f"http://{HOST}:{port}{LAUNCH_PATH}?ticket={ticket}"
            )
        finally:
            server.should_exit = True
            # This releases the requests that wait for figures, for which the server would wait in turn.
            session.close()
            thread.join(_SECONDS_TO_END)


def _listening(port: int) -> socket.socket:
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(
            Fault(f"port {port} cannot be used ({reason})", "give another --port, or leave it out")
        ) from None
    # Connections inherit this. Without it each answer would wait 40 ms between its headers and its body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
