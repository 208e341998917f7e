"""The decomposition of lines with fixed cycle times, as fluids."""
