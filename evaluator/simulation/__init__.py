"""Simulation: four engines (`recursion`, `cycles`, `events`, `fluid`) under one driver (`experiment`)."""
