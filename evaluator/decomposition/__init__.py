"""Fast approximations that solve a line as one two-machine block for each buffer."""
