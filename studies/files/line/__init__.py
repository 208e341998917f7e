"""From tables to a line and back: the sheets Stations, Buffers, Settings and Upgrades."""
