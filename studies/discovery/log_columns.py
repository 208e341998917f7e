"""The columns of a log of parts, and the words in its cells. docs/part-logs.md lists them."""

from dataclasses import replace

from studies.files.formats.cells import Cell, as_text
from studies.files.formats.units import words
from studies.files.limits import MAX_PART_ROWS
from studies.files.table.headers import Field, Meaning, meanings
from studies.files.table.locating import Layout
from studies.fitting.log_columns import STOP_LOG

_OF_STOPS = {field.key: field for field in STOP_LOG.fields}


def _stamp(key: str, english: str, others: str) -> Field:
    forms = ("{}", "{} time", "time {}", "{} at", "{} timestamp", "{} date time", "cycle {}", "cycle {} time")
    own = ", ".join(form.format(word) for word in english.split(",") for form in forms)
    return Field(key, "moment", f"{_OF_STOPS[key].spellings}, {own}, {others}")


_TIMES = (
    Field(
        "time",
        "moment",
        "timestamp, time stamp, time timestamp, date time, date/time, scan time, scanned, scanned at, event time, "
        "read time, zeitstempel, zeitpunkt, datum uhrzeit, datum/uhrzeit, uhrzeit, horodatage, fecha hora, "
        "fecha y hora, data hora, data e hora, date heure",
        "ts, t, zeit, hora, heure, created, created at, logged at, recorded at, sim time, simulation time",
    ),
    _stamp("start", "start, enter, entry, in, track in, load", "eingang, einlauf, entrada, entrée"),
    _stamp(
        "end", "end, exit, out, track out, unload, complete, completed, stop", "ausgang, auslauf, salida, saída, sortie"
    ),
)
_FIELDS = (
    Field(
        "part",
        "text",
        "part id, serial, serial number, serial no, serial nr, sn, s/n, unit id, unit serial, workpiece, workpiece id, "
        "case id, case concept name, dmc, vin, barcode, seriennummer, serien nr, teile id, werkstück, werkstück id, "
        "número serie, numéro série, n série",
        "item id, job id, job, entity, entity id, case, piece, unit, item, teil, bauteil, pieza, peça, pièce, "
        "part no, part number, product id, pallet id, carrier id, rfid, tag id, pallet, carrier, id",
    ),
    replace(
        _OF_STOPS["station"],
        fallbacks=_OF_STOPS["station"].fallbacks.replace(", id,", ",")
        + ", concept name, location, scanner, scan point",
    ),
    Field(
        "machine",
        "text",
        "machine id, machine no, machine name, machine number, maschine, máquina",
        "resource, org resource",
    ),
    *_TIMES,
    _OF_STOPS["date"],
    Field("duration", "time", "cycle time, processing time, process time, dauer, zykluszeit, duración, durée, duração"),
    Field(
        "event",
        "text",
        "event type, lifecycle, lifecycle transition, direction, in/out, ereignis, evento, événement",
        "activity, action, transaction, scan type, type, state",
    ),
    Field(
        "result", "text", "test result, ok/nok, pass/fail, ergebnis, resultado, résultat", "quality, status, outcome"
    ),
)
_ELAPSED = tuple(replace(field, kind="time") for field in _TIMES)


def _elapsed_time(header: str) -> Meaning | None:
    """A header such as "time [s]" stands above numbers that count from any origin."""
    for meaning in meanings(header, _ELAPSED):
        if meaning.unit.time and ":" not in meaning.unit.label:
            return meaning._replace(field=_TIMES[_ELAPSED.index(meaning.field)])
    return None


PART_LOG = Layout("log of parts", _FIELDS, ("part",), "part, station, start, end", MAX_PART_ROWS, further=_elapsed_time)

_ENTERS = "enter entered entry in start started begin arrive arrival load loaded trackin checkin ein eingang beginn"
_EXITS = "exit exited out end ended finish finished complete completed done leave left depart departure unload unloaded"
_EVENTS = dict.fromkeys(f"{_ENTERS} entrada inicio entree debut".split(), 1) | dict.fromkeys(
    f"{_EXITS} trackout checkout stop aus ausgang ende salida saida fin fim sortie".split(), -1
)
_BAD = frozenset(("nok", "nio", "ng", "fail", "failed", "bad", "notok", "ko"))
_SCRAP = ("scrap", "reject", "ausschuss", "rebut", "rechaz", "chatarra", "refugo", "sucata")


def direction(cell: Cell) -> int:
    """1 for a word that says that a part enters, -1 for one that says that it leaves, and 0 for any other."""
    found = {_EVENTS[word] for word in words(as_text(cell)[:60]) if word in _EVENTS}
    return found.pop() if len(found) == 1 else 0


def names_a_line(header: str) -> bool:
    given = words(header)
    return len(given) <= 3 and not {"line", "linie", "linea", "linha", "ligne", "plant", "werk"}.isdisjoint(given)


def means_scrap(cell: Cell) -> bool:
    """Of a test's result, or of the name of a station at which parts leave the line."""
    given = words(as_text(cell)[:60])
    return "".join(given) in _BAD or any(word.startswith(_SCRAP) or word in ("nok", "nio") for word in given)
