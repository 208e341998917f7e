"""What the optimiser returns."""
