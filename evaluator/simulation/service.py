"""Draws the service times of the recursion's next cycles: setups, work and repairs, a lane a replication."""

import numpy as np

from evaluator.kernels.arrays import Floats, Ints
from evaluator.kernels.lanes import spread, view
from evaluator.simulation import layout
from evaluator.simulation.draws import inner_kernel, lifetime, repair_time, with_repairs, work_time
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
    all_dice: Records,
    modes: Records,
    stops: Records,
    recipe: tuple[Ints, Floats, Floats],
    made: Floats,
    work: Floats,
    service: Floats,
) -> None:
    """`recipe` is the lots, and the station's cycle times and changeovers. `work` is room for `count` numbers."""
    times, by_product = view(service), len(recipe[0]) > 0
    if by_product:
        _by_product(station, count, recipe, made, work, service)
    else:
        for n in range(count):
            times[np.uint64(n)] = spread(station.cycle)
    while station.next_stop < station.cycles + count:
        n = station.next_stop - station.cycles
        pause, station.next_stop = planned_stops(stops, station.first_stop, station.end_stop, station.next_stop)
        times[n] += pause
        station.set_up += pause
    station.cycles += count
    for lane in range(len(all_dice)):
        dice, own = all_dice[lane], modes[lane]
        if station.cycle_cv > 0 or by_product:
            for n in range(count):
                cycle = work[n] if by_product else station.cycle
                service[n, lane] += with_repairs(station, dice, own, work_time(station, dice, cycle)) - cycle
            continue
        # With a fixed cycle, only those that a failure hits need a draw.
        pace = 1 / station.cycle
        life = dice.life * pace
        while life < count:
            n = int(life)
            service[n, lane] += repair_time(station, dice, own)
            life = (n + 1 if station.synchronous else life) + lifetime(station, dice) * pace
        dice.life = (life - count) * station.cycle


@inner_kernel
def _by_product(
    station: Record, count: int, recipe: tuple[Ints, Floats, Floats], made: Floats, work: Floats, service: Floats
) -> None:
    (lots, cycle_times, changeovers), times = recipe, view(service)
    for n in range(count):
        while station.in_lot >= lots[station.lot]:
            station.lot, station.in_lot = (station.lot + 1) % len(lots), station.in_lot - lots[station.lot]
        setup = changeovers[station.product, station.lot]
        station.product, station.in_lot = station.lot, station.in_lot + station.stride
        work[n] = cycle_times[station.lot]
        times[n] = spread(work[n] + setup)
        station.worked, station.set_up = station.worked + work[n], station.set_up + setup
        made[station.lot] += station.is_good
