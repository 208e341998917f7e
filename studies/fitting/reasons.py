"""Reasons for a stop that lie outside the machine: it was not meant to run, or it had nothing to work on."""

import re
from collections.abc import Collection

from studies.files.formats.units import words
from studies.fitting import states
from studies.fitting.marks import Mark
from studies.fitting.states import Counted


def _phrases(*patterns: str) -> re.Pattern[str]:
    """They are matched with a cell's words, which are in lower case and have no accents."""
    return re.compile(rf"\b({'|'.join(patterns)})\b")


_NONE = (
    r"(no|without|lack of|out of|wait(ing)?( for| on)?|awaiting|keine?|warten auf|sin|sem|falta de|pas de|manque( de)?"
    r"|(espera|esperando|aguardando|attente)( de)?)"
)
_OFF_SCHEDULE = _phrases(
    r"(not|non) ?(scheduled|planned) (to run|for production|time|shift|hours)",
    r"unscheduled (time|shift|hours)",
    r"(no|not) (production|shift|run|work) (planned|scheduled)|no (planned |scheduled )?(production|shift)$",
    r"(off|out of|outside) (shift|schedule)|non (working|production) (time|day)|(plant|factory|site) (closed|shutdown)",
    rf"{_NONE} ?(work |production |customer )?(orders?|demand|jobs?|work|schedule|plan)",
    rf"{_NONE} (auftrag|auftrage|schicht|pedidos?|ordenes|ordem|demanda|programa|programacao|commandes?)",
    r"holidays?|vacation|weekend|feiertag|betriebsferien|betriebsruhe|wochenende|auftragsmangel|nicht belegt",
    r"festivo|feriado|vacaciones|fin de semana|fim de semana|ferie",
)
#: This may also be the opposite of "scheduled", said of a stop.
_NOT_SCHEDULED = re.compile(r"((idle|line|machine|\d+) )?(not|non) ?scheduled( \d+)?")
_SUPPLIES = r"(raw )?(materials?|parts|components?|product|blanks|stock|supply|bottles|cans|containers|infeed|input)"
_UNSUPPLIED = _phrases(
    rf"{_NONE} ?({_SUPPLIES}|upstream|downstream|teile|materia prima|materiales|piezas|pecas|matiere|pieces)",
    rf"{_SUPPLIES} (shortage|starvation|wait|not available|unavailable)",
    r"(starved|blocked) (by|for|from) (upstream|downstream|material|parts)|(outfeed|downstream|output|buffer) full",
    r"materialmangel|teilemangel",
)
#: These speak of the machine after all: "no parts detected" may well be the fault of a sensor.
_DEVICE = _phrases("out of order|sensor|detected|signal|switch|feeder|gripper|pressure|air|power")
#: In these columns, "Weekend" or "No order" describes a row and gives no reason.
_NO_REASONS = frozenset(
    words("shift schicht turno crew team day weekday calendar tag order job auftrag product operator material part")
)
_REMARKS = frozenset(words("comment comments remark remarks note notes action bemerkung kommentar observaciones"))


def outside_reasons(marks: Collection[Mark]) -> dict[Mark, Counted]:
    """The cells among `marks` that give such a reason, and how their rows count."""
    headers = {mark.header for mark in marks}
    remarks = {header for header in headers if not _REMARKS.isdisjoint(words(header))}
    coded = {header for header in headers if states.names_codes(header)}
    # A remark such as "part came after the weekend" does not overrule a reason.
    passed = {header for header in headers if not _NO_REASONS.isdisjoint(words(header))} - coded
    passed |= remarks if coded - remarks else set()
    found = {}
    for mark in marks:
        text = " ".join(mark.says)
        if not text or mark.header in passed or states.says_broken(mark) or _DEVICE.search(text):
            continue
        if _OFF_SCHEDULE.search(text) or (_NOT_SCHEDULED.fullmatch(text) and not _denies_a_plan(mark, marks)):
            found[mark] = Counted.PAUSED
        elif _UNSUPPLIED.search(text):
            found[mark] = Counted.WAITING
    return found


def _denies_a_plan(mark: Mark, marks: Collection[Mark]) -> bool:
    """In a column that divides the stops into "scheduled" and "not scheduled", the latter are the failures."""
    others = [other for other in marks if other.header == mark.header and other != mark and other.says]
    return "scheduled" in words(mark.header) or (bool(others) and all(other.has(("scheduled",)) for other in others))
