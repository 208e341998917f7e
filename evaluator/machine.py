"""A station and the ways in which it fails."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from evaluator.errors import Faults, InputError, shown
from evaluator.limits import MAX_BATCH, MAX_COUNT, MAX_CV, MAX_FAILURE_MODES

FAILURE_KEYS = ("mtbf", "mttr", "p", "r", "availability")
_DEFAULTS = {"batch": 1, "count": 1, "repair_cv": 1.0, "cycle_cv": 0.0, "scrap": False}
MACHINE_KEYS = ("name", "cycle_time", "rate", *FAILURE_KEYS, "failures", *_DEFAULTS)


@dataclass(frozen=True)
class Failure:
    """One failure mode: the mean working time between its failures, and the mean time to repair one."""

    mtbf: float
    mttr: float
    #: Whether the mode was written as `p` and `r`, so that it is saved that way.
    as_rates: bool = field(default=False, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        with Faults() as faults:
            for key in ("mtbf", "mttr"):
                object.__setattr__(self, key, faults.number(key, getattr(self, key)))

    def to_dict(self) -> dict[str, float]:
        return {"p": 1 / self.mtbf, "r": 1 / self.mttr} if self.as_rates else {"mtbf": self.mtbf, "mttr": self.mttr}


def _read_failure(data: Any) -> list[Failure]:
    """The mode that one of the three spellings describes; none where it says that the machine never fails."""
    if isinstance(data, Failure):
        return [data]
    with Faults() as faults:
        given = faults.table(data, FAILURE_KEYS)
        if given.keys() == {"mtbf", "mttr"}:
            return [Failure(faults.number("mtbf", given["mtbf"]), faults.number("mttr", given["mttr"]))]
        if given.keys() == {"p", "r"}:
            p, r = (0 if given["p"] == 0 else faults.number("p", given["p"])), faults.number("r", given["r"])
            return [Failure(1 / p, 1 / r, as_rates=True)] if p else []
        if given.keys() == {"availability", "mttr"}:
            up, mttr = (
                faults.number("availability", given["availability"], most=1),
                faults.number("mttr", given["mttr"]),
            )
            return [Failure(mttr * up / (1 - up), mttr)] if up < 1 else []
        if given not in ({}, {"p": 0}, {"availability": 1}):
            found = " and ".join(f"{key} = {shown(value)}" for key, value in given.items())
            faults.add(f"a failure mode has {found}; give mtbf and mttr, or p and r, or availability and mttr.")
    return []


@dataclass(frozen=True, init=False)
class Machine:
    """A station. It takes the keys of a line file's machine, and keeps them as a cycle time and failure modes.

    `count` identical machines work in parallel, each on `batch` parts a cycle. `cycle_cv` and `repair_cv` are
    coefficients of variation. Parts that leave the line at a `scrap` machine are not counted as throughput.
    """

    name: str
    cycle_time: float
    failures: tuple[Failure, ...]
    batch: int
    count: int
    repair_cv: float
    cycle_cv: float
    scrap: bool

    def __init__(
        self,
        name: str = "",
        *,
        cycle_time: float | None = None,
        rate: float | None = None,
        mtbf: float | None = None,
        mttr: float | None = None,
        p: float | None = None,
        r: float | None = None,
        availability: float | None = None,
        failures: Sequence[Failure | Mapping[str, float]] = (),
        batch: int = 1,
        count: int = 1,
        repair_cv: float = 1.0,
        cycle_cv: float = 0.0,
        scrap: bool = False,
    ) -> None:
        with Faults() as faults:
            if rate is not None and cycle_time is not None:
                faults.add(f"cycle_time is {shown(cycle_time)} and rate is {shown(rate)}; give only one of them.")
            elif rate is not None:
                cycle_time = 1 / faults.number("rate", rate)
            elif cycle_time is None:
                faults.add("the cycle time is missing; give cycle_time or rate.")
            if not isinstance(scrap, bool):
                faults.add(f"scrap is {shown(scrap)}; it must be true or false.")
            modes: list[Failure] = []
            try:
                modes += _read_failure(dict(zip(FAILURE_KEYS, (mtbf, mttr, p, r, availability))))
            except InputError as error:
                faults.found += error.faults
            listed = faults.items("failures", failures, most=MAX_FAILURE_MODES)
            if modes and listed:
                faults.add("it has a list of failures and one more beside it; move that one into the list.")
            for number, mode in enumerate(listed, 1):
                with faults.at(f"failure mode {number}"):
                    modes += _read_failure(mode)
            self.__dict__.update(
                name=faults.text("name", name),
                cycle_time=1.0 if cycle_time is None else faults.number("cycle_time", cycle_time),
                failures=tuple(modes),
                batch=faults.whole("batch", batch, least=1, most=MAX_BATCH),
                count=faults.whole("count", count, least=1, most=MAX_COUNT),
                repair_cv=faults.number("repair_cv", repair_cv, least=0, most=MAX_CV),
                cycle_cv=faults.number("cycle_cv", cycle_cv, least=0, most=MAX_CV),
                scrap=scrap,
            )

    @cached_property
    def downtime_ratio(self) -> float:
        """Time under repair for each unit of time at risk of failing."""
        return sum(mode.mttr / mode.mtbf for mode in self.failures)

    @property
    def availability(self) -> float:
        """The share of time that it works when nothing starves or blocks it."""
        return 1 / (1 + self.downtime_ratio)

    @property
    def mtbf(self) -> float | None:
        """The mean time between failures of any mode; None if it never fails."""
        return 1 / sum(1 / mode.mtbf for mode in self.failures) if self.failures else None

    @property
    def mttr(self) -> float | None:
        """The mean repair time over all failures; None if it never fails."""
        return self.mtbf and self.mtbf * self.downtime_ratio

    @property
    def isolated_rate(self) -> float:
        """Parts per time unit when nothing starves or blocks it."""
        return self.availability * self.batch * self.count / self.cycle_time

    def to_dict(self) -> dict[str, Any]:
        modes = [mode.to_dict() for mode in self.failures]
        return {
            "name": self.name,
            "cycle_time": self.cycle_time,
            **({"failures": modes} if len(modes) > 1 else modes[0] if modes else {}),
            **{key: getattr(self, key) for key, default in _DEFAULTS.items() if getattr(self, key) != default},
        }
