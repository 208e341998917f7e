"""The answer beside the design that it would replace: is the gain real, and worth any work?"""

from contextlib import suppress

from evaluator import Floats
from optimizer.answer.advice import WORTH_REBUILDING
from optimizer.blackbox.box import Stop
from optimizer.check.polish import is_off, is_plain_chain, may_polish, polished, polishing
from optimizer.check.simulations import Simulations
from optimizer.check.verification import Verifier
from optimizer.job import Job
from optimizer.problem.goal import UNUSABLE, Goal
from optimizer.problem.spreading import spread
from optimizer.searches.solver import Answer

# Runs that have taken no longer than this are paired even where the comparison is plain without.
_CHEAP_SECONDS = 0.2
# A gain that may or may not be worth rebuilding is simulated on, up to this precision and work.
_PRECISION, _SECONDS = 0.0005, 0.5
_ATTEMPTS = 3


def baseline_design(job: Job, answer: Answer) -> Floats:
    """Today's design, or else the answer's space split evenly. It is evaluated here, if the budget allows."""
    choices, design = job.goal.choices, job.design(answer.figures)
    if (baseline := choices.today) is None:
        even = spread(job.goal, space=design @ choices.footprint)
        even[choices.buffers :] = design[choices.buffers :]
        baseline = even if job.goal.fits(even) else design
    if job.stopped == "finished":
        with suppress(Stop):
            job.box.evaluate(baseline[None])
    return baseline


def best_in_simulation(verifier: Verifier, first: Answer, baseline: Floats) -> Answer:
    """The verified answer; or the baseline, if that is allowed and better beyond doubt."""
    job, goal, simulations = verifier.job, verifier.goal, verifier.simulations
    answer = _verified(verifier, first, baseline)
    design, seen = job.design(answer.figures), job.box.answers()
    allowed = seen[(job.design(seen) == baseline).all(axis=1) & (seen[:, UNUSABLE] == 0)]
    if simulations.exact or not (len(allowed) and simulations.result(design) and simulations.holds(baseline)):
        return answer
    lead = goal.merit(simulations.figures(baseline)) - goal.merit(simulations.figures(design))
    better = lead > simulations.noise(design, goal.objective, baseline) + job.tolerance * goal.scale(answer.figures)
    return Answer(allowed[0]) if better or not simulations.holds(design) else answer


def _verified(verifier: Verifier, first: Answer, baseline: Floats) -> Answer:
    """A polish that is likely to be needed comes before the check, which is then made only once."""
    likely = may_polish(verifier) and first.obstacle is None and not is_plain_chain(verifier)
    if likely and (answer := _polished(verifier, first, baseline)):
        return answer
    answer = _checked(verifier, first, baseline)
    if (not likely or answer.obstacle is not None) and may_polish(verifier) and is_off(verifier, answer):
        return _polished(verifier, answer, baseline) or answer
    return answer


def _polished(verifier: Verifier, first: Answer, baseline: Floats) -> Answer | None:
    """With the figures that the job's own evaluator gives it. None unless it keeps the limits in the check."""
    job, polisher, answer = verifier.job, polishing(verifier), None
    with job.until_stopped():
        if found := polished(polisher, first):
            design = job.design(_checked(polisher, found, baseline).figures)
            if verifier.simulations.holds(design) or polisher.job.stopped == "interrupted":
                job.box.evaluate_last(design)
                answer = Answer(job.box.evaluate(design[None])[0])
        job.stopped = polisher.job.stopped
    job.box.evaluations += polisher.job.box.evaluations
    return answer if answer and not answer.figures[UNUSABLE] else None


def _checked(verifier: Verifier, first: Answer, baseline: Floats) -> Answer:
    if verifier.job.stopped != "interrupted":
        with verifier.job.until_stopped():
            _verify_and_compare(verifier, first, baseline)
    return verifier.answer(first)


def _verify_and_compare(verifier: Verifier, answer: Answer, baseline: Floats) -> None:
    job, simulations = verifier.job, verifier.simulations
    for _ in range(_ATTEMPTS):
        verifier.verify(answer)
        if job.stopped == "interrupted":
            return
        answer = verifier.answer(answer)
        design = job.design(answer.figures)
        held = simulations.holds(design)
        _compare(job.goal, simulations, design, baseline)
        # The comparison may have lengthened the run, and so have shown that a limit is missed after all.
        if simulations.holds(design) or not held:
            return


def _compare(goal: Goal, simulations: Simulations, design: Floats, baseline: Floats) -> None:
    """Simulate the baseline of a checked design, for as long as it takes to tell the two apart."""

    def is_plain() -> bool:
        if not (simulations.result(design) and simulations.result(baseline)):
            return True
        new, old = simulations.figures(design), simulations.figures(baseline)
        gain, noise = abs(goal.merit(new) - goal.merit(old)), simulations.noise(design, goal.objective, baseline)
        return bool(gain > noise or noise <= _worth_rebuilding(goal, old))

    def is_plain_when_paired() -> bool:
        simulations.pair([design, baseline])
        return is_plain()

    simulations.check([baseline])
    if simulations.seconds(design) <= _CHEAP_SECONDS or not is_plain():
        simulations.sharpen(design, _PRECISION, _SECONDS, is_plain_when_paired)


def is_as_good(goal: Goal, old: Floats, new: Floats, noise: float) -> bool:
    """Whether the design with the figures `old` keeps the limits, and `new` gains too little on it, or only noise."""
    gain = goal.merit(new) - goal.merit(old)
    allowed = goal.choices.allows(old[: len(goal.choices)])
    return bool(allowed and goal.holds(old) and gain <= max(noise, _worth_rebuilding(goal, old)))


def _worth_rebuilding(goal: Goal, old: Floats) -> float:
    return WORTH_REBUILDING * abs(float(goal.merit(old)))
