"""Whether to rebuild at all, and what less effort would give, in the words that every view of an answer uses."""

import re
from collections.abc import Sequence

from optimizer.problem.statement import USUAL_SERVICE_LEVEL, WORTH_REBUILDING, Problem
from optimizer.problem.wording import SERVICE_NAMES, chance_in_words, listed, money, share, spoken
from optimizer.results.designs import Alternative, Baseline, Design, Purchase, Setting

# More inventory than this share is worth a warning.
_NOTICEABLE_WIP = 0.05


def sentences(
    best: Design, baseline: Baseline | None, alternatives: Sequence[Alternative], problem: Problem, *, keep_today: bool
) -> tuple[str, ...]:
    objective, said = str(problem.objective), []
    if baseline and keep_today:
        said += _keep_today(best, baseline, problem)
    else:
        said += _settings(best)
        said += [_shopping_list(best, baseline)] if problem.spends or best.investment else []
    said += _promises(baseline if baseline and keep_today else best, baseline, problem)
    if best.chance is not None:
        said.append(_chance(baseline if baseline and keep_today and baseline.chance is not None else best, problem))
    for other in alternatives:
        if other.kind == "leaner":
            said.append(_leaner(best, other))
        elif other.kind == "no_margin":
            said.append(_price_of_safety(best, other, objective))
        elif other.kind == "no_upgrades":
            said.append(_without_upgrades(other, objective))
        elif baseline:
            said.append(_few_changes(best, baseline, other, objective))
    return tuple(said)


def _keep_today(best: Design, today: Baseline, problem: Problem) -> list[str]:
    objective = str(problem.objective)
    among = "" if problem.max_changes is None else f" design that changes at most {problem.max_changes} of them"
    what = "buffers and settings" if best.settings else "buffers"
    lead = f"Today's {what} are as good as any{among}: {_rate(today)} with {_space(today)}."
    if best.line == today.line:
        return [lead, "The search found nothing better."]
    gain = f"{best.figures.throughput / today.figures.throughput - 1:+z.2%}"
    if _gain(best, today, objective) > WORTH_REBUILDING * abs(today.value):
        gain += ", within the simulation's noise"
    found = f"The search's design makes {_rate(best)} ({gain}) with {_space(best)}"
    if objective in ("profit", *SERVICE_NAMES):
        found += f", at {_value(best, objective)} against today's {value_in_words(today, objective)}"
    if today.figures.wip and abs(more := best.figures.wip / today.figures.wip - 1) >= _NOTICEABLE_WIP:
        found += f" and {abs(more):.0%} {'more' if more > 0 else 'less'} WIP"
    return [lead, f"{found}."]


def _promises(design: Design, baseline: Baseline | None, problem: Problem) -> list[str]:
    """Where the places for a customer stand, and what holds at the service level."""
    said, level = [], share(float(problem.service_level or USUAL_SERVICE_LEVEL))
    if design.line.customers:
        in_line = sum(design.capacities) - design.finished_stock
        said.append(f"Finished stock gets {design.finished_stock:,.10g} places, and the line {in_line:,.10g}.")
    period = spoken(design.line, "lead_time", float(problem.period or 0))
    claims = {
        "output_quantile": f"In {level} of the periods of {period}, the line makes at least",
        "lead_time_quantile": f"{level} of the parts take at most",
    }
    for name, value in design.quantiles.items():
        before = (
            baseline.quantiles.get(name) if baseline and baseline.kind == "today" and baseline is not design else None
        )
        today = "" if before is None else f" (with today's buffers: {spoken(design.line, name, before)})"
        said.append(f"{claims[name]} {spoken(design.line, name, value)}{today}.")
    return said


def _settings(best: Design) -> list[str]:
    """Those that cost money are on the shopping list."""
    free = listed([each.name for each in best.settings if each.changed and not each.cost])
    kept = listed([each.vary for each in best.settings if not (each.changed or each.cost)])
    return [*[f"Choose {free}."] * bool(free), *[f"Keep {kept} as today."] * bool(kept)]


def _shopping_list(best: Design, baseline: Baseline | None) -> str:
    paid: list[Purchase | Setting] = [*best.purchases, *(each for each in best.settings if each.cost)]
    items = [f"{each.name} ({money(each.cost, best.currency)})" for each in paid]
    if best.places_cost > 0:
        items.append(f"{added_places(best, baseline)} ({money(best.places_cost, best.currency)})")
    if not items:
        return "Nothing has to be bought."
    return f"Buy {listed(items)}" + (f": {money(best.investment, best.currency)} in all." if len(items) > 1 else ".")


