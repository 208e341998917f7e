"""An answer as at most three things to do, in order, each with its gain."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from evaluator import METHOD_INFO, InputError, evaluate_many
from optimizer import Design, Purchase, Setting, Solution, money
from studies.report.summary import Table
from studies.report.tables import from_columns
from studies.report.wording import counted, given, number, part_unit, percent, rate_unit, space_unit

_MOST_ACTIONS, _MOST_LISTED = 3, 8


class _Action(NamedTuple):
    words: str
    cost: float
    #: Throughput per time unit; None if it is not known.
    gain: float | None
    #: What else it gains, in words.
    saving: str = ""


def action_table(solution: Solution) -> Table:
    """It has no rows if the line is to stay as it is."""
    options: list[Purchase | Setting] = [*solution.purchases, *(each for each in solution.settings if each.changed)]
    actions, remark = ([], "") if solution.keep_today else _actions(solution, options)
    rate, decimals = rate_unit(solution.line), _decimals(solution)
    gains = ["-" if each.gain is None else f"{each.gain * rate.factor:+z.{decimals}f} {rate.name}" for each in actions]
    # A line that keeps up with its customers cannot deliver more, so only the other gains tell.
    gains = ["" if each.gain == 0 and each.saving else gain for gain, each in zip(gains, actions)]
    columns = {
        "action": [f"{n}. {each.words}" for n, each in enumerate(actions, 1)],
        "gain": [", ".join(filter(None, [gain, each.saving])) for gain, each in zip(gains, actions)],
    }
    if solution.investment:
        columns["cost"] = [money(each.cost, solution.currency) for each in actions]
    return from_columns("What to do", columns, *[remark] * (len(actions) > 1))


def _decimals(solution: Solution) -> int:
    return len(rate_unit(solution.line).number(solution.performance.throughput).partition(".")[2])


def _actions(solution: Solution, options: Sequence[Purchase | Setting]) -> tuple[list[_Action], str]:
    today = solution.baseline if solution.baseline and solution.baseline.kind == "today" else None
    if today and not options:
        few = [each for each in solution.alternatives if each.kind == "few_changes" and _changes(today, each)]
        first = [each for each in few if _is_on_the_way(today, each, solution)]
        designs = [today, *first[:1], solution]
        checked = all(each.verified for each in designs)
        steps = [_step(old, new, checked=checked) for old, new in pairwise(designs) if _changes(old, new)]
        return steps, "Each gain comes on top of the one before."
    actions = [
        _Action(f"{'Buy' if isinstance(each, Purchase) else 'Set'} {each.name}", each.cost, each.gain)
        for each in options
    ]
    if changes := _changes(today, solution):
        actions.append(_Action(_rebuild(changes, new=not today), solution.places_cost, _gain_of_sizes(solution, today)))
    actions.sort(key=lambda action: -(action.gain or 0))
    if len(actions) > _MOST_ACTIONS:
        actions[_MOST_ACTIONS - 1 :] = [_together(actions[_MOST_ACTIONS - 1 :])]
    return actions, "A gain is what the line would lose without that change alone, so the gains need not add up."


def _is_on_the_way(start: Design, step: Design, end: Design) -> bool:
    """Whether nothing that is built for the `step` has to be undone for the `end`."""
    sizes = zip(start.capacities, step.capacities, end.capacities)
    return all(min(first, last) <= size <= max(first, last) for first, size, last in sizes)


def _step(old: Design, new: Design, *, checked: bool) -> _Action:
    """Both by one method, or the method's error would pass for a gain."""
    before, after = (each.figures if checked else each.performance for each in (old, new))
    savings = []
    if new.space < old.space:
        savings.append(f"{given(new.space - old.space)} {space_unit(new.line).name}")
    if after.wip < 0.95 * before.wip:
        savings.append(f"WIP {number(after.wip - before.wip, 2)} {part_unit(new.line).name}")
    if before.on_time is not None and after.on_time is not None and abs(after.on_time - before.on_time) >= 0.0005:
        savings.insert(0, f"on time {percent(before.on_time, 1)} → {percent(after.on_time, 1)}")
    gain = after.throughput - before.throughput
    return _Action(_rebuild(_changes(old, new)), new.investment - old.investment, gain, ", ".join(savings))


def _changes(old: Design | None, new: Design) -> list[str]:
    """The sizes that differ, the largest change first. Without an `old` design, all sizes."""

    def sizes(design: Design) -> dict[str, float]:
        pallets = {f"pallets of {track}": count for track, count in design.pallets.items()}
        capacities = {buffer.name: size for buffer, size in zip(design.line.buffers, design.capacities)}
        return capacities | pallets | ({} if design.population is None else {"pallets": design.population})

    after = sizes(new)
    if old is None:
        return [f"{name} {given(size)}" for name, size in after.items()]
    before = sizes(old)
    names = sorted((name for name in after if after[name] != before[name]), key=lambda x: -abs(after[x] - before[x]))
    return [f"{name} {given(before[name])} → {given(after[name])}" for name in names]


def _rebuild(changes: list[str], *, new: bool = False) -> str:
    rest = f" and {len(changes) - _MOST_LISTED} more" if len(changes) > _MOST_LISTED else ""
    return f"{'Build the buffers:' if new else 'Resize'} {', '.join(changes[:_MOST_LISTED])}{rest}"


def _gain_of_sizes(solution: Solution, today: Design | None) -> float | None:
    """What the proposed line would lose with today's buffers and pallets, by the search's method."""
    if today and solution.performance.method in METHOD_INFO:
        with suppress(InputError):
            line = solution.line.with_capacities(today.capacities, today.population, pallets=today.pallets)
            without = evaluate_many(line, [today.capacities], solution.performance.method).throughput[0]
            return float(solution.performance.throughput - without) if without > 0 else None
    return None


def _together(actions: Sequence[_Action]) -> _Action:
    gains = [action.gain for action in actions if action.gain is not None]
    named = "; ".join(each.words[0].lower() + each.words[1:] for each in actions[:_MOST_ACTIONS])
    rest = f"; and {counted(len(actions) - _MOST_ACTIONS, 'more change')}" if len(actions) > _MOST_ACTIONS else ""
    return _Action(
        named[0].upper() + named[1:] + rest,
        sum(each.cost for each in actions),
        sum(gains) if len(gains) == len(actions) else None,
    )
