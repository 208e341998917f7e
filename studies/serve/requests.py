"""What a request carries: bounded in size, and checked before it is used."""

import json
from collections.abc import Collection, Mapping
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request

from evaluator import Faults, InputError
from evaluator.line import Fault
from studies.serve.limits import MAX_REQUEST_BYTES

# A browser that is cut off while it sends may not show the answer, so this many times the limit is read and dropped.
_TOLERATED = 10


class Arguments:
    """The values of a JSON object. One that is missing or of the wrong kind raises `InputError`."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = values

    def __contains__(self, name: str) -> bool:
        return self._values.get(name) is not None

    def whole(self, name: str, below: int = 10**9, default: int | None = None) -> int:
        if default is not None and name not in self:
            return default
        with Faults() as faults:
            return faults.whole(name, self._get(name), most=below - 1)

    def number(self, name: str) -> float:
        with Faults() as faults:
            return faults.number(name, self._get(name), least=0)

    def text(self, name: str, default: str | None = None) -> str:
        if default is not None and name not in self:
            return default
        with Faults() as faults:
            # JSON can spell half of a character, which no file can hold.
            return faults.text(name, self._get(name)).encode(errors="replace").decode()

    def flag(self, name: str) -> bool:
        return self._values.get(name) is True

    def texts(self, name: str) -> dict[str, str]:
        """What was typed into a form, by field."""
        typed = self._values.get(name) or {}
        if not isinstance(typed, dict):
            raise InputError(Fault(f"{name} is no JSON object", "give the text of each field", code="wrong_type"))
        return {key: Arguments(typed).text(key, "") for key in typed}

    def choice(self, name: str, known: Collection[str]) -> str:
        with Faults() as faults:
            faults.choice(name, self._get(name), known)
        return self.text(name)

    def _get(self, name: str) -> Any:
        if name not in self:
            raise InputError(Fault(f"{name} is missing from the request", "give it", code="missing"))
        return self._values[name]


def too_large(most: int) -> HTTPException:
    return HTTPException(413, f"That is more than the limit of {most / 1e6:g} MB; keep only the line's tables.")


async def body_of(request: Request, most: int) -> bytes:
    if int(request.headers.get("content-length", 0)) > _TOLERATED * most:
        raise too_large(most)
    body, size = bytearray(), 0
    try:
        async for chunk in request.stream():
            if (size := size + len(chunk)) <= most:
                body += chunk
            elif size > _TOLERATED * most:
                break
    except ClientDisconnect:
        raise HTTPException(400, "The request was broken off; send it again.") from None
    if size > most:
        raise too_large(most)
    return bytes(body)


async def arguments_of(request: Request) -> Arguments:
    body = await body_of(request, MAX_REQUEST_BYTES)
    try:
        values = json.loads(body or b"{}")
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict):
        raise HTTPException(400, "The request cannot be read; send one JSON object.")
    return Arguments(values)
