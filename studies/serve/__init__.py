"""The live page: `bufopt serve`.

A request passes `guard` and `requests` to `routes`, which change the one `session` and answer with its `views`. The
session holds the history of `draft`s (edited by `grid`), their `live` figures, and the `jobs` that answer `questions`
in a `worker` process. `static/` has the browser's side, which knows no rule of a line.
"""
