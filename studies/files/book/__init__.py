"""A workbook that holds a whole line, in the sheets Stations, Buffers, Settings and Upgrades."""
