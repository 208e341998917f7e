"""Work that takes a while: questions about a scenario, the comparison of all, and the reading of logs.

`catalogue` has the questions and their forms, which are filled in to make `tasks`. `jobs` runs one task at a time in
a `worker` process, and its result becomes one of the `answers`, until `staleness` marks it.
"""
