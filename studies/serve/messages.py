"""Faults and warnings in the page's words. Where the terminal names a flag or a command, the page names a control."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from evaluator import InputError
from evaluator.line import Fault
from studies.report.wording import harmless


class _Wording(NamedTuple):
    """Each part is a template over the attributes of a fault. `option` is that of the reader which may settle it."""

    remedy: str = "{remedy}"
    problem: str = "{problem}"
    option: str | None = None


_BY_CODE = {
    "empty_file": _Wording("start from the Excel template"),
    "no_table": _Wording("type headers such as these over your own: {value}"),
    "several_sheets": _Wording("choose one below", option="sheet"),
    "missing_column": _Wording("type “{place.key}” over the header of a column that gives it, or add such a column"),
    "two_columns": _Wording("put # before the header of the one to ignore"),
    "no_failures": _Wording("add them, or type these headers over those of the columns that give them"),
    "no_mttr": _Wording(
        "give both mtbf (or availability) and mttr, or assume a repair time for all stations below", option="mttr"
    ),
    "unread_oee": _Wording(
        "without other failure figures, assume a repair time below to take it as the availability", option="mttr"
    ),
    "bad_assumed_mttr": _Wording(problem="the assumed repair time is {value!r}", option="mttr"),
    "unused_assumed_mttr": _Wording(
        problem="the assumed repair time was not used, since no station lacks one.", option="mttr"
    ),
    "no_capacity": _Wording("enter them in a column “buffer”, or ask for the best"),
    "no_costs": _Wording("list offers on the sheet Upgrades, or say what a place costs", "nothing has a cost"),
    "no_uncertainty": _Wording(
        "say how far the failure data may be off", "a confidence is asked for, but no figure is uncertain"
    ),
    "free_places": _Wording("say what a place costs to weigh them against other spending"),
    "disagrees_with_measured": _Wording("ask “Does the model match the counters?” before you rely on this result"),
    "no_calendar": _Wording("add the line's shifts on the sheet Settings, or give a time such as 8 h"),
    "no_customer": _Wording("add one with the button Add, above the drawing", "the line has no customer"),
    "more_rows": _Wording("the next table has all"),
}
# A message may also begin with a key or a file's name, which must keep its spelling.
_FIRST_WORD = re.compile(r"(the|no|an?|it|its|this|these|there|row|sheet) ")


def worded(message: str) -> str:
    """A fault, a warning or a note as the page shows it."""
    if isinstance(message, Fault) and (wording := _BY_CODE.get(message.code)):
        facts = vars(message)
        message = message.but(problem=wording.problem.format(**facts), remedy=wording.remedy.format(**facts))
    return harmless(message[0].upper() + message[1:] if _FIRST_WORD.match(message) else message)


def options_for(faults: Iterable[Fault]) -> set[str | None]:
    """The reader's options that the page should offer beside these faults or warnings."""
    return {_BY_CODE[fault.code].option for fault in faults if fault.code in _BY_CODE}


def faults_of(error: Exception) -> tuple[str, ...]:
    return error.faults if isinstance(error, InputError) else (str(error),)
