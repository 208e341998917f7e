"""TEMPORARY, until the evaluator ranks improvements."""

from typing import Any

import evaluator

Improvement = Any
improvements: Any = getattr(evaluator, "improvements", lambda *_: ())
