"""The simulator's tuning numbers, each with what it trades. None of them changes what is simulated."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RunParams:
    """How a run grows. It is cut into segments of equal length, the batches of the method of batch means."""

    #: A run has from half of this many segments to all of them; as it grows, they merge in pairs. More segments give
    #: the control variates more data, and take more time to tally.
    most_segments: int = 24
    #: The warm-up of a run of `most_segments`.
    warm_up_segments: int = 2
    #: The segments of a run whose length is fixed.
    fixed_segments: int = 16
    #: The share of the budget that may go into waiting for steady levels. Between equally fast machines, the level of a
    #: large buffer may never get there.
    steady_state_share: float = 0.15
    #: The WIP is known less well than the throughput. Its half-width is brought within so many times the precision, as
    #: far as so many seconds of work allow.
    wip_leeway: float = 4
    wip_seconds: float = 0.5
    #: The same for the fill rate and the share of calls on time, whose half-widths count in percentage points. They
    #: converge far more slowly. A high level is also refined until its half-width is within `missed_share` of what it
    #: misses, or within `least_service_error` times the precision.
    service_leeway: float = 1.5
    missed_share: float = 0.2
    least_service_error: float = 0.25
    service_seconds: float = 8.0
    #: A result says how well its service is known if the demand takes more than this share of what the line can make.
    high_load: float = 0.97
    #: A line counts as keeping up if its customers find a full buffer in this share of the replications.
    caught_up_share: float = 0.9
    #: A stage aims at this multiple of the length that seems needed, so that it is the last.
    margin: float = 1.2
    #: No stage is more than so many times the last, since a short run's estimate of the variance is rough.
    most_growth: float = 8


@dataclass(frozen=True)
class PlanningParams:
    """How long the first stage of a run is planned, from the line alone."""

    #: A mode must fail this often, over all replications, for the spread between them to show its effect.
    enough_failures: int = 100
    #: The warm-up lasts so many of the longest repairs, and so many of the largest batches.
    warm_up_repairs: int = 3
    warm_up_batches: int = 50
    #: The warm-up is at most this share of a run.
    warm_up_share: float = 1 / 12
    #: For each station, control variates leave about this share of the variance of a line without buffers. A line
    #: counts as having at least `fewest_stations`.
    left_by_controls: float = 0.015
    fewest_stations: int = 5
    #: The warm-up allows for a backlog's slow recovery, but by no more parts than this. Longer runs warm up longer.
    longest_recovery: float = 10_000
    #: A run that stays too short whatever is spent gets only this share of its budget.
    hopeless_share: float = 0.02
    #: A run covers whole periods of the planned stops as long as these come to no more parts than this.
    longest_period: int = 2_000
    #: A stop that costs this many parts sets the period however long, as lots do: averaging it out would take longer.
    long_stop: int = 50
    #: An interval that is no whole number of parts may become one in so many repetitions.
    most_repetitions: int = 24


@dataclass(frozen=True)
class ControlVariateParams:
    """The ridge regression of the totals on the controls."""

    #: The replications are split into so many groups, and each is corrected with weights fitted on the others.
    folds: int = 8
    #: More controls explain more, but each weight has an error of its own, and the fit costs their number cubed.
    most_controls: int = 96
    segments_per_control: int = 4
    #: Controls are in units of time, so a weight lies between 0 and 1. With a prior spread of 0.3 for each, and a fifth
    #: of the variance left unexplained, this is the ridge for each unit of the variance of a segment's length.
    ridge: float = 2.0
    #: The sum of all controls is one more, scaled by this, so that the ridge holds it back less. That helps short runs.
    common_weight: float = 3.0


@dataclass(frozen=True)
class SteadyStateParams:
    """The tests of whether the levels have forgotten the start, and the start itself."""

    #: Levels are compared between so many stretches of a run.
    stretches: int = 8
    #: A change of a level is a trend if it exceeds so many standard errors, and this share of the level.
    trend_errors: float = 4.5
    least_change: float = 0.01
    #: A level wanders if neighbouring stretches are more correlated. A stretch is then under 2.5 relaxation times.
    most_correlation: float = 0.3
    #: A smaller buffer fills during an ordinary warm-up. A larger one starts full if it fills in a pilot run.
    large_buffer: int = 5_000
    pilot_replications: int = 8
    pilot_steps: float = 3e7


@dataclass(frozen=True)
class DemandParams:
    """The short simulation that finds what a line can make for a customer."""

    replications: int = 8
    #: Its precision, which is that of the reported load; and the precision and the work up to which it goes on while
    #: the load is within so many half-widths of 1.
    precision: float = 0.005
    finest_precision: float = 0.0005
    seconds: float = 1.5
    half_widths: float = 1.5
    #: Another customer who gets this share of its demand holds back the parts that come in a fixed ratio to its own.
    fully_used: float = 0.99


@dataclass(frozen=True)
class VariationParams:
    """The run behind `variation`."""

    replications: int = 8
    #: The periods of all replications together. With 4,000, a share of 5% is known to about 0.7 points.
    periods: int = 4_000
    #: Fewer are simulated where they would take more seconds of work, but at least so many in each replication. If even
    #: those take `longest_overrun` times as long, the period is refused.
    seconds: float = 4.0
    fewest_periods: int = 2
    longest_overrun: float = 15
    #: The driver's own work for a period.
    period_seconds: float = 1e-4
    #: At least so many parts pass from one measured period to the next.
    fewest_parts: int = 100
    #: The warm-up is that of a run of this precision, with so many more parts for each place, up to a limit.
    precision: float = 0.005
    warm_up_places: int = 20
    longest_warm_up: int = 100_000


@dataclass(frozen=True)
class SampleWeekParams:
    """The sample week, and the log of parts."""

    #: The moments at which the levels are read: one every five minutes of a week.
    points: int = 2_016
    #: The sample is shorter than a week if that has more parts; and it has so many if the line has no time unit.
    most_parts: int = 300_000
    parts_without_unit: int = 2_000
    #: The warm-up, as for `VariationParams`.
    precision: float = 0.01
    warm_up_places: int = 20
    #: The run goes on for this share of the sample, so that the stops which are under way come to their end.
    run_on: float = 0.3
    #: A log looks for a deadlock after the time for so many parts.
    log_step: int = 5_000


@dataclass(frozen=True)
class EngineCosts:
    """Measured work, in steps of about a nanosecond. Budgets count these, so a result is the same on every computer."""

    #: A machine's cycle in the recursion, for each replication, and in the event engine.
    recursion_cycle: float = 1.2
    event_cycle: float = 35
    failure: float = 40
    #: Finding an operator for a cycle; a customer's or supplier's call; and a part's delivery in the recursion.
    operator: float = 30
    call: float = 25
    delivery_in_recursion: float = 8
    change_of_shift: float = 100
    #: Following each part for a record makes the event engine so many times slower.
    recording: float = 1.8
    #: The draw of a cycle time.
    gamma_draw: float = 60
    exponential_draw: float = 16
    exponential_draw_in_lanes: float = 4
    #: Events skip over a repair, where `cycles.py` steps through it. That pays where a repair lasts more cycles than
    #: this, or where repairs cost more than so many cycles for each part.
    longest_stepped_repair: float = 100_000
    most_stepped_loss: float = 10


RUN = RunParams()
PLANNING = PlanningParams()
CONTROLS = ControlVariateParams()
STEADY_STATE = SteadyStateParams()
DEMAND = DemandParams()
VARIATION = VariationParams()
SAMPLE_WEEK = SampleWeekParams()
COSTS = EngineCosts()
