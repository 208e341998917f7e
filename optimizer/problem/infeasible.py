"""Which limit is in the way of a problem with no solution, and how near one can get."""

from collections.abc import Callable, Sequence

from evaluator import InputError, Line, OverloadError
from evaluator.analysis import Bound, check_demand, simulated_obstacle, throughput_bounds
from evaluator.line import Fault
from optimizer.problem.design_space import DesignSpace
from optimizer.problem.formulation import Formulation, Limit
from optimizer.problem.metrics import Metrics
from optimizer.problem.spreading import caps, is_open_ended, roomiest
from optimizer.problem.wording import listed, spoken

_REMEDIES = {"crew": "a larger crew", "pallets": "more pallets", "conveyor": "a faster conveyor"}


class InfeasibleError(Exception):
    """No design meets the limits. The parameters are kept as attributes.

    Parameters
    ----------
    message
        The reason in words.
    limit
        The limit in the way, such as "min_throughput". It is "constraints" for a user's own Pyomo constraints.
    requested, nearest
        The value of that limit, and the closest that can be reached, in the line's time unit. None for "constraints".
    bottleneck
        The station, crew, conveyor or pallets that hold throughput back; None if the limit is on something else.
    limits
        All the limits that clash, ending with `limit`.
    reason
        Why, as a sentence that names no limit; empty if there is no more to say than `nearest`.

    Examples
    --------
    >>> from optimizer import Problem, optimize
    >>> try:
    ...     optimize(Line([{"name": "Mill", "cycle_time": 2}, {"cycle_time": 1}]), Problem(min_throughput=0.6))
    ... except InfeasibleError as error:
    ...     print(error.limit, error.nearest, error.bottleneck)
    min_throughput 0.5 Mill
    """

    def __init__(
        self,
        message: str,
        limit: str,
        requested: float | None = None,
        nearest: float | None = None,
        bottleneck: str | None = None,
        limits: Sequence[str] = (),
        reason: str = "",
    ):
        super().__init__(message, limit, requested, nearest, bottleneck, limits, reason)
        self.limit, self.requested, self.nearest, self.bottleneck = limit, requested, nearest, bottleneck
        self.limits, self.reason = tuple(limits) or (limit,), reason

    def __str__(self) -> str:
        return str(self.args[0])

    def followed_by(self, sentence: str) -> "InfeasibleError":
        return InfeasibleError(f"{self} {sentence}", *self.args[1:])


def check_sizes(goal: Formulation) -> None:
    """Refuse limits that the buffers' own bounds already break, and a loop with no room for its pallets."""
    domain = goal.domain
    smallest, capped = domain.metrics(domain.low), goal.under(caps(goal))
    for limit, excess in zip(capped.limits, capped.excess(smallest)):
        if excess > 0:
            least = float(limit.measure.of(smallest))
            asked, nearest = _told_apart(domain.line, limit, least)
            message = f"{limit.label} of {asked} cannot be met: the smallest allowed sizes already make {nearest}."
            message += " The finished stock must hold a call." * (goal.main_metric != "throughput")
            raise InfeasibleError(message, limit.name, limit.bound, least)
    for loop in domain.loops:
        needed, most = float(domain.low[loop.column]), float(loop.holds(roomiest(goal, loop)))
        if needed > most:
            what = f"The {needed:g} pallets of {loop.track} do" if loop.track else f"A population of {needed:g} does"
            raise InfeasibleError(
                f"{what} not fit: within the limits on its buffers the loop holds at most {most:g}. "
                f"Allow more space, or lower the {loop.key}.",
                *(loop.key, needed, most),
            )


def check_service(goal: Formulation) -> None:
    """Refuse to promise any service to a customer that the line cannot keep up with, whatever its buffers."""
    if goal.main_metric != "throughput":
        try:
            check_demand(_with_most_pallets(goal.domain))
        except OverloadError as error:
            limit = next((each for each in goal.limits if each.measure.kind == goal.main_metric), None)
            if limit is None:
                raise
            message = (
                f"{limit.label} of {spoken(goal.domain.line, limit.measure.kind, limit.bound)} cannot be met. {error}"
            )
            raise InfeasibleError(message, limit.name, limit.bound, 0.0, error.bottleneck, reason=str(error)) from None


