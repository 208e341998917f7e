"""Verification: the evaluator that has the last word, which is mostly simulation, checks and corrects an answer."""
