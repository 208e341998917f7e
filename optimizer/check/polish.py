"""Where a decomposition is off, its answer is only the start of a short search by simulation."""

import copy

from optimizer.blackbox.simulated import Simulated
from optimizer.check.verification import Verifier
from optimizer.problem.goal import THROUGHPUT, WIP, measure_of
from optimizer.searches.solver import Answer, Solver
from optimizer.searches.steering import could_gain

# The decomposition of a plain chain is off where the check finds these errors, beyond its own noise.
_THROUGHPUT_OFF, _WIP_OFF = 0.015, 0.1
# A polish must promise this share of the throughput or the revenue, or that one of any other objective.
_WORTH_IN_THROUGHPUT, _WORTH_OTHERWISE = 0.0005, 0.02
# Beyond so many decisions, a polish takes most of a minute and over 500 MB.
_MOST_DECISIONS = 60


def may_polish(verifier: Verifier) -> bool:
    """Not where the user chose the search, or where uncertain data matter far more than the decomposition's error."""
    job = verifier.job
    wanted = job.box.evaluator.name == "decomposition" and verifier.solver.is_automatic and not job.cautious
    return wanted and job.stopped == "finished" and len(job.goal.choices) <= _MOST_DECISIONS


def is_plain_chain(verifier: Verifier) -> bool:
    """On other lines the decomposition can hit the throughput and yet misjudge the worth of a place."""
    line = verifier.goal.choices.line
    return line.shape == "serial" and set(line.plant_keys) <= {"shifts", "days"}


def is_off(verifier: Verifier, answer: Answer) -> bool:
    """Whether the check of an answer has shown it."""
    goal, simulations, design = verifier.goal, verifier.simulations, verifier.job.design(answer.figures)
    if simulations.result(design) is None:
        return False
    true = simulations.figures(design)

    def errs(kind: str, figure: int, share: float) -> bool:
        noise = simulations.noise(design, measure_of(goal.choices, kind))
        return bool(abs(answer.figures[figure] - true[figure]) > share * true[figure] + noise)

    return errs("throughput", THROUGHPUT, _THROUGHPUT_OFF) or (goal.minds_inventory and errs("wip", WIP, _WIP_OFF))


def polishing(verifier: Verifier) -> Verifier:
    """The same check, of a search by simulation with what is left of the time and the budget."""
    job, solver = copy.copy(verifier.job), verifier.solver
    job.box = job.box.successor(Simulated(job.goal.choices, job.seed, job.n_jobs))
    return Verifier(job, Solver(job.box, solver.search, solver.seed, solver.tolerance), verifier.simulations)


def polished(polisher: Verifier, first: Answer) -> Answer | None:
    """None if the slopes at the first answer promise too little, or if no design is found that keeps the limits."""
    job, goal, solver = polisher.job, polisher.goal, polisher.solver
    design = job.design(first.figures)
    worth = _WORTH_IN_THROUGHPUT if goal.objective.weights[THROUGHPUT] else _WORTH_OTHERWISE
    # Until it has evaluated a design, Ctrl-C is for the job that has one.
    with job.until_stopped():
        job.box.announce("Polishing by simulation")
        if job.box.hints and first.obstacle is not None:
            solver.solve(goal)
        elif job.box.hints and could_gain(job.box, goal, design, worth):
            solver.solve_from(goal, design)
    answer = solver.answer(goal) if len(job.box.answers()) else None
    return answer if answer and goal.holds(answer.figures) else None
