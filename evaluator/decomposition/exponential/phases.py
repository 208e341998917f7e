"""The phases of a machine as one of its buffers sees it, and the moves between them.

A phase is the machine's own failure mode or, when it is up, a coarse view of its other buffer.
"""

from typing import NamedTuple

UPSTREAM, DOWNSTREAM = range(2)
#: The other buffer has plenty of parts (or room); will soon stop the machine; has stopped it while the neighbour works;
#: or has stopped it because of a repair elsewhere, with a phase for each time scale. The failure modes come last.
AMPLE, CLOSE, WAITING, STALLED = range(4)


class Move(NamedTuple):
    phase: int
    following: int
    #: Whether the machine finishes a batch as it moves.
    finishes: bool = False


class Phases(NamedTuple):
    """The phases of one machine towards one side. Time scales are numbered from 0, the shortest."""

    #: The time scale of each failure mode.
    modes: tuple[int, ...]
    #: The time scales of the repairs on that side that can stall it; None at the end of the line, where nothing can.
    remote: tuple[int, ...] | None

    @property
    def working(self) -> range:
        return range(CLOSE if self.remote is None else WAITING)

    @property
    def stopped(self) -> range:
        return range(self.working.stop, self.working.stop if self.remote is None else STALLED + len(self.remote))

    @property
    def down(self) -> range:
        return range(self.stopped.stop, self.stopped.stop + len(self.modes))

    @property
    def size(self) -> int:
        return self.down.stop

    def moves(self) -> list[Move]:
        """All that can happen. Only a finished batch stops a machine, and a stall ends by way of WAITING."""
        working, stalled = self.working, self.stopped[1:]
        moves = [Move(phase, other) for phase in working for other in (*working, *self.down) if other != phase]
        moves += [Move(mode, phase) for mode in self.down for phase in working]
        moves += [Move(AMPLE, phase, True) for phase in working]
        if self.stopped:
            moves += [Move(CLOSE, phase, True) for phase in (CLOSE, *self.stopped)]
            moves += [Move(WAITING, phase) for phase in (*working, *stalled)]
            moves += [Move(phase, WAITING) for phase in stalled]
        return moves

    def left_in(self, neighbour: "Phases") -> list[int]:
        """By phase: the phase in which the machine leaves a neighbour that it stops, towards the same side."""
        stalls = {scale: STALLED + i for i, scale in enumerate(neighbour.remote or ())}
        scales = (*(self.remote or ()), *self.modes)
        return [WAITING] * (self.size - len(scales)) + [stalls.get(scale, WAITING) for scale in scales]
