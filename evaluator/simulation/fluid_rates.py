"""The speed of every station of a fluid line, given which machines are up and which tanks are empty or full.

An empty tank passes on what its source could supply, and a full one what its target could take. Each station works
these out from its other tanks, until nothing changes. On a serial line one sweep each way is enough.
"""

import numpy as np

from evaluator.simulation.draws import inner_kernel, lean_kernel
from evaluator.simulation.engine import BUFFER, NONE, STATION, Record, Records, record_type

# `top` is the speed of the machines that are up; `supply` and `room` are the speeds that the tanks on each side allow.
FLUID_STATION = record_type("top supply room speed", base=STATION)
# `offer` is infinite unless the tank is empty, and `demand` unless it is full. `drain` is the flow out of it.
TANK = record_type("offer demand drain net step last_move", base=BUFFER)

_TOLERANCE = 1e-11
_MOST_SWEEPS = 5_000


@lean_kernel
def balance(stations: Records, tanks: Records) -> bool:
    """Set each station's speed and each tank's drain. False if they did not converge."""
    for tank in tanks:
        tank.offer = np.inf if tank.content > 0 else tank.share * stations[tank.source].top
        tank.demand = np.inf if tank.content < tank.capacity else stations[tank.target].top
        tank.step, tank.last_move = 1.0, 0.0
    for sweep in range(_MOST_SWEEPS):
        change = 0.0
        for i in range(len(stations)):
            station = stations[len(stations) - 1 - i if sweep % 2 else i]
            change += _serve_outputs(station, tanks) + _serve_inputs(station, tanks)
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
    least, runner_up, b = np.inf, np.inf, station.first_output
    while b != NONE:
        allowed = tanks[b].demand / tanks[b].share
        least, runner_up = min(least, allowed), min(runner_up, max(least, allowed))
        b = tanks[b].next_output
    station.supply, station.room, station.speed = supply, least, min(station.top, min(supply, least))
    change, b = 0.0, station.first_output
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
    """Each input gets what those of higher priority leave over."""
    change, wanted, b = 0.0, min(station.top, station.room), station.first_input
    while b != NONE:
        tank = tanks[b]
        if tank.demand < np.inf:
            # Where branches of one split meet again, a demand overshoots; so its step shrinks each time that it turns.
            move = wanted - tank.demand
            tank.step = tank.step / 2 if move * tank.last_move < 0 else min(tank.step * 1.1, 1.0)
            tank.demand, tank.last_move = wanted - (1 - tank.step) * move, move
            change += abs(move) / (1 + wanted)
        tank.drain = min(wanted, tank.offer)
        wanted -= tank.drain
        b = tank.next_input
    return change
