"""The user's tables, which the page edits cell by cell and never replaces.

A `grid` is one sheet, and `columns` says what its columns mean. A `draft` is all sheets with the line that they
describe. `rewriting` carries a changed line back into the cells with a `writer`, and `export` makes a workbook.
"""
