"""The work, saved in the user's data folder as it changes. Each piece of work is one JSON file."""

import json
import os
import re
import secrets
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from platformdirs import user_data_path

from evaluator import InputError
from evaluator.line import Fault
from studies.files import atomic_write
from studies.files.formats.cells import Cell, Labelled
from studies.serve.scenarios.plan import Choices
from studies.serve.scenarios.work import Scenario, Work
from studies.serve.tables.draft import Draft, Options
from studies.serve.tables.grid import Grid

FORMAT = 1
#: Changes that follow each other within so many seconds, as in a drag, are saved together.
_PAUSE = 0.3
_ID = re.compile(r"[0-9a-f]{16}")
_DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)

Json = dict[str, Any]


class Saved(NamedTuple):
    """What the start screen says about a piece of work. `time` is in seconds since 1970."""

    id: str
    title: str
    file: str
    scenarios: list[str]
    time: float


def data_folder() -> Path:
    return Path(os.environ.get("BUFOPT_DATA_DIR") or user_data_path("bufopt", appauthor=False)) / "work"


class Store:
    """One thread writes the newest work, so that no edit waits for the disk. `tell` hears when `status` changes."""

    def __init__(self, folder: Path, tell: Callable[[], None]) -> None:
        self._folder, self._tell = folder, tell
        self._wakeup, self._writing = threading.Condition(), threading.RLock()
        self._unsaved: Work | None = None
        self._closed = self._has_warned = False
        #: The file of the open work, once there is one, and what it held when it was last read or written.
        self._id: str | None = None
        self._content: bytes | None = None
        #: Why the last attempt to save has failed.
        self.failure: str | None = None
        threading.Thread(target=self._work, daemon=True).start()

    @property
    def status(self) -> str:
        return "failed" if self.failure else "saving" if self._unsaved else "saved" if self._id else "unchanged"

    def save(self, work: Work) -> None:
        with self._wakeup:
            self._unsaved = work
            self._wakeup.notify()

    def begin(self) -> None:
        """What is saved from now on is another piece of work. If the last could not be saved, this is refused once."""
        with self._writing:
            self.flush()
            if self.failure and not self._has_warned:
                self._has_warned = True
                remedy = "download it first, or do this again to leave it"
                raise InputError(Fault(f"the open work could not be saved ({self.failure})", remedy, code="unwritable"))
            self._has_warned = False
            self._id = self._content = self._unsaved = self.failure = None

    def resume(self, work_id: str) -> Work:
        with self._writing:
            self.flush()
            try:
                content = self._path(work_id).read_bytes()
                work = work_from(json.loads(content))
            except InputError:
                raise
            except _DAMAGE:
                raise InputError(Fault("that work is gone, or its file is damaged", "open another")) from None
            self.begin()
            self._id, self._content = work_id, content
            return work

    def listed(self) -> list[Saved]:
        """The newest first. A file that cannot be read is passed over, and left as it is."""
        self.flush()
        found = []
        for path in (path for path in self._folder.glob("*.json") if _ID.fullmatch(path.stem)):
            with suppress(*_DAMAGE):
                data = json.loads(path.read_bytes())
                names = [str(each["name"]) for each in data["scenarios"]]
                found.append(Saved(path.stem, str(data["title"]), str(data["file"]), names, path.stat().st_mtime))
        return sorted(found, key=lambda saved: -saved.time)

    def delete(self, work_id: str) -> None:
        with self._writing:
            self.flush()
            try:
                self._path(work_id).unlink(missing_ok=True)
            except OSError as error:
                raise InputError(Fault(f"it cannot be deleted ({error.strerror})", f"see {self._folder}")) from None
            if work_id == self._id:
                self._id = self._content = None

    def flush(self) -> None:
        with self._writing:
            if (work := self._unsaved) is None:
                return
            try:
                self._write(work)
                self.failure = None
            except (InputError, OSError) as error:
                self.failure = error.faults[0].problem if isinstance(error, InputError) else error.strerror
                self.failure = f"{self._folder}: {self.failure}"
            with self._wakeup:
                if self._unsaved is work:
                    self._unsaved = None
        self._tell()

    def close(self) -> None:
        with self._wakeup:
            self._closed = True
            self._wakeup.notify()
        self.flush()

    def _work(self) -> None:
        while True:
            with self._wakeup:
                self._wakeup.wait_for(lambda: self._closed or self._unsaved)
                if self._closed:
                    return
            time.sleep(_PAUSE)
            self.flush()

    def _write(self, work: Work) -> None:
        # Another server may have resumed the same work. Its changes stay, and ours go on in a file of their own.
        if self._id is None or not self._path(self._id).exists() or self._path(self._id).read_bytes() != self._content:
            self._id = secrets.token_hex(8)
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        content = json.dumps(as_json(work)).encode()
        with atomic_write(self._path(self._id)) as draft:
            draft.write_bytes(content)
        self._content = content

    def _path(self, work_id: str) -> Path:
        if not _ID.fullmatch(work_id):
            raise InputError(Fault("there is no such work", "choose one from the list", code="unknown_name"))
        return self._folder / f"{work_id}.json"


