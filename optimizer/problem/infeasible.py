"""Which limit is in the way of a problem with no solution, and how near one can get."""

from collections.abc import Callable

from evaluator import Floats, InputError, Line, throughput_ceiling
from optimizer.problem.goal import CAPS, THROUGHPUT, UNUSABLE, Goal, Limit, design_figures
from optimizer.problem.loops import Loop
from optimizer.problem.spreading import is_open_ended, roomiest
from optimizer.problem.wording import spoken

_MOST_NAMED = 3


class InfeasibleError(Exception):
    """No design meets the limits.

    `limit` names the one in the way, such as "min_throughput". `requested` is its value and `nearest` the closest that
    can be reached, both in the line's time unit. `bottleneck` is the machine that holds throughput back, if one does.
    The limit "constraints", a user's own, has neither value.
    """

    def __init__(
        self,
        message: str,
        limit: str,
        requested: float | None = None,
        nearest: float | None = None,
        bottleneck: str | None = None,
    ):
        super().__init__(message, limit, requested, nearest, bottleneck)
        self.limit, self.requested, self.nearest, self.bottleneck = limit, requested, nearest, bottleneck

    def __str__(self) -> str:
        return str(self.args[0])

    def followed_by(self, sentence: str) -> "InfeasibleError":
        return InfeasibleError(f"{self} {sentence}", self.limit, self.requested, self.nearest, self.bottleneck)


def check_sizes(goal: Goal) -> None:
    """Refuse limits that the buffers' own bounds already break, and a loop with no room for its pallets."""
    choices = goal.choices
    smallest = design_figures(choices, choices.low)
    for limit, excess in zip(goal.limits, goal.excess(smallest)):
        if limit.measure.kind in CAPS and excess > 0:
            least = float(smallest @ limit.measure.weights)
            asked, nearest = _told_apart(choices.line, limit, least)
            message = f"{limit.label} of {asked} cannot be met: the smallest allowed sizes already make {nearest}."
            raise InfeasibleError(message, limit.name, limit.bound, least)
    for loop in choices.loops:
        _check_room(goal, loop)


def _check_room(goal: Goal, loop: Loop) -> None:
    needed, most = float(loop.pallets(goal.choices.low)), float(loop.holds(roomiest(goal, loop)))
    if needed > most:
        what = f"The {needed:g} pallets of {loop.track} do" if loop.track else f"A population of {needed:g} does"
        raise InfeasibleError(
            f"{what} not fit: within the limits on its buffers the loop holds at most {most:g}. "
            f"Allow more space, or lower the {loop.key}.",
            *(loop.key, needed, most),
        )


def check_ceiling(goal: Goal, lower: Callable[[], float] | None = None) -> None:
    """Refuse a throughput that not even unlimited buffers give, where no other limit makes the nearest value lower.

    `lower` gives what can be relied on from unlimited buffers, where that is less than the line's own figures say.
    """
    harmless = ("throughput", "room") if goal.choices.is_priced else ("throughput", "room", "investment")
    if is_open_ended(goal) and all(limit.measure.kind in harmless for limit in goal.limits):
        for limit in (limit for limit in goal.limits if limit.name == "min_throughput"):
            ceiling, bottleneck = ceiling_of(goal)
            maker = "the line makes" if lower else _maker(bottleneck)
            ceiling = lower() if lower else ceiling
            if limit.bound > ceiling * (1 + 1e-10):
                asked, nearest = _told_apart(goal.choices.line, limit, ceiling)
                message = f"{asked} cannot be reached: {maker} at most {nearest}, even with unlimited buffers."
                message += f" The bottleneck is {bottleneck}." if lower else ""
                raise InfeasibleError(message, limit.name, limit.bound, ceiling, bottleneck)


def obstacle(goal: Goal, solve: Callable[[Goal], Floats]) -> tuple[int, Floats] | None:
    """The first limit that cannot be met under those before it, and the figures of the design that comes nearest.

    None means that, taken one at a time, the limits led to a design that meets them all.
    """
    for i, limit in enumerate(goal.limits):
        if not limit.measure.known or limit.measure.kind == "changes":
            figures = solve(goal.under(goal.limits[:i]).aiming_at(limit.measure))
            if not goal.under(goal.limits[: i + 1]).holds(figures):
                return i, figures
    return None


def explain(goal: Goal, i: int, figures: Floats, *, simulated: bool = False) -> Exception:
    """The error for limit `i`, to which the design with `figures` comes nearest."""
    line, limit = goal.choices.line, goal.limits[i]
    if figures[UNUSABLE]:
        return no_design_runs()
    value = float(figures @ limit.measure.weights)
    asked, nearest = _told_apart(line, limit, value)
    others = [
        f"{x.label} of {spoken(line, x.measure.kind, x.bound)}" for x in goal.limits[:i] if x.measure.kind != "room"
    ]
    if len(others) > _MOST_NAMED:
        others[_MOST_NAMED:] = ["others"]
    within = " and ".join(others) or "the buffers' allowed sizes"
    reached = f"within {within}, the nearest is {nearest}{' in simulation' if simulated else ''}."
    if limit.measure.weights[THROUGHPUT] == 0:
        return InfeasibleError(f"{limit.label} of {asked} cannot be met: {reached}", limit.name, limit.bound, value)
    ceiling, bottleneck = ceiling_of(goal)
    message = (
        f"{asked} (min_throughput) cannot be reached: {reached} The bottleneck: {_maker(bottleneck)} at most "
        f"{spoken(line, 'throughput', ceiling)}, even with unlimited buffers."
    )
    return InfeasibleError(message, limit.name, limit.bound, value, bottleneck)


def shortfall(line: Line, limit: Limit, figures: Floats, *, simulated: bool) -> str:
    """A note for a design that is returned although it misses a limit."""
    asked, value = _told_apart(line, limit, float(figures @ limit.measure.weights))
    return f"It misses {limit.label} of {asked}, with {value}{' in simulation' if simulated else ''}."


def no_design_runs() -> InputError:
    return InputError("every design that was tried deadlocks or has no throughput; allow larger buffers.")


def ceiling_of(goal: Goal) -> tuple[float, str]:
    """The throughput with unlimited buffers and the most pallets, and what holds it there."""
    return throughput_ceiling(line_at_its_ceiling(goal))


def line_at_its_ceiling(goal: Goal) -> Line:
    choices = goal.choices
    if not choices.decides_population:
        return choices.line
    largest = choices.high.copy()
    for loop in choices.decided_loops:
        largest[loop.column] = min(loop.pallets(largest), loop.holds(largest))
    return choices.line_with(largest)


def _maker(bottleneck: str) -> str:
    return "the loop's population allows" if bottleneck == "population" else f"{bottleneck} makes"


def _told_apart(line: Line, limit: Limit, value: float) -> tuple[str, str]:
    """The limit and a value in words, with enough digits to differ."""
    for digits in range(4, 12):
        asked, nearest = (spoken(line, limit.measure.kind, x, digits) for x in (limit.bound, value))
        if asked != nearest:
            break
    return asked, nearest
