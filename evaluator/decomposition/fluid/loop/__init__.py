"""Decomposition of synchronous closed loops."""
