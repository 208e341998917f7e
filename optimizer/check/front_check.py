"""The check of a front: all its designs on the same random numbers, for the same length."""

import numpy as np

from evaluator import Floats, simulation_seconds
from optimizer.check.simulations import Simulations
from optimizer.job import Job
from optimizer.problem.goal import THROUGHPUT, Measure
from optimizer.problem.infeasible import explain, no_design_runs
from optimizer.searches.dominance import USUAL_POINTS, undominated

# The work for all designs together, beyond which precision is eased.
_SECONDS = 3
# The work for each station that may go into bringing all runs to one length.
_PAIRING_SECONDS = 0.12
# Each replication pays for its own warm-up, which is most of a short run.
_REPLICATIONS = 16
# However slow they are to simulate, so many designs are needed to show a front. They are sized at this precision.
_FEWEST_POINTS, _ROUGH_PRECISION = 20, 0.005


def affordable_points(job: Job) -> int:
    """How many designs can be checked while the user waits."""
    if job.box.evaluator.name == "exact":
        return USUAL_POINTS
    seconds = simulation_seconds(job.goal.choices.line, _ROUGH_PRECISION)
    return int(np.clip(_SECONDS / seconds, _FEWEST_POINTS, USUAL_POINTS))


def check_front(job: Job, designs: Floats) -> Simulations:
    """Runs of different lengths have had different luck, which would show as steps in the front."""
    job.box.announce(f"Checking {len(designs)} designs by simulation")
    simulations, stations = Simulations(job, _REPLICATIONS), len(job.goal.choices.line.machines)
    simulations.check(list(designs), _SECONDS / len(designs))
    simulations.pair(list(designs), _PAIRING_SECONDS * stations / len(designs))
    return simulations


def expected(job: Job, simulations: Simulations, cost: Measure, front: Floats, checked: Floats) -> Floats:
    """The figures of a whole front as simulation would give them, by the search's error at the `checked` designs."""
    checked = checked[[simulations.result(design) is not None for design in job.design(checked)]]
    if not len(checked):
        return front
    errors = np.array([simulations.figures(job.design(figures)) for figures in checked]) - checked
    return front + np.transpose([np.interp(front @ cost.weights, checked @ cost.weights, each) for each in errors.T])


def confirmed(job: Job, simulations: Simulations, cost: Measure, designs: Floats) -> Floats:
    """The designs that meet the limits in simulation too, and are not dominated there."""
    goal, designs = job.goal, designs[[simulations.result(design) is not None for design in designs]]
    if not len(designs):
        raise no_design_runs()
    true = np.array([simulations.figures(design) for design in designs])
    holds = goal.holds(true)
    if not holds.any() and job.stopped != "finished":
        return designs[-1:]
    if not holds.any():
        nearest = true[goal.best(true)]
        raise explain(goal, int(goal.excess(nearest).argmax()), nearest, simulated=True)
    return designs[holds][undominated(true[holds] @ cost.weights, true[holds, THROUGHPUT])]
