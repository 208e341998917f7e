"""The live page: `bufopt serve`.

A request passes `guard` and `requests` to `routes`. These run `actions` on the one `session`, and answer with its
`views`. The session holds the user's work and its history, the `live` figures of the line on show, and the jobs.

The work is built in three layers: the user's `tables`, today's line and its `scenarios`, and the `questions` about
them. `static/` has the browser's side, which knows no rule of a line.
"""
