"""The bottleneck over time, by the active-period method.

A station is active while it works or is down, and so waits for no other. At each moment, the bottleneck is the station
with the longest active period around that moment. While the periods of two such stations overlap, it is shifting.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evaluator import Floats
from studies.discovery.cycles import OwnTimes
from studies.discovery.flow import Flow

#: The method is applied at this many moments in each of the periods that the log is cut into.
_MOMENTS = 400


class ActiveShares(NamedTuple):
    """By station: its shares of the time as the `sole` and as a `shifting` bottleneck, and its share of each period."""

    sole: Floats
    shifting: Floats
    by_period: Floats


def active_shares(flow: Flow, times: Sequence[OwnTimes], edges: Floats) -> ActiveShares:
    """For the periods between the `edges`."""
    moments = (edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(_MOMENTS) + 0.5) / _MOMENTS).ravel()
    lengths, periods = np.zeros((len(times), len(moments))), np.zeros((len(times), len(moments)), dtype=int)
    for number, own in enumerate(times):
        begins, ends = active_periods(flow, number, own)
        periods[number] = at = (np.searchsorted(begins, moments, "right") - 1).clip(min=0)
        lengths[number] = np.where((begins[at] <= moments) & (moments < ends[at]), (ends - begins)[at], 0)
    leads = (np.arange(len(times))[:, None] == lengths.argmax(axis=0)) & (lengths > 0)
    limits = np.array([np.isin(own, own[first]) for own, first in zip(periods, leads)]) & (lengths > 0)
    alone, weights = limits.sum(axis=0) == 1, np.repeat(np.diff(edges), _MOMENTS) / (np.ptp(edges) * _MOMENTS)
    by_period = leads.reshape(len(times), -1, _MOMENTS).mean(axis=2)
    return ActiveShares((limits & alone) @ weights, (limits & ~alone) @ weights, by_period)


def active_periods(flow: Flow, number: int, times: OwnTimes) -> tuple[Floats, Floats]:
    """The starts and ends of the stretches in which none of a station's machines waited."""
    station = flow.stations[number]
    begins, ends = np.sort(flow.ready[station.visits]), np.sort(times.done)
    # All machines are busy from a start until the end of the visit that began as many visits before it.
    begins, ends = begins[station.places - 1 :], ends[: len(ends) - station.places + 1]
    waits = np.flatnonzero(begins[1:] - ends[:-1] > max(flow.visits.resolution, times.cycle_time / 50))
    return begins[np.append(0, waits + 1)], ends[np.append(waits, -1)]
