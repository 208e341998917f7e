"""From a line and what its counters say to a line that reproduces them.

`corrections` says how a station may be changed and how far, `matching` finds changes by simulation, and `api` ranks and
describes them.
"""
