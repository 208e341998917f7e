"""`assign_operators`: which person tends which stations."""

from dataclasses import replace
from itertools import count

from evaluator import Faults, InputError, Line, simulate
from evaluator.line import MAX_CREWS, Fault, Schedule, without_options
from optimizer.staffing.result import Staffing, checked_staffing
from optimizer.staffing.selection import PARAMS, Selection, at_full_speed
from optimizer.staffing.zones import Assignment, Cell

LAYOUTS = ("line", "u")
_MOST_STATIONS = 40
# The visits to a station are simulated where scrap or splits leave them to chance, and may be off by this share.
_VISITS_ERROR = 0.01


def assign_operators(
    line: Line, people: int | None = None, *, layout: str = "line", seed: int = 0, n_jobs: int = -1
) -> Staffing:
    """Divide the stations among a number of people, so that the line makes the most with its own buffers.

    Each person gets neighbouring stations. The assignments whose loads could beat the best one are simulated.

    Parameters
    ----------
    line
        Its stations stand in the order in which they are listed. Those with an `operator` or a `manual_time` are
        tended. Each keeps its `walk_time` and its `priority`.
    people
        By default, as many as its crews of operators have today.
    layout
        "line", or "u" if the last station stands opposite the first, so that a person can also work across the aisle.
    seed, n_jobs
        As for `simulate`.

    Returns
    -------
    Staffing
        With the `operators`, and the `gap` within which no other such assignment is better.

    Raises
    ------
    InputError
        If no station has manual work, the number of people is missing, or a buffer has no capacity.

    Examples
    --------
    >>> stations = [{"cycle_time": 10, "manual_time": time} for time in (2, 5, 5, 8)]
    >>> assign_operators(Line(stations, [1, 1, 1]), 2, layout="u", n_jobs=1).operators
    {'Operator 1': ('M1', 'M4'), 'Operator 2': ('M2', 'M3')}
    """
    tended = [i for i, m in enumerate(line.machines) if (m.operator or m.manual_time) and m.manual_time != 0]
    people, notes = _checked_people(line, tended, people, layout, seed, n_jobs), _notes(line)
    line = without_options(line)
    cell, unhindered = _cell(line, tended, layout, seed, n_jobs)
    if people > (useful := sum(cell.most_people)):
        notes.append(f"The stations can keep only {useful} people busy, so the others have nothing to do.")
        people = useful
    ranked = cell.best_balanced(people, PARAMS.most_candidates + 1)
    exact = line.shape != "network" and not any(machine.scrap_rate for machine in line.machines)
    ceilings = [(1 if exact else 1 + _VISITS_ERROR) / max(map(cell.load, zones)) for zones in ranked]

    selection = Selection(_staffed(line, tended, ranked[0]), seed, n_jobs)
    throughput, error = selection.throughput(_staffed(line, tended, ranked[0]))
    hopeful = max(min(sum(ceiling > throughput - error for ceiling in ceilings), selection.room), 1)
    winner = selection.best([_staffed(line, tended, zones) for zones in ranked[:hopeful]])
    # The others make no more than their busiest person allows, or than the line does if nobody waits for a person.
    left_out = min(ceilings[hopeful], unhindered) if hopeful < len(ranked) else 0
    gap = max(selection.gap(winner), left_out / selection.throughput(winner)[0] - 1)
    today = line if any(machine.operator for machine in line.machines) else None
    return checked_staffing(winner, today, selection.compared, gap, notes, seed, n_jobs)


def _operator_crews(line: Line) -> dict[str, int]:
    return {crew: size for crew, size in line.crews.items() if any(m.operator == crew for m in line.machines)}


def _checked_people(line: Line, tended: list[int], people: int | None, layout: str, seed: int, n_jobs: int) -> int:
    if not tended:
        remedy = "give a manual_time or an operator to each station that needs a person"
        raise InputError(Fault("no station has manual work", remedy, code="missing", key="manual_time"))
    with Faults() as faults:
        faults.jobs(n_jobs)
        faults.whole("seed", seed, most=2**64)
        faults.choice("layout", layout, LAYOUTS)
        if len(tended) > _MOST_STATIONS:
            faults.add(f"{len(tended)} stations have manual work", f"the limit is {_MOST_STATIONS}", code="too_large")
        if people is None and not _operator_crews(line):
            faults.add("the line has no operators today", "give the number of people", code="missing", key="people")
            return 1
        given = sum(_operator_crews(line).values()) if people is None else people
        return faults.whole("people", given, least=1, most=MAX_CREWS)


def _notes(line: Line) -> list[str]:
    notes = ["Each station keeps its walk time, whoever tends it; check that the new walks are no longer."]
    if any(size > 1 for size in _operator_crews(line).values()):
        notes.append("Today's people share stations. Fixed stations cannot do better, unless they shorten the walks.")
    if line.upgrades or line.decisions:
        notes.append("The line's upgrades and decisions were left out.")
    return notes


def _cell(line: Line, tended: list[int], layout: str, seed: int, n_jobs: int) -> tuple[Cell, float]:
    """The tended stations with their work; and the most that the line makes if nobody waits for an operator."""
    free = replace(line, machines=tuple(replace(machine, operator=None) for machine in line.machines))
    # Crews that also repair may grow, so their waits must not count either.
    free = replace(free, crews={**line.crews, **dict.fromkeys(_operator_crews(line), MAX_CREWS)})
    result = simulate(at_full_speed(free), precision=PARAMS.final_precision, seed=seed, n_jobs=n_jobs)
    on_shift = Schedule.union(line.schedules[i] for i in tended).share
    work, most_people = [], []
    for i in tended:
        machine, cycle = line.machines[i], line.cycle_times[i]
        span = (machine.manual_time or cycle) + machine.walk_time
        work.append(round(result.working[i] * machine.count / cycle / result.throughput * span / on_shift, 9))
        most_people.append(machine.count * (1 if span <= cycle else 2))
    cell = Cell(work, most_people, tended, len(line.machines) if layout == "u" else None)
    return cell, result.throughput + (result.half_width or 0)


def _staffed(line: Line, tended: list[int], zones: Assignment) -> Line:
    """Where today's operators also repair or set up, the person of the nearest tended station does that."""
    old = _operator_crews(line)
    others = {crew: size for crew, size in line.crews.items() if crew not in old}
    names = (name for n in count(1) if (name := f"Operator {n}") not in others)
    if list(old.values()) == [1] * len(zones) and all(zone.people == 1 for zone in zones):
        names = (name for name in old)
    crews = dict(zip(names, zones))
    person = {tended[k]: name for name, zone in crews.items() for k in zone.stations}
    machines = []
    for i, machine in enumerate(line.machines):
        nearest = person[min(person, key=lambda j: abs(j - i))]
        roles = {key: nearest for key in ("crew", "setup_crew") if getattr(machine, key) in old}
        machines.append(replace(machine, **{"operator": person.get(i), **roles}))  # type: ignore[arg-type]
    return replace(line, machines=tuple(machines), crews={name: zone.people for name, zone in crews.items()} | others)