def added_places(design: Design, baseline: Baseline | None) -> str:
    """In words, the places that a design has and today's buffers have not."""
    today = baseline.capacities if baseline and baseline.kind == "today" else [0] * len(design.capacities)
    count = sum(max(new - old, 0) for new, old in zip(design.capacities, today))
    return f"{count:,.10g} {'more ' if any(today) else ''}place{'' if count == 1 else 's'}"


def _chance(design: Design, problem: Problem) -> str:
    inventory = problem.max_wip, problem.max_lead_time, *(buffer.max_level for buffer in design.line.buffers)
    aim = "meets the target" if all(limit is None for limit in inventory) else "keeps the limits"
    chance = chance_in_words(design.chance or 0)
    return f"Given the uncertain data, the chance that the long-run mean {aim} is {chance}. Single shifts still vary."


def _price_of_safety(best: Design, plain: Alternative, objective: str) -> str:
    costs = []
    if best.investment > plain.investment:
        costs.append(f"{money(best.investment - plain.investment, best.currency)} more")
    if best.space > plain.space:
        costs.append(spoken(best.line, "space", best.space - plain.space))
    if objective in ("throughput", "profit", "wip") and (loss := _gain(plain, best, objective)) > 0:
        costs.append(spoken(best.line, objective, loss) + {"profit": " of profit", "wip": " of WIP"}.get(objective, ""))
    if not costs:
        return "The safety costs nothing."
    chance = "" if plain.chance is None else f", with a chance of {chance_in_words(plain.chance)}"
    return f"The safety costs {listed(costs)}: without it, {listed([*plain.changes, _space(plain)])} would do{chance}."


def _without_upgrades(other: Alternative, objective: str) -> str:
    value = "" if objective in ("throughput", "space", "investment") else f" and {_value(other, objective)}"
    cost = f", for {money(other.investment, other.currency)}" if other.investment else ""
    return f"Buffers alone would give {_rate(other)} with {_space(other)}{value}{cost}."


def _leaner(best: Design, leaner: Alternative) -> str:
    # Both by one method, or the method's error would pass for a loss.
    change = leaner.figures.throughput / (best.figures if leaner.verified else best.performance).throughput - 1
    loss = f"makes {-change:.2%} less" if change < 0 else "makes as much"
    sizes = " ".join(f"{size:.10g}" for size in leaner.capacities)
    listed = "; ".join([sizes, *_pallet_changes(best, leaner)])
    return f"A leaner design with {_space(leaner)} instead of {best.space:,.10g} {loss}: {listed}."


def _few_changes(best: Design, today: Baseline, other: Alternative, objective: str) -> str:
    buffers = zip(today.line.buffers, other.capacities)
    changes = [f"{old.name} from {old.capacity:.10g} to {new:.10g}" for old, new in buffers if old.capacity != new]
    count = ("No rebuilding", "One change", "Two changes")[len(changes)]
    subject = f"{count} ({', '.join([*changes, *_pallet_changes(today, other)])})"
    result = _rate(other) if objective == "throughput" else f"{_rate(other)} with {_value(other, objective)}"
    gain, most = _gain(other, today, objective), _gain(best, today, objective)
    if gain <= 0:
        return f"{subject} would already keep the limits, at {result}."
    part = f"{gain / most:.0%} of the gain" if gain < most else "the whole gain"
    return f"{subject} would already give {result}: {part}."


def _gain(new: Design, old: Design, objective: str) -> float:
    return new.value - old.value if objective in ("throughput", "profit", *SERVICE_NAMES) else old.value - new.value


def _pallet_changes(old: Design, new: Design) -> list[str]:
    changes = [
        f"the pallets of {track} from {old.pallets[track]} to {count}"
        for track, count in new.pallets.items()
        if count != old.pallets[track]
    ]
    if new.population != old.population:
        changes.append(f"the pallets from {old.population} to {new.population}")
    return changes


def value_in_words(design: Design, objective: str) -> str:
    """A design's objective, with its unit."""
    if objective == "investment":
        return money(design.value, design.currency)
    words = spoken(design.line, objective, design.value)
    return (
        re.sub(r"^[^ /]+", lambda sum_: f"{sum_[0]} {design.currency}", words)
        if objective == "profit" and design.currency
        else words
    )


def _value(design: Design, objective: str) -> str:
    name = {"wip": "a WIP of ", "profit": "a profit of ", "investment": "an investment of "}.get(objective, "")
    name = f"a {SERVICE_NAMES[objective]} of " if objective in SERVICE_NAMES else name
    return name + value_in_words(design, objective)


def _rate(design: Design) -> str:
    return spoken(design.line, "throughput", design.figures.throughput)


def _space(design: Design) -> str:
    return spoken(design.line, "space", design.space)