def as_json(work: Work) -> Json:
    scenarios = [
        {
            "id": each.id,
            "name": each.name,
            "trial": each.trial,
            "upgrades": each.choices.upgrades,
            "decisions": dict(each.choices.decisions),
            "prices": dict(each.prices),
            "tables": _tables_as_json(each.draft, work.today),
        }
        for each in work.scenarios
    ]
    return {
        "format": FORMAT,
        "title": work.title,
        "file": work.file,
        "shown": work.shown,
        "describing": work.describing,
        "place_cost": work.place_cost,
        "today": _tables_as_json(work.today, None),
        "scenarios": scenarios,
    }


def work_from(data: Json) -> Work:
    if data["format"] > FORMAT:
        problem = f"that work has format {data['format']}, but this bufopt reads up to {FORMAT}"
        raise InputError(Fault(problem, "upgrade bufopt"))
    today = _tables_from(data["today"], None)
    scenarios = tuple(
        Scenario(
            each["name"],
            _tables_from(each["tables"], today),
            Choices(tuple(each["upgrades"]), tuple(each["decisions"].items())),
            each["prices"],
            each["trial"],
            each["id"],
        )
        for each in data["scenarios"]
    )
    return Work(data["file"], today, scenarios, data["shown"], data["describing"], data["place_cost"])


def _tables_as_json(draft: Draft, today: Draft | None) -> Json:
    """A sheet that is the same as today's is given by its name alone."""

    def sheets(grids: tuple[Grid, ...]) -> list[Json | str]:
        return [grid.name if today and grid in today.grids else _grid_as_json(grid) for grid in grids]

    return {
        "sheets": sheets(draft.grids),
        "last_good_sheets": sheets(draft.read_grids) if draft.faults else [],
        "options": draft.options._asdict() | {"columns": dict(draft.options.columns)},
        "left_out": draft.left_out,
        "expected": draft.expected,
    }


def _tables_from(data: Json, today: Draft | None) -> Draft:
    def grids(sheets: list[Any]) -> tuple[Grid, ...]:
        by_name = {grid.name: grid for grid in today.grids} if today else {}
        return tuple(by_name[sheet] if isinstance(sheet, str) else _grid_from(sheet) for sheet in sheets)

    options = Options(**data["options"] | {"columns": tuple(data["options"]["columns"].items())})
    first = grids(data["last_good_sheets"] or data["sheets"])
    draft = Draft(first, options, tuple(data["left_out"]), tuple(data["expected"])).read()
    return draft.with_grids(grids(data["sheets"]))


def _grid_as_json(grid: Grid) -> Json:
    return {
        "name": grid.name,
        "rows": [list(map(_cell_as_json, row)) for row in grid.rows],
        "row_ids": grid.row_ids,
        "column_ids": grid.column_ids,
        "delimiter": grid.delimiter,
        "hidden": grid.hidden,
        "hidden_rows": sorted(grid.hidden_rows),
    }


def _grid_from(data: Json) -> Grid:
    rows = tuple(tuple(map(_cell_from, row)) for row in data["rows"])
    ids = tuple(data["row_ids"]), tuple(data["column_ids"])
    return Grid(data["name"], rows, *ids, data["delimiter"], data["hidden"], frozenset(data["hidden_rows"]))


def _cell_as_json(cell: Cell) -> Any:
    if isinstance(cell, Labelled):
        return {"number": float(cell), "before": cell.before, "after": cell.after}
    if isinstance(cell, timedelta):
        return {"seconds": cell.total_seconds()}
    if isinstance(cell, date):
        return {"moment" if isinstance(cell, datetime) else "date": cell.isoformat()}
    return cell


def _cell_from(value: Any) -> Cell:
    match value:
        case {"number": number, "before": before, "after": after}:
            return Labelled(number, before, after)
        case {"seconds": seconds}:
            return timedelta(seconds=seconds)
        case {"moment": text}:
            return datetime.fromisoformat(text)
        case {"date": text}:
            return date.fromisoformat(text)
    return value if isinstance(value, str) else float(value)
