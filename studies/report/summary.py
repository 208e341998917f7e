"""What is said about a result. The terminal and the HTML page both show this one description."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_NUMBER = re.compile(r"[-+]?\d[\d,.]*(e[-+]\d+)?%?( .*)?|-?")


@dataclass(frozen=True)
class Table:
    """Cells are finished text. `remarks` stand under the table."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    remarks: Sequence[str] = ()

    @property
    def text_columns(self) -> list[bool]:
        """Which columns hold words, and so are aligned to the left."""
        return [not all(_NUMBER.fullmatch(row[i]) for row in self.rows) for i in range(len(self.columns))]


class Chart(NamedTuple):
    """A figure of the page. It is drawn only when a page is written, because Plotly is slow to import."""

    title: str
    caption: str
    draw: Callable[[], "Figure"]


@dataclass
class Summary:
    """`headline` is the answer and `details` follow it; `warnings` cast doubt on it; `notes` say how it was found."""

    title: str
    headline: str
    details: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
