"""The constants that no argument fixes. `python -m tools.calibrate` fits them to simulations of generated lines."""

from typing import NamedTuple


class Constants(NamedTuple):
    """docs/methods.md gives the reasoning. Durations are relative to the line's typical stop."""

    #: Two modes stand best for the stops between this many times the buffer's worth and this many typical stops.
    resolution: float = 4.6
    longest: float = 0.23
    #: How much the stops that follow a passed-on stop lengthen it; the buffer, in stops' worth, from which they do;
    #: and how much less if the machine that they reach is often coupled to another buffer, or seldom waits for one.
    clustering: float = 36.0
    cluster_room: float = 1.1
    cluster_relief: float = 3.8
    cluster_balance: float = 0.053
    #: The share of that which goes to a short stop.
    cluster_short: float = 0.35
    #: How soon a coupling ends where the machine is the slower of the two, and where another buffer takes it over.
    uncoupling: float = 1700.0
    takeover: float = 0.9
    #: Slowing comes in spells. How soon that fades as a machine is slowed all the time, and how long they last, in
    #: the worth of the buffer that they come through.
    spell_fading: float = 3.2
    spell_length: float = 4.8
    #: How fast a faster machine brings the level back, as far as overlapping stops are concerned.
    overlap_drift: float = 0.73
    #: The share of a machine's idle time that each of its buffers can use, if it has several.
    idle_share: float = 0.68
    #: In the synchronous model, how much more often stops overlap if one of them is remote.
    overlap_remote: float = 1.8
    #: How much two independent planned stops overlap, relative to the chance that one begins while the buffers drain.
    planned_overlap: float = 0.5
    #: The most of a buffer's swing that is reserved for planned stops, and how much the failures of its two machines,
    #: and the spare time of the quicker, lower that.
    planned_reserve: float = 0.9
    planned_failures: float = 0.57
    planned_slack: float = 0.34
    #: Where parts pass from hand to hand at random times: the share of the slack of whole parts that is lost.
    handover_loss: float = 0.12
    #: The share of the cycles spent on other routes that counts as pauses; the rest slows the machine evenly.
    split_pauses: float = 0.58
    merge_pauses: float = 0.29
    #: The variance, per part, that an output of a split gains where the other outputs hold the machine up.
    split_interference: float = 2.4
    #: Where branches meet again: a later input's pauses, in cycles of the merge; and how much the other inputs'
    #: cycles hold up the first.
    merge_pause: float = 2.3
    merge_wait: float = 1.2
    #: The share of a branch's short gaps in which the others still bring parts, and how soon a stop of the merge counts
    #: as having come round through them.
    branch_cover: float = 0.46
    branch_return: float = 0.97
    #: How long an input of its own origin waits for those ahead, relative to their gaps.
    turn_length: float = 36.0
    #: The pallets and free places that a ring gains from overlapping stops, for each machine that is down on average.
    ring_overlap: float = 3.6
    #: A ring's depth is its length times the typical stops that its pallets and places can absorb. Stops cluster as on
    #: an open line beyond the first depth. Below the second, each buffer is worth this much more.
    ring_depth: float = 3.9
    ring_gain_depth: float = 110.0
    ring_gain: float = 0.29
    #: How strongly the levels of a ring are drawn towards its pallets.
    ring_pull: float = 4.7


FITTED = Constants()
