"""Designs to metrics: one protocol, the evaluators that keep it, and the cache through which searches use them."""
