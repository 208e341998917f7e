"""Conversions between the time of the week and a station's time on shift. `breaks` are its times off shift."""

import numpy as np

from evaluator.simulation.draws import shared_kernel
from evaluator.simulation.engine import Records

# Times that differ by less than this share differ only by rounding.
_ROUNDING = 1e-12


@shared_kernel
def time_on_shift(breaks: Records, week: float, moment: float) -> float:
    """How much time on shift has passed by this moment."""
    weeks, off = np.floor(moment / week), 0.0
    for pause in breaks:
        length = pause.ends - pause.begins
        off += weeks * length + min(max(moment - weeks * week - pause.begins, 0.0), length)
    return moment - off


@shared_kernel
def moment_after(breaks: Records, week: float, on_shift: float, starting: bool) -> float:
    """When so much time on shift has passed. At a break: its end for work that is `starting`, else its start."""
    nudge = _ROUNDING * (on_shift + 1) * (1 if starting else -1)
    working_week = week
    for pause in breaks:
        working_week -= pause.ends - pause.begins
    weeks = np.floor((on_shift + nudge) / working_week)
    rest = on_shift - weeks * working_week
    for pause in breaks:
        if rest + nudge >= pause.begins:
            rest += pause.ends - pause.begins
    return float(weeks * week + rest)


@shared_kernel
def next_break(breaks: Records, week: float, moment: float) -> float:
    """When the first break begins that does not begin before this moment; infinity if there is none."""
    moment -= 2 * _ROUNDING * (moment + 1)
    monday, first = np.floor(moment / week) * week, np.inf
    for pause in breaks:
        first = min(first, monday + pause.begins + (week if monday + pause.begins < moment else 0.0))
    return float(first)
