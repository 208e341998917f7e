"""The outer search, over configurations: forecast thousands, try a hundred on a few designs, and size a dozen."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, zip_longest

import numpy as np

from evaluator import InputError, Ints
from evaluator.line import Fault
from optimizer.problem import (
    Formulation,
    InfeasibleError,
    Limit,
    Measure,
    Metrics,
    Picks,
    check_sizes,
    count_designs,
    with_pick,
)
from optimizer.search import effects
from optimizer.search.branch_and_bound import is_small, prove, visit_all
from optimizer.search.custom import SearchTask, run_search
from optimizer.search.effects import ScaledDesigns
from optimizer.search.fronts import Gap, split_gaps
from optimizer.search.ranking import Ranking
from optimizer.search.starts import start
from optimizer.study import Configuration


class Params:
    #: Rounds go on for as long as the leader changes, up to this number.
    rounds = 8
    #: A round spends about this much work on trying configurations on scaled designs, for between so many of them.
    trying_seconds = 0.7
    tried = (6, 120)
    #: The same for sizing their buffers.
    sizing_seconds = 1.2
    sized = (3, 12)
    #: The work of building a configuration, for each station; and of a descent, in designs a size and beyond those.
    building_seconds = 3e-4
    descent_designs = 40
    descent_seconds = 0.02
    #: Up to so many configurations are all forecast; or all tried against a user's own constraints; or proved unasked.
    most_listed = 4096
    most_constrained = 64
    most_proved = 128
    #: Of more, the neighbours of so many that promise most are forecast too.
    neighbourhoods = 3
    #: A front has so many gaps screened; `few_gaps` if a design takes over `slow_seconds`. Each starts from good
    #: neighbours, and so gets fewer rounds and this share of the effort.
    gaps = 14
    few_gaps = 4
    slow_seconds = 0.01
    gap_rounds = 2
    gap_effort = 0.3


def screen(ranking: Ranking) -> bool:
    """Rate the configurations that could be the best. True if every design of every one was evaluated or ruled out."""
    study, search, proved = ranking.study, ranking.search, False
    study.budget.announce(study.stage)
    with study.budget.until_stopped():
        if search.own:
            goal = replace(ranking.goal, domain=study.cheapest.domain)
            task = SearchTask(goal, study.cache, search.seed, fixed=False)
            run_search(search.own, task, lambda: study.budget.has_answer)
        else:
            ranking.size(study.cheapest)
            improve(ranking, [study.richest])
            proved = prove_all(ranking, prove) or _try_cheaper_options(ranking)
    if search.own or not study.budget.running:
        for configuration in (each for each in study.candidates if len(each.cache.answers())):
            ranking.rate(configuration)
    return proved


def improve(ranking: Ranking, starts: Iterable[Configuration], rounds: int = Params.rounds, effort: float = 1) -> None:
    """Search from these configurations for as long as the leader changes."""
    for configuration in dict.fromkeys(starts):
        if configuration.domain.spent <= ranking.most_cost:
            ranking.size(configuration)
    for _ in range(rounds):
        scaled = _scaled_designs(ranking)
        seconds, domain = scaled.centre.cache.evaluator.seconds, scaled.centre.domain
        a_try = Params.building_seconds * len(domain.line.machines) + scaled.designs_each * seconds
        a_descent = Params.descent_seconds + Params.descent_designs * len(domain) * seconds
        tried = int(np.clip(effort * Params.trying_seconds / a_try, *Params.tried))
        most = Params.sized[1] * effort if ranking.search.constraints is None else Params.sized[0]
        sized = int(np.clip(effort * Params.sizing_seconds / a_descent, Params.sized[0], most))
        _size_the_best(ranking, scaled, list(islice(_promising(ranking, scaled), tried)), sized)
        if ranking.leader in (scaled.centre, None):
            return


def prove_all(ranking: Ranking, visit: Callable[..., object]) -> bool:
    """Call `visit` on every configuration that could win, if that is asked for or quick."""
    study, search, count = ranking.study, ranking.search, effects.count_picks(ranking.study.choices)
    if search.exhaustive and count > Params.most_listed:
        problem = f"search 'exhaustive' tries at most {Params.most_listed:,} choices of upgrades and decisions"
        raise InputError(
            Fault(f"{problem}, and these make {count:,}", "list fewer, or use search 'auto'", code="too_large")
        )
    if not (search.exhaustive or (search.automatic and count <= Params.most_proved)):
        return False
    goals, designs = {}, 0.0
    for each in filter(None, map(study.configuration, effects.all_picks(study.choices))):
        if (study.against or ranking.may_win(each)) and (goal := _worth_proving(ranking, each)):
            goals[each], designs = goal, designs + count_designs(goal)
            if not (search.exhaustive or is_small(each.cache, designs, seconds=3)):
                return False
    for configuration, goal in goals.items():
        start(configuration.cache, goal)
        visit(configuration.cache, goal)
        ranking.rate(configuration)
    return True


def trace_front(whole: Ranking, cost: Measure) -> bool:
    """Screen under one limit on the cost after another. `whole` has found the most throughput. True for a proof."""
    study, search, last = whole.study, whole.search, whole.leader
    if last is None or prove_all(whole, visit_all):
        return study.correction is None
    for j, variable in enumerate(study.choices):
        if variable.name == cost.kind and variable.kind != "upgrade":
            # Against a decision, each of its entries is a limit of its own.
            for pick, option in enumerate(variable.options):
                first = filter(None, [study.configuration(with_pick(last.domain.picks, j, pick))])
                ranking = Ranking(study, search, whole.goal.limited_by(Limit("cost", cost, option.entry)))
                improve(ranking, first, Params.gap_rounds * (len(study.choices) > 1), Params.gap_effort)
            return False
    cheapest = Ranking(study, search, whole.goal.aiming_at(cost))
    free_of_effects = whole.goal.known.all() and cost.kind == "investment"
    improve(cheapest, [study.cheapest, last], 0 if free_of_effects else Params.gap_rounds, Params.gap_effort)

    def split(gap: Gap) -> tuple[float, Metrics]:
        bound = (gap.low + gap.high) / 2
        ranking = Ranking(study, search, whole.goal.limited_by(Limit("cost", cost, bound)))
        if gap.area(whole.goal) > 0:
            improve(ranking, [study.of(gap.left), study.of(gap.right)], Params.gap_rounds, Params.gap_effort)
        return bound, ranking.best(leader) if (leader := ranking.leader) else gap.left

    gaps = Params.gaps if last.cache.evaluator.seconds < Params.slow_seconds else Params.few_gaps
    split_gaps(whole.goal, cheapest.best(cheapest.leader or last), whole.best(last), cost, split, lambda: gaps)
    return False


def _scaled_designs(ranking: Ranking) -> ScaledDesigns:
    if (centre := ranking.leader) is None:
        (centre := ranking.study.cheapest).cache.evaluate(centre.domain.low)
    best = ranking.aim(centre).best(centre.cache.answers() if len(centre.cache.answers()) else centre.cache.seen())
    return ScaledDesigns(ranking.goal, centre, best.sizes, ranking.expected)


def _size_the_best(ranking: Ranking, scaled: ScaledDesigns, tried: list[Configuration], count: int) -> None:
    curves = np.array([scaled.curve(configuration) for configuration in tried])
    for i in scaled.order(curves) if tried else ():
        if count and ranking.may_win(tried[i]) and ranking.size(tried[i]):
            count -= 1


def _promising(ranking: Ranking, scaled: ScaledDesigns) -> Iterator[Configuration]:
    """Configurations that have not been sized, the likeliest first.

    Mending one of two bottlenecks gains little, and yet both may be worth it. So an option's effect is measured twice:
    beside the leader's options, and beside the best of all others. The forecasts by each take turns.
    """
    orders = (_by_forecast(ranking, scaled, scaled.effects(each)) for each in (scaled.centre, ranking.study.richest))
    for picks in dict.fromkeys(filter(None, chain(*zip_longest(*orders)))):
        ranking.study.budget.check_time()
        configuration = ranking.study.configuration(picks)
        if configuration and configuration not in ranking.standings and ranking.may_win(configuration):
            yield configuration


def _by_forecast(ranking: Ranking, scaled: ScaledDesigns, table: effects.ByOption) -> list[Picks]:
    choices, constraints = ranking.study.choices, ranking.search.constraints
    costs = effects.costs_of(choices)

    def ordered(rows: Ints) -> Ints:
        rows = np.unique(rows[effects.totals(costs, rows) <= ranking.most_cost], axis=0)
        return rows[scaled.order(scaled.forecast(table, rows))]

    if effects.count_picks(choices) <= (Params.most_listed if constraints is None else Params.most_constrained):
        rows = np.array(effects.all_picks(choices))
    elif constraints is not None:
        from optimizer.search.cutting_planes import allowed_picks

        cheapest = ranking.study.cheapest
        goal = ranking.goal.on(cheapest.domain)
        rows = allowed_picks(cheapest.cache, goal, constraints, costs, scaled.gains(table), ranking.most_cost)
    else:
        rows = ordered(effects.efficient_picks(costs, scaled.gains(table)))
        centres = scaled.centre.domain.picks, *rows[: Params.neighbourhoods].tolist()
        rows = np.vstack([rows, *(effects.picks_near(choices, picks) for picks in centres)])
    return list(map(tuple, ordered(rows)[: 4 * Params.tried[1]].tolist()))


def _try_cheaper_options(ranking: Ranking) -> bool:
    """Give the leader a chance to do as well with cheaper options."""
    study, leader = ranking.study, None
    while ranking.goal.objective.kind != "investment" and leader is not (leader := ranking.leader):
        assert leader is not None
        picks = leader.domain.picks
        simpler = [
            study.configuration(with_pick(picks, j, pick))
            for j, variable in enumerate(study.choices)
            for pick, option in enumerate(variable.options)
            if pick == variable.today or option.cost < variable.options[picks[j]].cost
        ]
        _size_the_best(ranking, _scaled_designs(ranking), [x for x in simpler if x and x not in ranking.standings], 1)
    return False


def _worth_proving(ranking: Ranking, configuration: Configuration) -> Formulation | None:
    """Its goal without the designs that cost too much to win; None if that leaves none."""
    goal, top, objective = ranking.goal.on(configuration.domain), ranking.top, ranking.goal.objective
    if objective.known and top and not top.miss:
        goal = goal.limited_by(Limit("budget" if objective.kind == "investment" else "max_space", objective, top.loss))
    try:
        check_sizes(goal)
    except InfeasibleError:
        return None
    return goal