def check_ceiling(goal: Formulation, reliable: Callable[[Line], float] | None = None) -> None:
    """Refuse a throughput that not even unlimited buffers give, where no other limit makes the nearest value lower.

    Under a confidence, `reliable` gives the throughput of a line with unlimited buffers that can be relied on.
    """
    harmless = ("throughput", "room") if goal.domain.is_priced else ("throughput", "room", "investment")
    if not is_open_ended(goal) or any(limit.measure.kind not in harmless for limit in goal.limits):
        return
    for limit in (limit for limit in goal.limits if limit.name == "min_throughput"):
        line = _with_most_pallets(goal.domain)
        bounds = throughput_bounds(line)
        ceiling = reliable(line) if reliable else bounds[0].throughput
        if limit.bound > ceiling * (1 + 1e-10):
            asked, nearest = _told_apart(line, limit, ceiling)
            reason = _in_words(line, bounds, nearest)
            if reliable:
                reason = f"the line makes at most {nearest}, even with unlimited buffers."
                reason += f" The bottleneck is {bounds[0].label}."
            message = f"{asked} cannot be reached: {reason}"
            raise InfeasibleError(message, limit.name, limit.bound, ceiling, bounds[0].label, reason=reason)


def explain(goal: Formulation, i: int, nearest: Metrics, *, simulated: bool = False) -> Exception:
    """The error for limit `i`, which cannot be met under the limits before it. The design `nearest` comes closest."""
    line, limit = _with_most_pallets(goal.domain), goal.limits[i]
    if not nearest.usable:
        return no_design_runs()
    value = float(limit.measure.of(nearest))
    asked, closest = _told_apart(line, limit, value)
    others = [each for each in goal.limits[:i] if each.measure.kind != "room"]
    within = listed([f"{each.label} of {spoken(line, each.measure.kind, each.bound)}" for each in others])
    reached = f"""within {within or "the buffers' allowed sizes"}, the nearest is {closest}"""
    reached += " in simulation." if simulated and not limit.measure.known else "."
    names = [each.name for each in (*others, limit)]
    if limit.measure.kind != "throughput":
        message = f"{limit.label} of {asked} cannot be met: {reached}"
        return InfeasibleError(message, limit.name, limit.bound, value, limits=names)
    bounds, most = throughput_bounds(line), None
    found = simulated_obstacle(line) if bounds[0].throughput >= limit.bound else None
    if found and found.throughput < limit.bound and not (found.kind == "pallets" and goal.domain.decided_loops):
        bounds, most = [found, bounds[-1]], f"about {spoken(line, 'throughput', max(found.throughput, value), 3)}"
    reason = f"The bottleneck: {_in_words(line, bounds, most)}"
    message = f"{asked} (min_throughput) cannot be reached: {reached} {reason}"
    return InfeasibleError(message, limit.name, limit.bound, value, bounds[0].label, names, reason)


def shortfall(line: Line, limit: Limit, metrics: Metrics, *, simulated: bool) -> str:
    """A note for a design that is returned although it misses a limit."""
    asked, value = _told_apart(line, limit, float(limit.measure.of(metrics)))
    return f"It misses {limit.label} of {asked}, with {value}{' in simulation' if simulated else ''}."


def no_design_runs() -> InputError:
    problem = "every design that was tried deadlocks or has no throughput"
    return InputError(Fault(problem, "allow larger buffers", code="deadlock"))


def ceiling_of(domain: DesignSpace) -> float:
    """The throughput with unlimited buffers and the most pallets."""
    return throughput_bounds(_with_most_pallets(domain))[0].throughput


def _with_most_pallets(domain: DesignSpace) -> Line:
    """A return track carries its own bounds on the pallets, but those of a population are the problem's."""
    if all(loop.track for loop in domain.decided_loops):
        return domain.line
    largest = domain.high.copy()
    for loop in domain.decided_loops:
        largest[loop.column] = min(largest[loop.column], loop.holds(largest))
    return domain.line_with(largest)


def _in_words(line: Line, bounds: list[Bound], most: str | None) -> str:
    """What holds the line to the first bound and, where that is no station, what would hold it back next."""
    first, most = bounds[0], most or spoken(line, "throughput", bounds[0].throughput)
    if first.kind == "station":
        return f"{first.name} makes at most {most}, even with unlimited buffers."
    subject = {"crew": f"crew {first.name}", "pallets": first.label if first.name else "the loop's population"}
    text = f"{subject.get(first.kind, first.label)} allows at most {most}, even with unlimited buffers"
    text += f", because {first.waiting} waits for it." if first.waiting else "."
    if len(bounds) > 1:
        following = f"{bounds[1].label}, at {spoken(line, 'throughput', bounds[1].throughput)}"
        text += f" With {_REMEDIES[first.kind]}, the next limit is {following}."
    return text


def _told_apart(line: Line, limit: Limit, value: float) -> tuple[str, str]:
    """The limit and a value in words, with enough digits to differ."""
    for digits in range(4, 12):
        asked, nearest = (spoken(line, limit.measure.kind, x, digits) for x in (limit.bound, value))
        if asked != nearest:
            break
    return asked, nearest
