"""What a reader of a sweep must be warned of, in words."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from evaluator import Check, Line
from evaluator.line import Fault, Target, packs_in

# Rounding the scaled lots may move a product's share by this much without a word.
_SAME_SHARE = 0.01


class SweepWarning(UserWarning):
    """One of a sweep's `warnings`."""


def check_warnings(checks: Mapping[int, Check], *, simulated: bool) -> Iterator[str]:
    """What the check found wrong with rows that are still the decomposition's."""
    if simulated:
        return
    if failed := [check for check in checks.values() if check.outcome == "replaced"]:
        yield Fault(
            f"The figures of this sweep are not reliable. At {len(failed)} of the {len(checks)} points checked by "
            f"simulation, {errors_in_words(failed)}",
            "to simulate every point, use --method simulation (in Python: method='simulation')",
            code="sweep_check_failed",
        )
    if unclear := sum(check.outcome == "inconclusive" for check in checks.values()):
        yield f"At {unclear} of the {len(checks)} points checked, the simulation did not converge and confirms nothing."


def errors_in_words(checks: Iterable[Check]) -> str:
    """The largest errors of the decomposition."""
    checks = list(checks)
    if not all(check.simulated_throughput > 0 for check in checks):
        return "the decomposition missed a deadlock"
    throughput = max(abs(check.approximate_throughput / check.simulated_throughput - 1) for check in checks)
    wip = max(abs(check.approximate_wip - check.simulated_wip) / max(check.simulated_wip, 1e-9) for check in checks)
    return f"the decomposition was off by up to {throughput:.1%} in throughput and {wip:.1%} in WIP"


def pack_warnings(line: Line, targets: Iterable[Target]) -> Iterator[str]:
    """A file may count a station's speed and its buffer in packs, but the values of a sweep count single parts."""
    for target in targets:
        if target.part == "machines" and target.field in ("rate", "cycle_time"):
            sizes = {line.machines[i].name: line.units.packs.get(line.machines[i].name, 1) for i in target.positions}
        elif target.part == "buffers" and target.field == "capacity":
            sizes = {line.buffers[b].name: packs_in(line, b) for b in target.positions}
        else:
            continue
        for name, size in sizes.items():
            if size > 1 and not target.scales:
                yield f"The values of {name}.{target.field} count single parts, not packs of {size}."


def mix_warnings(line: Line, pieces: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """Lots also set the product mix, so points with other lots may not be comparable."""
    names = [product.name for product in line.products]
    today = np.array([product.lot for product in line.products]) / sum(product.lot for product in line.products)
    low, high = np.full((2, len(names)), np.nan)
    for piece in pieces:
        shares = np.array([piece[f"{name}.throughput"] for name in names]) / piece["throughput"]
        low, high = np.fmin(low, np.fmin.reduce(shares, axis=1)), np.fmax(high, np.fmax.reduce(shares, axis=1))
    moved = np.nan_to_num(np.maximum(today - low, high - today))
    if moved.max() > _SAME_SHARE:
        n = int(moved.round(3).argmax())
        span = " to ".join(dict.fromkeys((f"{low[n]:.0%}", f"{high[n]:.0%}")))
        yield (
            f"These lots change the product mix: {names[n]} is {span} of the parts, and {today[n]:.0%} today. So the "
            "points do not make the same products. To keep the mix, multiply all lots by factors that leave them "
            "whole, as in all.lot=1x,2x,3x."
        )
