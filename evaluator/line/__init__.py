"""The frozen description of a line: its keys, rules, flows and deadlocks, its units, and changes to it by name.

The names here are shared with the other packages. They are not public, unless `evaluator.__all__` has them.
"""

from evaluator.line.buffer import BUFFER_KEYS
from evaluator.line.callers import Caller, Customer, Supplier
from evaluator.line.changes import changed, rebuilt, without_options
from evaluator.line.decisions import decided, entry_today
from evaluator.line.description import Line
from evaluator.line.distributions import DISTRIBUTIONS
from evaluator.line.entries import Decision, PlannedStop, Product, Upgrade
from evaluator.line.errors import Entry, Fault, Place
from evaluator.line.failures import FAILURE_KEYS
from evaluator.line.keys import FrozenTable, Key, as_table, checked_fields, key, keys_of
from evaluator.line.limits import MAX_CREWS, MAX_ENTRIES_OF_A_DECISION
from evaluator.line.machine import MACHINE_KEYS
from evaluator.line.measured import Comparison, MeasuredFigure, is_measured, without_measurements
from evaluator.line.pallets import PalletLoop, pallet_loops
from evaluator.line.periods import period_length
from evaluator.line.plant_units import (
    PLANT_UNIT_KEYS,
    Amount,
    as_written,
    check_pitches,
    drain_rates,
    in_parts,
    is_chain,
    needs_own_units,
    packs_in,
    sized_buffer,
    speeds,
    with_plainer_units,
)
from evaluator.line.schedule import WEEK, Schedule
from evaluator.line.structure import LINE_KEYS
from evaluator.line.targets import Target, read_targets
from evaluator.line.units import (
    PERIOD_WORDS,
    PERIODS,
    SECONDS,
    TIME_UNITS,
    TIME_WORDS,
    WrittenUnits,
    calendar_question,
    in_line_units,
    read_quantity,
    seconds_in,
)
from evaluator.line.upgrades import upgraded
from evaluator.line.variants import callers_as_stations, saturated
