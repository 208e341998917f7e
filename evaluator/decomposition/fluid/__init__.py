"""The decomposition of lines with fixed cycle times, of any shape: a two-machine block a buffer, and one iteration."""
