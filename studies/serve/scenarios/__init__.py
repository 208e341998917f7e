"""Today's line and its scenarios. A scenario is today plus a list of changes.

`work` holds them all, and decides to which an edit belongs. A `plan` is one scenario as a line, with its changes and
their costs. `building` adds to a line, by the forms in `steps`. The `store` keeps the work when the server ends.
"""
