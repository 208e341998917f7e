"""The flags of the commands that optimise, and the problem that they make together with the file's."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import fields, replace
from typing import Annotated, Any

from typer import Exit, Option

from evaluator import Faults, InputError, Line
from evaluator.line import without_options
from studies.cli.console import say
from studies.cli.options import flag
from studies.report.wording import given, space_of, space_unit

# These take text, since each may be "none" and some may have a unit.
MaxSpace = Annotated[str | None, flag("--max-space", "N", "At most this many places in all.")]
MaxWip = Annotated[str | None, flag("--max-wip", "X", "At most this many parts in the line, on average.")]
MinThroughput = Annotated[str | None, flag("--min-throughput", "RATE", "At least this throughput, such as 55/h.")]
MaxLeadTime = Annotated[str | None, flag("--max-lead-time", "TIME", "At most this lead time, such as 30min.")]
MinFillRate = Annotated[str | None, flag("--min-fill-rate", "SHARE", "Deliver this share of parts at once: 98%.")]
MinOnTime = Annotated[str | None, flag("--min-on-time", "SHARE", "Fill this share of calls in full at once: 98%.")]
MinOutput = Annotated[str | None, flag("--min-output", "N", "At least this many parts in nearly every period.")]
Period = Annotated[str | None, flag("--period", "TIME", "For --min-output: shift (the default), day, week or 8h.")]
ServiceLevel = Annotated[
    str | None, flag("--service-level", "SHARE", "The share of periods for --min-output, or of parts for a lead time.")
]
MaxBuffers = Annotated[str | None, flag("--max-buffers", "N", "At most this many buffers may exist.")]
MaxGroupSpace = Annotated[list[str] | None, flag("--max-group-space", "GROUP=N", "At most this space in a group.")]
MinPopulation = Annotated[str | None, flag("--min-population", "N", "Choose a loop's pallets too: at least N.")]
MaxPopulation = Annotated[str | None, flag("--max-population", "N", "Choose a loop's pallets too: at most N.")]
MaxChanges = Annotated[str | None, flag("--max-changes", "N", "Alter at most this many of today's buffers.")]
Tolerance = Annotated[
    str | None, flag("--tolerance", "SHARE", "Throughput this close to the best counts as equal, such as 0.05%.")
]
Budget = Annotated[str | None, flag("--budget", "SUM", "Spend at most this on upgrades and added places.")]
PlaceCost = Annotated[str | None, flag("--place-cost", "SUM", "What a place added to a buffer costs, once.")]
Confidence = Annotated[
    str | None, flag("--confidence", "SHARE", "How sure the long-run means must be, given uncertain data: 90%.")
]
Verify = Annotated[bool, Option("--verify/--no-verify", help="Check the answer by simulation.")]
MaxEvaluations = Annotated[int | None, flag("--max-evaluations", "N", "Stop after this many designs.")]
TimeLimit = Annotated[float | None, flag("--time-limit", "SECONDS", "Stop searching after this long.")]
_TARGETS = ("min_throughput", "min_fill_rate", "min_on_time", "min_output")


def _flag_of(key: str) -> str:
    return "--" + key.replace("_", "-")


def _value(text: str) -> float | str:
    with suppress(ValueError):
        return float(text)
    return text


def _groups(texts: list[str], groups: Any) -> dict[str, Any]:
    limits = dict(groups) if isinstance(groups, Mapping) else {}
    with Faults() as faults:
        for text in texts:
            group, _, limit = text.rpartition("=")
            if not group:
                faults.add(f"it is {text!r}; write GROUP=N, as in cell=20.")
            limits[group] = _value(limit)
    return {group: limit for group, limit in limits.items() if limit != "none"}


def problem_table(line: Line, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The file's `[problem]`, with each entry that a flag names replaced, or removed if the flag says "none"."""
    from optimizer import Problem

    table = dict(line.problem)
    with Faults() as faults:
        for key in (field.name for field in fields(Problem) if parameters.get(field.name) not in (None, ())):
            with faults.at(_flag_of(key)):
                if parameters[key] == "none":
                    table.pop(key, None)
                    continue
                value = (
                    _groups(parameters[key], table.get(key)) if key == "max_group_space" else _value(parameters[key])
                )
                entry: dict[str, Any] = {key: value}
                table |= Problem(**entry).to_dict()
    with Faults() as faults, faults.at(str(parameters["file"])):
        Problem.from_dict(table)
    return table


def bounded(line: Line, parameters: Mapping[str, Any], varied: Iterable[str] = ()) -> tuple[Line, list[str]]:
    """The line with today's space as its limit if the most throughput is asked for without one, and a note on that."""
    varied = set(varied)
    keys = {*line.problem, *varied}
    objective = line.problem.get("objective", "throughput" if keys.isdisjoint(("revenue", *_TARGETS)) else None)
    grouped = [bool(buffer.group) and "max_group_space" in keys for buffer in line.buffers]
    limited = keys & {"max_space", "max_wip", "max_lead_time"} or all(grouped)
    if "budget" in keys:
        usual = "place_cost" in varied or line.problem.get("place_cost")
        limited = limited or all(usual if b.place_cost is None else b.place_cost for b in line.buffers)
    if objective not in ("throughput", "fill_rate", "on_time") or limited or parameters["max_space"] == "none":
        return line, []
    if line.capacities is not None:
        space = space_of(line, line.capacities)
        note = f"No limit on total space is given, so today's {given(space)} {space_unit(line).name} are rearranged."
        return replace(line, problem={**line.problem, "max_space": space}), [note]
    if any(b.max is b.sizes is b.max_level is None and not held for b, held in zip(line.buffers, grouped)):
        raise InputError(
            f"{parameters['file']}: no limit is given, and not every buffer has a capacity that could be rearranged; "
            "give a limit such as --max-space 40 (max_space in [problem]), or a target such as --min-throughput 55/h."
        )
    return line, []


def once_bought(line: Line, table: Mapping[str, Any]) -> dict[str, Any]:
    """The problem to save with an answer. Its budget is spent then, and the offers are gone."""
    from optimizer import Problem

    kept = {key: value for key, value in table.items() if key != "budget"}
    if kept.get("objective") == "investment" and not Problem.from_dict(kept).has_prices(without_options(line)):
        del kept["objective"]
    return kept


@contextmanager
def explaining(line: Line, parameters: Mapping[str, Any]) -> Iterator[None]:
    """End a problem that has no solution with exit status 3, and point at what the user may have overlooked."""
    from optimizer import InfeasibleError

    try:
        yield
    except InfeasibleError as error:
        say(str(error))
        text = parameters.get(error.limit)
        example = {"min_throughput": "/h", "max_lead_time": "min"}.get(error.limit)
        if text and example and isinstance(_value(text), float) and line.time_unit not in (None, example.strip("/")):
            say(f"A plain number is in the file's time unit, {line.time_unit}. Did you mean {text}{example}?")
        for key in line.problem:
            if key in error.limits and not parameters.get(key) and key != "max_group_space":
                say(f"{key} comes from the file's [problem]; to lift it, add {_flag_of(key)} none.")
        raise Exit(3) from None
