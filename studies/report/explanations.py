"""The gain of a design under each explanation of the measured figures."""

from optimizer import Outcome, Solution
from studies.report.summary import Summary, Table
from studies.report.wording import change, percent, rate_unit


def add_outcomes(summary: Summary, solution: Solution) -> None:
    if not (outcomes := solution.outcomes):
        return
    rate, gains = rate_unit(solution.line), [outcome.gain for outcome in outcomes]
    span = " to ".join(dict.fromkeys(map(change, (min(gains), max(gains)))))
    several = len(outcomes) > 1
    under = f"the {len(outcomes)} explanations" if several else "the one explanation that was found"
    sentence = f"Under {under} of the measured figures, the throughput changes by {span}."
    if failing := [outcome.explanation for outcome in outcomes if not outcome.holds]:
        summary.details.append(sentence)
        advice = "Time some cycles, or log the stops, before you decide." if several else "Calibrate the line first."
        summary.warnings.append(f"The advice does not hold under these explanations: {'; '.join(failing)}. {advice}")
    else:
        summary.details.append(f"{sentence} The advice holds{' under each' * several}.")
    rows = [
        (each.explanation, rate.number(each.today), rate.number(each.proposed), change(each.gain), _verdict(each))
        for each in outcomes
    ]
    columns = ("explanation", rate.title("today"), rate.title("proposed"), "gain", "the advice")
    remarks = ["Each row is the line changed so that it matches the counters; bufopt calibrate lists the changes."]
    if all(outcome.best is None for outcome in outcomes):
        remarks.append("The advice holds where it keeps the limits. No better design was searched for.")
    marked = [position for position, outcome in enumerate(outcomes) if not outcome.holds]
    summary.tables.append(Table("Under each explanation", columns, rows, remarks, marked=marked))


def _verdict(outcome: Outcome) -> str:
    if outcome.unmet:
        return "does not pay" if outcome.unmet == ("profit",) else f"misses {', '.join(outcome.unmet)}"
    if outcome.holds or outcome.best is None:
        return "holds"
    return f"another design makes {percent(outcome.best / outcome.proposed - 1, 1)} more"
