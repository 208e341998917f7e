"""The decomposition of serial lines with exponential processing times."""
