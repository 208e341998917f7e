"""Discrete parts on any line: an event each time a machine finishes. `engine.py` is the way in."""
