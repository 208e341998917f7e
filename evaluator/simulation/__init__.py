"""Simulation: three engines (`lanes`, `events`, `fluid`) under one driver (`experiment`)."""
