"""Decomposition of synchronous lines with splits, merges, scrap and rework."""
