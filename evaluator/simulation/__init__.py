"""Simulation: three engines (`recursion`, `events`, `fluid`) under one driver (`experiment`)."""
