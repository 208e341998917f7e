"""Draws the service times of the recursion's next cycles: setups, work and repairs, a lane a replication."""

import numpy as np

from evaluator.kernels.arrays import Floats, Ints
from evaluator.kernels.lanes import anywhere, log, spread, view
from evaluator.simulation import layout
from evaluator.simulation.draws import GAMMA, fill_uniform, inner_kernel, lifetime, repair_time, shared_kernel, varied
from evaluator.simulation.engine import Record, Records, record_type
from evaluator.simulation.setups import planned_stops

# A station's next service times lie from `first_time` on. It has made `cycles`, each of which uses `stride` parts of
# the entry that sets its product; the next of those is number `in_lot` in a lot of product number `lot`.
STATION = record_type(
    "worked set_up", "repeats first_time cycles next_stop stride lot in_lot product", base=layout.STATION
)


@inner_kernel
def draw_services(
    station: Record,
    count: int,
    rng: Records,
    modes: Records,
    lists: Floats,
    stops: Records,
    recipe: tuple[Ints, Floats, Floats],
    made: Floats,
    work: Floats,
    service: Floats,
) -> None:
    """`recipe` is the lots, and the station's cycle times and changeovers. `work` is room for 2 `count` + 1 lanes."""
    times, cycles, cycle = view(service), view(work), spread(station.cycle)
    if len(recipe[0]):
        _by_product(station, count, recipe, made, work, service)
        _repair_uneven(station, count, rng, modes, lists, work, service)
    elif station.cycle_cv > 0:
        for n in range(count):
            times[n], cycles[n] = spread(0.0), cycle
        _repair_uneven(station, count, rng, modes, lists, work, service)
    else:
        for n in range(count):
            times[n] = cycle
        _repair_even(station, count, rng, modes, lists, service)
    while station.next_stop < station.cycles + count:
        n = station.next_stop - station.cycles
        pause, station.next_stop = planned_stops(stops, station.first_stop, station.end_stop, station.next_stop)
        times[n] += pause
        station.set_up += pause
    station.cycles += count


@inner_kernel
def _repair_even(station: Record, count: int, all_rng: Records, modes: Records, lists: Floats, service: Floats) -> None:
    """With a fixed cycle, only those that a failure hits need a draw."""
    pace = 1 / station.cycle
    for lane in range(len(all_rng)):
        rng, own = all_rng[lane], modes[lane]
        life = rng.life * pace
        while life < count:
            n = np.uint64(np.int64(life))
            service[n, lane] += repair_time(station, rng, own, lists)
            life = (np.floor(life) + 1 if station.synchronous else life) + lifetime(station, rng) * pace
        rng.life = (life - count) * station.cycle


@shared_kernel
def _repair_uneven(
    station: Record, count: int, rng: Records, modes: Records, lists: Floats, work: Floats, service: Floats
) -> None:
    """Add the `work` of each cycle to `service`, varied if it varies, and the repairs that interrupt it."""
    times, cycles = view(service), view(work)
    if station.cycle_cv > 0:
        _vary(station, count, rng, lists, work)
    lives = work[count]
    lives[:] = np.inf
    for lane in range(len(rng)):
        lives[lane] = rng[lane].life
    for n in range(count):
        times[n] += cycles[n]
        cycles[count] -= cycles[n]
        if anywhere(cycles[count] < 0):
            for lane in range(len(rng)):
                while lives[lane] < 0:
                    service[n, lane] += repair_time(station, rng[lane], modes[lane], lists)
                    lives[lane] += lifetime(station, rng[lane])
    for lane in range(len(rng)):
        rng[lane].life = lives[lane]


@inner_kernel
def _vary(station: Record, count: int, rng: Records, lists: Floats, work: Floats) -> None:
    """Multiply the work of each cycle by a random factor. Exponential ones take their logarithms in vector lanes."""
    cycles, draws = view(work), work[count + 1 :]
    exponential = station.cycle_cv == 1 and station.cycle_shape.family == GAMMA
    for lane in range(len(rng)):
        if exponential:
            fill_uniform(rng[lane].cycles, draws[:count, lane])
        else:
            for n in range(count):
                draws[n, lane] = varied(rng[lane].cycles, station.cycle_cv, station.cycle_shape, lists)
    factors, excess = view(draws), spread(0.0)
    for n in range(count):
        time = cycles[n] * (-log(factors[n]) if exponential else factors[n])
        excess, cycles[n] = excess + time - cycles[n], time
    cycles[count] = excess
    for lane in range(len(rng)):
        rng[lane].cycle_control += work[count, lane]


@inner_kernel
def _by_product(
    station: Record, count: int, recipe: tuple[Ints, Floats, Floats], made: Floats, work: Floats, service: Floats
) -> None:
    (lots, cycle_times, changeovers), times, cycles = recipe, view(service), view(work)
    for n in range(count):
        while station.in_lot >= lots[station.lot]:
            station.lot, station.in_lot = (station.lot + 1) % len(lots), station.in_lot - lots[station.lot]
        setup = changeovers[station.product, station.lot]
        station.product, station.in_lot = station.lot, station.in_lot + station.stride
        times[n], cycles[n] = spread(setup), spread(cycle_times[station.lot])
        station.worked, station.set_up = station.worked + cycle_times[station.lot], station.set_up + setup
        made[station.lot] += station.is_good
