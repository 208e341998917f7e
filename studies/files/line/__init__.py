"""From tables to a line and back.

`reading` is the way in, and `assembly` puts the sheets together. A station table passes `column_checks`,
`station_rows`, `figures`, `stations` and `people`; `station_columns` has its headers. The other sheets are read by
`buffers`, `callers`, `settings`, `changeovers` and `changes`, and `unread` names what is left. `writing` is the way
out, through `grids` and `excel`.
"""
