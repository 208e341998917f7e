"""The calls of customers and suppliers, and the count of a customer's service. Two engines share this.

A customer's *shortfall* is what it would take to serve all that is owed and to fill its buffer: capacity - content +
owed. A finished part that waits on the machine counts as content, so the shortfall can be a little below 0.
"""

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.simulation import layout
from evaluator.simulation.clock import moment_after
from evaluator.simulation.draws import RANDOM_STATE, gamma_factor, inner_kernel, seeded, uniform
from evaluator.simulation.engine import Record, Records, record_type
from evaluator.simulation.layout import Layout

CALLER = record_type(
    # Its next call, and the parts of that call. `clock` is that call's scheduled time, or the start of its week.
    "next_call quantity clock "
    # Since the moment `since`, so many parts are `owed`; for a supplier, so many have not found room.
    "since owed shortfall "
    # Totals. A call is `caught_up` if it finds the buffer full. The areas are integrals over time.
    "asked missed calls late caught_up owed_area shortfall_area",
    "planned",
    base=(layout.CALLER, RANDOM_STATE),
)
#: A shortfall is counted in a histogram with two rows: just before each call, and over time.
AT_CALLS, OVER_TIME = range(2)
#: Its bins are single parts up to twice this number. From there on, each doubling has this many bins.
BINS_PER_DOUBLING = 64
BINS = 16 * BINS_PER_DOUBLING
_EXACT_EXPONENT = 1023 + 6
# A part that is finished within this share of a call's time is finished at the same instant.
_SAME_TIME = 1 + 1e-13


def callers_of(layout: Layout, seed: int, replications: range) -> Records:
    """The state of each caller (columns) in each replication (rows). All begin with a call for no parts at time 0."""
    callers = np.zeros((len(replications), len(layout.callers)), CALLER)
    if len(layout.callers):
        streams = seeded(RANDOM_STATE, layout.stations, seed, replications)[:, -len(layout.callers) :]
        callers[list(layout.callers.dtype.names or ())] = layout.callers
        callers[list(RANDOM_STATE.names or ())] = streams
    return callers


def new_histograms(layout: Layout, replications: int, wanted: bool) -> Floats:
    """By replication, caller, row and bin. Unless they are `wanted`, they have no bins."""
    return np.zeros((replications, len(layout.callers), 2, BINS if wanted else 0))


def bin_edges() -> Floats:
    """The first value of each bin, and the end of the last. A value is the shortfall plus the caller's `offset`."""
    bins = np.arange(BINS + 1)
    doublings = np.maximum(bins // BINS_PER_DOUBLING - 1, 0)
    return np.asarray((bins - doublings * BINS_PER_DOUBLING) * 2.0**doublings)


def service_totals(callers: Records, histograms: Floats, now: Floats) -> dict[str, Floats]:
    """The customers' columns of a `Tally`, from states that are stacked by mark and replication."""
    is_customer = callers["is_customer"][0, 0] > 0
    customers = callers[..., is_customer]
    totals = {name: customers[name] for name in ("asked", "missed", "calls", "late", "caught_up")}
    totals["owed"] = customers["owed_area"] + customers["owed"] * (now[..., None] - customers["since"])
    totals["shortfalls"] = histograms[:, :, is_customer].reshape(*now.shape, -1)
    return totals


def call_controls(callers: Records) -> Floats:
    """Control variates: by how much the intervals and the quantities have exceeded their means, in units of time."""
    return np.concatenate([callers["cycle_control"], callers["route_control"]], axis=-1)


@inner_kernel
def plan_call(caller: Record, lists: Floats, breaks: Records) -> None:
    """Draw the time and the quantity of the next call."""
    if caller.times:
        weeks, place = divmod(caller.planned, caller.times)
        caller.next_call = weeks * caller.week + lists[caller.first_time + place]
    else:
        excess = caller.interval * (gamma_factor(caller.cycles, caller.interval_cv) - 1)
        caller.cycle_control += excess
        # Adding up equal intervals would let rounding errors grow.
        scheduled = (caller.planned + 1) * caller.interval + caller.cycle_control
        if caller.first_break < caller.end_break:
            scheduled = moment_after(breaks[caller.first_break : caller.end_break], caller.week, scheduled, False)
        caller.next_call = max(scheduled, caller.next_call)
    caller.planned += 1
    drawn = int(uniform(caller.routes) * caller.quantities) if caller.quantities > 1 else 0
    caller.quantity = lists[caller.first_quantity + drawn]
    caller.route_control += (caller.quantity * caller.per_mean_quantity - 1) * caller.interval


@inner_kernel
def pass_time(customer: Record, now: float, histogram: Floats) -> None:
    """Book the time since the last change of what is owed and of the shortfall."""
    span = now - customer.since
    customer.owed_area += span * customer.owed
    customer.shortfall_area += span * max(customer.shortfall, 0.0)
    customer.since = now
    if histogram.shape[1]:
        histogram[OVER_TIME, _bin(customer)] += span


@inner_kernel
def count_call(customer: Record, at_hand: float, histogram: Floats) -> float:
    """Book the call that is due, with `at_hand` parts that are not owed already. Returns how many it gets at once."""
    served = min(customer.quantity, max(at_hand, 0.0))
    customer.asked += customer.quantity
    customer.missed += customer.quantity - served
    customer.calls += 1
    customer.late += served < customer.quantity
    customer.caught_up += customer.shortfall <= 0
    if histogram.shape[1]:
        histogram[AT_CALLS, _bin(customer)] += 1
    return float(served)


@inner_kernel
def _bin(customer: Record) -> int:
    value = max(customer.shortfall + customer.offset, 0.0)
    doublings = max(int(np.float64(value).view(np.int64) >> 52) - _EXACT_EXPONENT, 0)
    return int(min(doublings * BINS_PER_DOUBLING + (int(value) >> doublings), BINS - 1))


@inner_kernel
def fill_call_times(orders: Records, lists: Floats, breaks: Records, times: Floats) -> None:
    """For the recursion: when each of the next parts (rows) is called for, in each replication (columns)."""
    for lane in range(len(orders)):
        order = orders[lane]
        left = order.owed
        for n in range(len(times)):
            while left < 1:
                plan_call(order, lists, breaks)
                left = order.quantity
            times[n, lane], left = order.next_call, left - 1
        order.owed = left


@inner_kernel
def count_service(
    customers: Records, stock: float, lists: Floats, breaks: Records, times: Floats, histograms: Floats
) -> None:
    """For the recursion: merge the calls with the `times` at which the next parts entered a buffer of size `stock`."""
    for lane in range(len(customers)):
        customer, histogram = customers[lane], histograms[lane]
        for n in range(len(times)):
            while customer.next_call * _SAME_TIME < times[n, lane]:
                pass_time(customer, customer.next_call, histogram)
                count_call(customer, stock - customer.shortfall, histogram)
                customer.shortfall += customer.quantity
                customer.owed = max(customer.shortfall - stock, 0.0)
                plan_call(customer, lists, breaks)
            pass_time(customer, times[n, lane], histogram)
            customer.shortfall -= 1
            customer.owed = max(customer.shortfall - stock, 0.0)
