"""The constants that no argument fixes. `python -m tools.calibrate` fits them to simulations of generated lines."""

from typing import NamedTuple


class Constants(NamedTuple):
    """docs/methods.md gives the reasoning. Durations are relative to the line's typical stop."""

    #: Two modes stand best for the stops between this many times the buffer's worth and this many typical stops.
    resolution: float = 10.0
    longest: float = 0.25
    #: How much the stops that follow a passed-on stop lengthen it; the buffer, in stops' worth, from which they do;
    #: and how much less if the machine that they reach is often coupled to another buffer, or seldom waits for one.
    clustering: float = 17.0
    cluster_room: float = 0.83
    cluster_relief: float = 4.6
    cluster_balance: float = 0.099
    #: How soon a coupling ends where the machine is the slower of the two, and where another buffer takes it over.
    parting: float = 46.0
    takeover: float = 0.32
    #: Slowing comes in spells. How soon that fades as a machine is slowed all the time; how large the other buffer must
    #: be, beside this one, for its spells to show; and how long they last, in that buffer's worth.
    spell_fading: float = 5.4
    spell_reach: float = 0.43
    spell_length: float = 0.87
    #: A machine makes up for fewer of its stops as they take more of its spare time, and of its other buffers' room.
    catch_up_load: float = 4.1
    catch_up_room: float = 3.5
    #: In the synchronous model, how much more often stops overlap if one of them is remote.
    remote_overlap: float = 2.8
    #: The duration of the random stop that stands for a planned one, as a share of that.
    planned: float = 0.43
    #: The share of the cycles spent on other routes that counts as pauses; the rest slows the machine evenly.
    split_pauses: float = 0.5
    merge_pauses: float = 0.22
    #: The variance, per part, that an output of a split gains where the other outputs hold the machine up.
    split_rivalry: float = 3.6
    #: Where branches meet again: a later input's pauses, in cycles of the merge; and the share of the other inputs'
    #: cycles that the first has to wait out.
    merge_pause: float = 2.7
    merge_wait: float = 0.46
    #: The share of a branch's short gaps in which the others still bring parts, and how soon a stop of the merge counts
    #: as having come round through them.
    branch_cover: float = 0.58
    branch_echo: float = 1.1
    #: How long an input of its own origin waits for those ahead, relative to their gaps.
    turn_length: float = 23.0
    #: The pallets and free places that a ring gains from overlapping stops, for each machine that is down on average.
    ring_overlap: float = 3.3
    #: A ring's depth is its length times the typical stops that its pallets and places can absorb. Stops cluster as on
    #: an open line beyond the first depth. Below the second, each buffer is worth this much more.
    ring_depth: float = 8.3
    ring_gain_depth: float = 190.0
    ring_gain: float = 0.25
    #: How strongly the levels of a ring are drawn towards its pallets.
    ring_pull: float = 4.9


FITTED = Constants()
