"""The check of an answer by simulation."""
