"""The speed of every station of a fluid line, given which machines are up and which tanks are empty or full.

An empty tank passes on what its source could supply, and a full one what its target could take. Each station works
these out from its other tanks, until nothing changes. On a serial line one sweep each way is enough.
"""

import numpy as np

from evaluator.simulation.draws import inner_kernel, lean_kernel
from evaluator.simulation.engine import NONE, Record, Records, record_type
from evaluator.simulation.layout import BUFFER, STATION

# `top` is the speed of the machines that are up; `supply` and `room` are the speeds that the tanks on each side allow.
FLUID_STATION = record_type("top supply room speed", base=STATION)
# `offer` is infinite unless the tank is empty, and `demand` unless it is full. `drain` is the flow out of it, and
# `ahead` what tanks of higher priority offer to its target.
TANK = record_type("offer demand drain ahead step last_move", base=BUFFER)

_TOLERANCE = 1e-11
_MOST_SWEEPS = 5_000
_MOST_ROUNDS = 1_000
_CLOSE_ENOUGH = 1e-5


@lean_kernel
def balance(stations: Records, tanks: Records) -> bool:
    """Set each station's speed and each tank's drain. False if they did not converge.

    More for one input of a merge means less for the next, so that is guessed in an outer loop.
    """
    for tank in tanks:
        tank.ahead, tank.step, tank.last_move = 0.0, 1.0, 0.0
    change = 0.0
    for done in range(_MOST_ROUNDS):
        converged, change = _propagate(stations, tanks), 0.0
        for station in stations:
            change += _share_out(station, tanks, min(1.0, 30 / (done + 1)))
        if change < 10 * _TOLERANCE:
            return converged
    return change < _CLOSE_ENOUGH


@inner_kernel
def _propagate(stations: Records, tanks: Records) -> bool:
    """Offers and demands only fall from their greatest values, so this ends at the fastest speeds that are possible."""
    for tank in tanks:
        tank.offer = np.inf if tank.content > 0 else tank.share * stations[tank.source].top
        tank.demand = np.inf if tank.content < tank.capacity else tank.quantity * stations[tank.target].top
    for sweep in range(_MOST_SWEEPS):
        change = 0.0
        for i in range(len(stations)):
            station = stations[len(stations) - 1 - i if sweep % 2 else i]
            change += _serve_outputs(station, tanks) + _serve_inputs(station, tanks)
            if station.first_need != NONE:
                change += _serve_needs(station, tanks)
        if change < _TOLERANCE:
            return True
    return False


@inner_kernel
def _serve_outputs(station: Record, tanks: Records) -> float:
    """Fluid splits in fixed shares, so any full output holds back the offers to the others."""
    supply, b = np.inf if station.first_input == NONE else 0.0, station.first_input
    while b != NONE:
        supply += tanks[b].offer
        b = tanks[b].next_input
    b = station.first_need
    while b != NONE:
        supply, b = min(supply, tanks[b].offer / tanks[b].quantity), tanks[b].next_input
    # A station has either kind of list, and in a fluid a disassembly is a split whose shares are all 1.
    first_output = min(station.first_output, station.first_fill)
    least, runner_up, b = np.inf, np.inf, first_output
    while b != NONE:
        allowed = tanks[b].demand / tanks[b].share
        least, runner_up = min(least, allowed), min(runner_up, max(least, allowed))
        b = tanks[b].next_output
    station.supply, station.room, station.speed = supply, least, min(station.top, min(supply, least))
    change, b = 0.0, first_output
    while b != NONE:
        tank = tanks[b]
        if tank.offer < np.inf:
            others = runner_up if tank.demand / tank.share == least else least
            offer = tank.share * min(station.top, min(supply, others))
            change += abs(offer - tank.offer) / (1 + offer)
            tank.offer = offer
        b = tank.next_output
    return change


@inner_kernel
def _serve_inputs(station: Record, tanks: Records) -> float:
    change, b = 0.0, station.first_input
    while b != NONE:
        tank = tanks[b]
        if tank.demand < np.inf:
            demand = max(min(station.top, station.room) - tank.ahead, 0.0)
            change += abs(demand - tank.demand) / (1 + demand)
            tank.demand = demand
        b = tank.next_input
    return change


@inner_kernel
def _serve_needs(station: Record, tanks: Records) -> float:
    """An assembly takes from a full tank no faster than its other tanks supply it."""
    change, b = 0.0, station.first_need
    while b != NONE:
        tank = tanks[b]
        if tank.demand < np.inf:
            speed, other = min(station.top, station.room), station.first_need
            while other != NONE:
                if other != b:
                    speed = min(speed, tanks[other].offer / tanks[other].quantity)
                other = tanks[other].next_input
            change += abs(tank.quantity * speed - tank.demand) / (1 + tank.quantity * speed)
            tank.demand = tank.quantity * speed
        tank.drain = tank.quantity * station.speed
        b = tank.next_input
    return change


@inner_kernel
def _share_out(station: Record, tanks: Records, longest_step: float) -> float:
    """Drain the inputs in order of priority, and move each full one's `ahead` towards the offers before it.

    Where branches of one split meet again, a whole move overshoots; so the step shrinks each time that it turns.
    """
    change, offered, b = 0.0, 0.0, station.first_input
    while b != NONE:
        tank = tanks[b]
        move = offered - tank.ahead
        if tank.demand < np.inf and move != 0:
            tank.step = tank.step / 2 if move * tank.last_move < 0 else min(tank.step * 1.2, longest_step)
            tank.ahead, tank.last_move = tank.ahead + tank.step * move, move
            change += abs(move) / (1 + offered)
        tank.drain = min(max(station.speed - offered, 0.0), tank.offer)
        offered = min(offered + tank.offer, station.top)
        b = tank.next_input
    return change
