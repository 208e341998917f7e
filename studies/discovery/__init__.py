"""A line from a log of parts, and such a log from a line.

`reading` turns the rows into `visits`, which `shifts` puts on the clock of scheduled time. `routes` follows each part
and makes up for missed scans. `flow` works out when each station had a part and room, from what `machines`, `buffers`
and `couplings` find. `cycles` divides the rest into cycles and stops, `model` builds the line, and `check` and
`bottlenecks` set it beside the log. `following` and `api` have the steps in order.
"""

from studies.discovery.api import discover
from studies.discovery.recording import write_log
from studies.discovery.result import Discovery

__all__ = ["Discovery", "discover", "write_log"]
