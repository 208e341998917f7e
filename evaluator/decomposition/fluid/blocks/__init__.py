"""What the decompositions of synchronous loops and networks share: stops, the two-machine block, the fixed point."""
