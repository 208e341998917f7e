"""The decomposition of serial lines with exponential processing times. docs/exponential.md describes it.

Each buffer and its two machines form a Markov chain, a *block*. `method.py` runs the steps in order:

1. `stations.py` groups the failure modes, and builds each block's states (`phases.py`, `chain.py`).
2. `zones.py` applies the capacities, and picks a solver for each block: `elimination.py`, `relaxation.py` or
   `bridge.py`.
3. `sweeps.py` solves the blocks in turn, and each hands transition rates to its neighbours (`block.py`), until their
   flows agree. `balancing.py` speeds that up.
4. `bunching.py` corrects the throughput of long lines.

The words used throughout:

phase
    A machine's state as one buffer sees it: down, or up with a coarse view of its other buffer.
context
    The same machine's phase as its other buffer sees it.
move, jump
    A change of phase; and the change of the level when a batch is finished.
table
    The rates of a machine's moves, for each context.
lanes
    One number for each of eight designs, which the processor handles at once.
"""
