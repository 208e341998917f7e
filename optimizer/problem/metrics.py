"""The metrics of designs: one array with a row a design, and columns by name."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, overload

import numpy as np

from evaluator import Bools, Floats, Ints


class Metric(NamedTuple):
    """A number that only an evaluation gives, and that a `Problem` can limit."""

    #: Also the attribute that holds it in a `Performance`, in `Performances` and in the observations of a run.
    name: str
    #: The field of `Problem` that limits it.
    limit: str
    #: 1 if more is better, and -1 if less is.
    sign: int
    #: The half-width, as a share of the limit, at which a simulation can decide whether the limit holds.
    precision: float
    #: Whether it is reported even where the problem does not use it.
    always: bool = False
    #: A share of the parts or calls that a customer gets at once. The share that is missed falls about exponentially.
    is_service: bool = False
    #: A quantile is measured only by the check. A search takes it to be in proportion to the mean of this name.
    follows: str | None = None


#: In the order in which limits are blamed. Near saturation, 0.1% of throughput is worth many places.
METRICS = (
    Metric("wip", "max_wip", -1, 0.005, always=True),
    Metric("lead_time", "max_lead_time", -1, 0.005, always=True),
    Metric("lead_time_quantile", "max_lead_time", -1, 0.005, follows="lead_time"),
    Metric("throughput", "min_throughput", 1, 0.0007, always=True),
    Metric("output_quantile", "min_output", 1, 0.001, follows="throughput"),
    Metric("fill_rate", "min_fill_rate", 1, 0.003, is_service=True),
    Metric("on_time", "min_on_time", 1, 0.003, is_service=True),
)
SERVICES = tuple(metric.name for metric in METRICS if metric.is_service)


class Measure(NamedTuple):
    """A weighted sum of metrics. `kind` gives its unit. `sign` is 1 if more of it is better, and -1 if less is."""

    kind: str
    weights: Floats
    sign: int
    #: Whether it follows from the design alone, without an evaluation.
    known: bool

    def of(self, metrics: "Metrics") -> Any:
        """Its value for one design, or an array of them for several."""
        return metrics.values @ self.weights


class Columns:
    """The layout of a row, which is the same for every design of one problem.

    A row holds the sizes (capacities and pallets), the option picked for each other variable, the `known` metrics, the
    `evaluated` metrics and two flags. `level_limits` has the `max_level` of each buffer that has one, by position.
    """

    def __init__(
        self, sizes: int, picks: int, known: Sequence[str], evaluated: Sequence[str], level_limits: Mapping[int, float]
    ) -> None:
        first = sizes + picks
        self.index = {name: j for j, name in enumerate([*known, *evaluated, "unconverged", "unusable"], first)}
        self.sizes, self.picks, self.variables = slice(sizes), slice(sizes, first), slice(first)
        self.known = slice(first, first + len(known))
        self.evaluated = slice(self.known.stop, self.known.stop + len(evaluated))
        self.width, self.level_limits = first + len(self.index), level_limits
        #: The measures of service, and the quantiles, that this problem has.
        self.services = [name for name in SERVICES if name in self.index]
        self.quantiles = {each.name: each.follows for each in METRICS if each.follows and each.name in self.index}

    def measure(self, kind: str, terms: Mapping[str, float] | None = None, sign: int | None = None) -> Measure:
        """The metric named `kind`; or the sum of `terms`, each a metric's name and its weight."""
        weights = np.zeros(self.width)
        for name, weight in (terms or {kind: 1}).items():
            weights[self.index[name]] = weight
        sign = sign or next((metric.sign for metric in METRICS if metric.name == kind), -1)
        return Measure(kind, weights, sign, not weights[self.evaluated].any())


class Metrics:
    """The row of one design, or the rows of several. `metrics["wip"]` is a column; any other index selects rows."""

    __slots__ = ("columns", "values")

    def __init__(self, columns: Columns, values: Floats) -> None:
        self.columns, self.values = columns, values

    @staticmethod
    def stack(*parts: "Metrics") -> "Metrics":
        return Metrics(parts[0].columns, np.vstack([part.values for part in parts]))

    @overload
    def __getitem__(self, key: str) -> Any: ...
    @overload
    def __getitem__(self, key: int | slice | Ints | Bools | Sequence[int] | None) -> "Metrics": ...
    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return self.values.T[self.columns.index[key]]
        return Metrics(self.columns, self.values[key])

    def __setitem__(self, name: str, values: Any) -> None:
        self.values[..., self.columns.index[name]] = values

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator["Metrics"]:
        return (Metrics(self.columns, row) for row in self.values)

    def copy(self) -> "Metrics":
        return Metrics(self.columns, self.values.copy())

    @property
    def sizes(self) -> Floats:
        """Each buffer's capacity, and then the pallets of each loop."""
        return self.values[..., self.columns.sizes]

    @property
    def picks(self) -> tuple[int, ...]:
        """Of one design: the position of its option in each group of upgrades and each decision."""
        return tuple(map(int, self.values[self.columns.picks]))

    @property
    def key(self) -> bytes:
        """Identifies one design."""
        return self.values[self.columns.variables].tobytes()

    @property
    def evaluated(self) -> Floats:
        return self.values[..., self.columns.evaluated]

    @property
    def usable(self) -> Any:
        """False for a design that deadlocks, or has a size that is not allowed."""
        return self["unusable"] == 0

    @property
    def converged(self) -> Any:
        return self["unconverged"] == 0
