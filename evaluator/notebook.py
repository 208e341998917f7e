"""How results show in a notebook."""

import html
from collections.abc import Iterable


def html_table(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """All text is escaped."""
    return f"<table>{_row('th', header)}{''.join(_row('td', row) for row in rows)}</table>"


def _row(tag: str, values: Iterable[object]) -> str:
    texts = (f"{x:.5g}" if isinstance(x, float) else "" if x is None else str(x) for x in values)
    return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"
