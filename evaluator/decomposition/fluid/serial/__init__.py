"""Decompositions of serial deterministic, continuous and synchronous lines."""
