"""Compilation, vector lanes, linear algebra and acceleration. Nothing here knows of production lines."""
