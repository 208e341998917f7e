"""The verification of one answer: polish it where the decomposition is off, correct it, and cut its idle places."""

from dataclasses import replace

from optimizer.evaluators import Cache, Simulated
from optimizer.problem import Metrics, explain, no_design_runs, spread
from optimizer.search.gradient import could_gain, gradient_search
from optimizer.search.solve import Answer, solve, trim
from optimizer.search.table import Search
from optimizer.study import Study
from optimizer.verify.correcting import Corrector
from optimizer.verify.idle_places import without_idle_places
from optimizer.verify.reference import Reference


class Params:
    #: The decomposition of a plain chain is off where the check finds these errors, beyond its own noise.
    throughput_off = 0.015
    wip_off = 0.1
    #: A polish must promise this share of the throughput or the revenue, or the second of any other objective.
    worth_in_throughput = 0.0005
    worth_otherwise = 0.02
    #: Beyond so many sizes, a polish takes most of a minute and over 500 MB.
    most_sizes = 60


def verified(reference: Reference, search: Search, answer: Answer, tolerance: float) -> Answer:
    """The answer that holds by the reference. Raises `InfeasibleError` if the search has shown that none does."""
    study, configuration = reference.study, reference.study.of(answer.design)
    if not answer.design.usable:
        raise no_design_runs()
    baseline = baseline_of(study, answer.design)
    corrector = Corrector(configuration.cache, configuration.goal, search, tolerance, reference, baseline)
    if reference.simulates:
        answer = _trimmed(corrector, _or_the_baseline(corrector, _polished_and_corrected(corrector, answer)))
    elif reference.verify or study.confidence:
        answer = corrector.corrected(answer)
    true = reference.metrics(answer.design) if reference.result(answer.design) else answer.design
    if answer.obstacle is not None and not study.goal.holds(true):
        raise explain(configuration.goal, answer.obstacle, true, simulated=reference.simulates)
    return answer


def trimmed_by_simulation(reference: Reference, search: Search, design: Metrics) -> Metrics:
    """For a design that has been checked, and then takes the place of the answer."""
    study, own = reference.study, reference.study.of(design)
    corrector = Corrector(own.cache, own.goal, search, study.tolerance, reference, baseline_of(study, design))
    return _trimmed(corrector, Answer(design)).design


def baseline_of(study: Study, design: Metrics) -> Metrics | None:
    """Today's line and buffers, or else the space of `design` split evenly. None if its pallets have no room."""
    goal, domain = study.today.goal, study.today.domain
    if (sizes := domain.today) is None:
        sizes = spread(goal, space=design["space"])
        sizes[domain.buffers :] = domain.floor(design.sizes)[domain.buffers :]
        sizes = sizes if goal.fits(sizes) else domain.floor(design.sizes)
    if study.budget.running:
        with study.budget.optional():
            study.today.cache.evaluate(sizes)
    return domain.metrics(sizes) if domain.has_room(sizes) else None


def _polished_and_corrected(corrector: Corrector, first: Answer) -> Answer:
    """A polish that is likely to be needed comes before the check, which is then made only once."""
    line, cache = corrector.goal.domain.line, corrector.cache
    # Not where the user chose the search, or where uncertain data matter far more than the decomposition's error.
    wanted = cache.evaluator.calibrated and corrector.search.automatic and not corrector.reference.study.confidence
    wanted = wanted and len(cache.domain) <= Params.most_sizes and not cache.domain.columns.quantiles
    # On other lines than a plain chain, the decomposition can hit the throughput and yet misjudge the worth of a place.
    likely = first.obstacle is None and not (line.shape == "serial" and set(line.plant_keys) <= {"shifts", "days"})
    if wanted and likely and (answer := _polished(corrector, first)):
        return answer
    answer = corrector.corrected(first)
    if wanted and (not likely or answer.obstacle is not None) and _is_off(corrector, answer.design):
        return _polished(corrector, answer) or answer
    return answer


def _is_off(corrector: Corrector, design: Metrics) -> bool:
    goal, reference = corrector.goal, corrector.reference
    if reference.result(design) is None:
        return False
    true, shares = reference.metrics(design), {"throughput": Params.throughput_off}
    shares |= {} if goal.only_throughput else {"wip": Params.wip_off}
    noise = {name: reference.noise(design, goal.measure(name)) for name in shares}
    return any(abs(design[name] - true[name]) > share * true[name] + noise[name] for name, share in shares.items())


def _on_simulation(corrector: Corrector) -> Corrector:
    study, domain = corrector.reference.study, corrector.cache.domain
    return replace(corrector, cache=Cache(domain, Simulated(domain, study.seed, study.n_jobs), study.budget))


def _polished(corrector: Corrector, first: Answer) -> Answer | None:
    """Go on from an answer by a search on simulation. None unless that promises a gain, and its design holds."""
    polisher, goal, budget = _on_simulation(corrector), corrector.goal, corrector.cache.budget
    cache, worth = polisher.cache, Params.worth_in_throughput if goal.weight("throughput") else Params.worth_otherwise
    if not (budget.running and cache.gradients):
        return None
    with budget.until_stopped():
        budget.announce("Polishing by simulation")
        if first.obstacle is not None:
            solve(cache, goal, corrector.search)
        elif could_gain(cache, goal, first.design.sizes, worth):
            gradient_search(cache, goal, first.design.sizes, cache.surrogate)
    if not (len(cache.answers()) and goal.holds(cache.best(goal))):
        return None
    found = trim(cache, goal, corrector.search, Answer(cache.best(goal)), corrector.tolerance)
    return _adopted(corrector, polisher.corrected(found).design)


def _adopted(corrector: Corrector, design: Metrics) -> Answer | None:
    """A design that simulation has found, with its metrics by the search's own evaluator. None unless it holds."""
    if not (corrector.reference.holds(design) or corrector.cache.budget.interrupted):
        return None
    own = corrector.cache.evaluator.metrics(design.sizes[None])[0]
    return Answer(own) if own.usable else None


def _trimmed(corrector: Corrector, answer: Answer) -> Answer:
    """A decomposition may see a gain in places that the real line never uses."""
    reference, cache = corrector.reference, corrector.cache
    ours = cache.evaluator.keeps_ceiling and cache.accepted is None
    if ours and cache.budget.running and reference.holds(answer.design):
        with cache.budget.optional():
            simulated = _on_simulation(corrector)
            lean = without_idle_places(simulated.cache, corrector.goal, reference, answer.design, corrector.tolerance)
            if lean.key != answer.design.key:
                reference.check([lean], like=answer.design)
                if reference.holds(lean) and corrector.baseline is not None:
                    reference.equalize([lean, corrector.baseline])
                if not reference.holds(lean) and corrector.search.automatic:
                    lean = simulated.corrected(Answer(simulated.cache.evaluate(lean.sizes))).design
                return _adopted(corrector, lean) or answer
    return answer


def _or_the_baseline(corrector: Corrector, answer: Answer) -> Answer:
    """The baseline instead, if that is allowed and better beyond doubt."""
    if corrector.baseline is None or not corrector.reference.beats(corrector.baseline, answer.design):
        return answer
    same = (each for each in corrector.cache.answers() if each.key == corrector.baseline.key and each.usable)
    return next(map(Answer, same), answer)
