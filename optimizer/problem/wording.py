"""A design's figures in words."""

from evaluator import Line
from evaluator.line import SECONDS


def spoken(line: Line, measure: str, value: float, digits: int = 4) -> str:
    """A value of one of the measures in `optimizer.problem.goal`, with its unit."""
    seconds = line.seconds_per_unit
    if measure in ("throughput", "profit"):
        parts = " parts" if measure == "throughput" else ""
        value, unit = (value * SECONDS["h"] / seconds, f"{parts}/h") if seconds else (value, f"{parts} per time unit")
    elif measure == "lead_time":
        unit = f" {line.time_unit or 'time units'}"
    elif measure == "space":
        unit = " places" if all(buffer.footprint == 1 for buffer in line.buffers) else " units of space"
    else:
        unit = " buffers" if measure in ("buffers", "changes") else " parts"
    return (f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}") + unit


def share(value: float) -> str:
    """A tolerance, without trailing zeros."""
    return f"{100 * value:.6g}%"
