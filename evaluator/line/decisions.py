"""The decisions of a line: that they make sense, and the line that a choice among their entries gives."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations, product

from evaluator.line.changes import AnyLine, changed, rebuilt, without_options
from evaluator.line.entries import Decision
from evaluator.line.errors import Entry, Faults, InputError, Place, shown
from evaluator.line.scaling import settings_of, values_today
from evaluator.line.structure import Structure
from evaluator.line.targets import Target, read_targets
from evaluator.line.upgrades import targets_of


def decided(line: AnyLine, chosen: Mapping[str, float]) -> AnyLine:
    """The line with the `chosen` value or factor of each named decision. It lists only the other decisions.

    A capacity or a number of pallets that is decided in this way is fixed, so that no search changes it again.
    Entries that are each valid may not fit together, which raises `InputError`.
    """
    targets = _targets(line)
    with Faults() as faults:
        for name in chosen:
            faults.choice("decision", name, targets)
    other = changed(line, [targets[name] for name in chosen], list(chosen.values()), pinned=True)
    return rebuilt(other, decisions=tuple(each for each in line.decisions if each.vary not in chosen))


def entry_today(line: Structure, decision: Decision) -> float | None:
    """The entry of a decision that leaves the line as it is; None if it lists no such entry."""
    if decision.factors:
        return 1 if 1 in decision.factors else None
    today = [value for _, value in values_today(line, _targets(line)[decision.vary])]
    same = (entry for entry in decision.values if today and all(math.isclose(entry, value) for value in today))
    return next(same, None)


def check_decisions(line: Structure) -> None:
    """Each entry must give a valid line, and no number may be set by two decisions, or by one and an upgrade."""
    if not line.decisions:
        return
    with Faults() as faults:
        for name, count in Counter(decision.vary for decision in line.decisions).items():
            if count > 1:
                faults.add(f"{count} decisions vary {name}", "list all its entries in one decision")
        for decision in line.decisions:
            try:
                read_targets(line, [decision.vary])
            except InputError as error:
                place = Place(within=(Entry("decision", decision.vary),))
                faults.found += [fault.but(place=place) for fault in error.faults]
    plain, targets = without_options(line), _targets(line)
    with Faults() as faults:
        for decision in line.decisions:
            for entry in decision.entries:
                label = f"{'factor' if decision.factors else 'value'} {shown(entry)}"
                with faults.at(Entry("decision", decision.vary)), faults.at(label):
                    changed(plain, [targets[decision.vary]], [entry], pinned=True)
    _check_clashes(line, targets)


def _check_clashes(line: Structure, targets: Mapping[str, Target]) -> None:
    numbers = {name: [single for single, _ in settings_of(line, target, 1)] for name, target in targets.items()}
    with Faults() as faults:
        for first, second in combinations(numbers, 2):
            if any(one.overlaps(other) for one, other in product(numbers[first], numbers[second])):
                with faults.at(Entry("decision", second)):
                    faults.add(
                        f"decisions {first} and {second} set the same number", "keep one of them", code="conflict"
                    )
        for offer in line.upgrades:
            for (name, target), decision in product(zip(offer.set, targets_of(line, offer)), numbers):
                if any(target.overlaps(single) for single in numbers[decision]):
                    faults.add(
                        f"decision {decision} and upgrade {offer.name} both set {name}",
                        "remove the upgrade, and list its value and cost in the decision",
                        code="conflict",
                        place=Place(within=(Entry("decision", decision),)),
                    )


def _targets(line: Structure) -> dict[str, Target]:
    targets = read_targets(line, [decision.vary for decision in line.decisions])
    return {each.vary: replace(target, scales=bool(each.factors)) for each, target in zip(line.decisions, targets)}
