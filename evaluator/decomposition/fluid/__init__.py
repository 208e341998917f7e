"""The decomposition of lines with fixed cycle times, of any shape. docs/methods.md has its equations.

`estimates.py` runs the steps in order:

1. `graph.py` and `equivalent.py` turn a line into arrays, and each station into one plain fluid machine.
2. `planned_stops.py` and `tanks.py` apply a design to them.
3. `sweeps.py` solves a two-machine line for each buffer (`block.py`) until all agree. `pseudo_machine.py`, `waits.py`
   and `links.py` have the decomposition equations; `routes.py` adds splits and merges, and `rings.py` pallets.
4. `metrics.py` reads the results, and `level_correction.py` refines the levels.

The words used throughout:

block
    The two-machine line that stands for one buffer and all that lies on either side of it.
side, pseudo-machine
    One of a block's two machines: the real one, with the waits that its other buffers cause as further stops.
end
    Where a buffer meets a machine. Buffer b has the ends 2b, at its source, and 2b + 1, at its target.
tank
    A buffer as the fluid sees it: its places, less those that cannot absorb stops.
pace
    A machine's time per part while it runs. `takt` is the slowest pace of the line.
nominal
    Counted per part that leaves the line, so that scrap, shares and quantities only rescale.
coupled
    Running at a neighbour's pace and sharing its stops, because the buffer between them is empty or full.
ring
    The buffers that one set of pallets goes round.
lanes
    One number for each of eight designs, which the processor handles at once.
"""
