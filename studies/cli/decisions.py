"""The flag `--decide`, which leaves a number of the line to the optimiser."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from evaluator import Faults, InputError, Line
from evaluator.line import MAX_ENTRIES_OF_A_DECISION, Decision, Fault, read_targets
from studies.cli.options import flag
from studies.files import Reading

_EXAMPLE = "crews.Fitters=1,2,3@0,50000,100000"
_HELP = (
    f"Choose this number too, with or without costs: {_EXAMPLE}. Factors of today's value end in x: "
    "all.lot=0.5x,1x,2x. Repeatable."
)
Decide = Annotated[list[str] | None, flag("--decide", "NAME=VALUES[@COSTS]", _HELP)]


def with_decisions(reading: Reading, flags: list[str] | None) -> Reading:
    """A flag replaces the file's decision of the same name, and NAME=none removes it."""
    if not flags:
        return reading
    decisions, named = {each.vary: each for each in reading.line.decisions}, set()
    with Faults() as faults:
        for text in flags:
            # Only the last "=" divides, since a station's name may hold one.
            name, _, entries = (part.strip() for part in text.rpartition("="))
            if not name or not entries:
                faults.refuse("--decide", text, f"write NAME=VALUES or NAME=VALUES@COSTS, as in {_EXAMPLE}", "missing")
                continue
            with faults.at(f"--decide {name}"):
                if name in named:
                    faults.add("it is given twice", "give it once, with all its values", code="conflict")
                elif entries != "none":
                    decisions[name] = _decision(reading.line, name, entries)
                elif decisions.pop(name, None) is None:
                    faults.add("the file has no such decision to remove", "leave the flag out", code="unknown_name")
            named.add(name)
    with Faults() as faults, faults.at("--decide"):
        line = replace(reading.line, decisions=tuple(decisions.values()))
    return replace(reading, line=line)


def _decision(line: Line, name: str, text: str) -> Decision:
    entries, priced, costs = text.partition("@")
    (target,) = read_targets(line, [name])
    target, entries = target.with_factors(entries)
    entries, to_line_units = target.in_line_units(entries, line)
    numbers = tuple(number * to_line_units for number in _numbers(entries, whole=target.is_whole(line)))
    lists = {"factors" if target.scales else "values": numbers, "costs": _numbers(costs) if priced else ()}
    return Decision(name, **lists)


def _numbers(text: str, *, whole: bool = False) -> tuple[float, ...]:
    """A list or a range, as in a sweep."""
    from studies.sweeps.points import read_axis

    axis = read_axis(text, whole=whole, samples=None)
    if axis.count > MAX_ENTRIES_OF_A_DECISION:
        problem = f"{text} has {axis.count:,} entries"
        raise InputError(Fault(problem, f"give at most {MAX_ENTRIES_OF_A_DECISION}", code="too_large", value=text))
    return tuple(axis.at(np.arange(axis.count)).tolist())
