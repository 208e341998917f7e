"""What is asked, and what follows from it without any evaluation."""

from optimizer.problem.design_space import DesignSpace, columns_of
from optimizer.problem.formulation import Formulation, Limit, formulation_of
from optimizer.problem.infeasible import (
    InfeasibleError,
    ceiling_of,
    check_ceiling,
    check_service,
    check_sizes,
    explain,
    no_design_runs,
    shortfall,
)
from optimizer.problem.metrics import METRICS, SERVICES, Measure, Metrics
from optimizer.problem.spreading import caps, count_designs, is_open_ended, reach, roomiest, spread
from optimizer.problem.statement import (
    PROBLEM_KEYS,
    USUAL_SERVICE_LEVEL,
    USUAL_TOLERANCE,
    WORTH_REBUILDING,
    Problem,
    problem_for,
    read_share,
)
from optimizer.problem.variables import (
    AS_TODAY,
    OPEN_ENDED,
    Loop,
    Picks,
    Variable,
    choices_of,
    configured,
    picked,
    with_pick,
)
from optimizer.problem.wording import (
    SERVICE_NAMES,
    article,
    chance_in_words,
    listed,
    money,
    option_in_words,
    share,
    spoken,
)
