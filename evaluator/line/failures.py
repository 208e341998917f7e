"""The ways in which a machine fails, and the three ways of writing one."""

from dataclasses import dataclass, field
from typing import Any

from evaluator.line.errors import Faults, shown
from evaluator.line.keys import Key

FAILURE_KEYS = {
    key.name: key
    for key in (
        Key(
            "number",
            "Mean working time between failures. Leave mtbf and mttr blank if the station never fails.",
            name="mtbf",
            unit="time",
            column="mtbf",
            headers="mttf, time between failures, time between failure, time to failure, time to fail, "
            "time between stops, time between breakdowns, time before failure, mean uptime, average uptime, "
            "avg uptime, uptime between failures, run time between failures, run time between stops",
        ),
        Key(
            "number",
            "Mean time from a failure until the station runs again.",
            name="mttr",
            unit="time",
            column="mttr",
            headers="time to repair, repair time, repair duration, time to restore, time to recovery, time to recover, "
            "mean downtime, average downtime, avg downtime, downtime per failure, downtime per stop, reparaturzeit",
            loose_headers="mdt, ttr, repair, stop duration, recovery time, stop length, length stop, stop time",
        ),
        Key(
            "number",
            "Failures per unit of working time, or per cycle in the synchronous model.",
            name="p",
            unit="rate",
            least=0,
            spells="mtbf",
            column="failure_rate",
            headers="breakdown rate",
            loose_headers="p, lambda",
        ),
        Key(
            "number",
            "Repairs per unit of time, or per cycle in the synchronous model.",
            name="r",
            unit="rate",
            spells="mttr",
            column="repair_rate",
            loose_headers="r",
        ),
        Key(
            "number",
            "The share of time that the station runs when nothing starves or blocks it.",
            name="availability",
            unit="share",
            most=1,
            spells="mtbf",
            column="availability",
            headers="avail, technical availability, machine availability, verfügbarkeit, technische verfügbarkeit, "
            "disponibilité, disponibilidad, disponibilidade",
            loose_headers="uptime, machine uptime, uptime ratio",
        ),
    )
}


@dataclass(frozen=True)
class Failure:
    """One way in which a machine fails.

    Parameters
    ----------
    mtbf
        The mean working time between two failures of this mode.
    mttr
        The mean time to repair one.

    Raises
    ------
    InputError
        If either is not a number above 0.

    Examples
    --------
    >>> Failure(mtbf=3600, mttr=300).to_dict()
    {'mtbf': 3600.0, 'mttr': 300.0}
    """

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


def read_failure(data: Any) -> list[Failure]:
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
            faults.add(f"a failure mode has {found}", "give mtbf and mttr, or p and r, or availability and mttr")
    return []
