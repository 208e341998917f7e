"""What is said about a result. The terminal and the HTML page both show this one description."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

PAGE_SUFFIXES = (".html", ".htm")
_NUMBER = re.compile(r"[-+]?\d[\d,.]*(e[-+]\d+)?%?|-?")


@dataclass(frozen=True)
class Table:
    """Cells are finished text. `remarks` stand under the table. A terminal shows only the `top` rows, if given."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    remarks: Sequence[str] = ()
    top: int | None = None
    #: The positions of the rows that the page highlights.
    marked: Sequence[int] = ()

    @property
    def text_columns(self) -> list[bool]:
        """Which columns hold words, and so are aligned to the left."""
        return [not all(_NUMBER.fullmatch(row[i]) for row in self.rows) for i in range(len(self.columns))]


class Chart(NamedTuple):
    """A figure of the page. It is drawn only when it is wanted, so that plain text does not wait for Plotly."""

    name: str
    title: str
    caption: str
    draw: Callable[[], "Figure"]


class Measure(NamedTuple):
    """A key figure, beside what it was `before`. `remark` qualifies it, and `context` ends its line in a terminal."""

    label: str
    value: str
    unit: str = ""
    before: str = ""
    remark: str = ""
    context: str = ""


class Cover(NamedTuple):
    """What follows the headline and the measures on a first page that is to be signed."""

    tables: Sequence[Table]
    #: A few sentences under each heading.
    sections: Mapping[str, Sequence[str]]
    #: Those of the summary's warnings that stand on this page.
    warnings: Sequence[str]


@dataclass
class Summary:
    """`headline` is the answer in a sentence and `measures` the same in figures; a terminal prefers the figures.

    `details` follow the answer, `warnings` cast doubt on it, and `notes` say how it was found. Only the page has room
    for `charts`, for the `appendix` of long tables, for the model's `assumptions`; and for a `cover`, which is
    made only when it is wanted.
    """

    title: str
    headline: str
    measures: list[Measure] = field(default_factory=list)
    details: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    appendix: list[Table] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    cover: Callable[[], Cover] | None = None
