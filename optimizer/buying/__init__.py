"""Which upgrades to buy. Each choice of them is a line of its own, whose buffers the ordinary searches size."""
