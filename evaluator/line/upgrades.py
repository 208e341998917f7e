"""The offers of a line: that they make sense, and the line that some of them give."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import combinations

from evaluator.line.changes import AnyLine, changed
from evaluator.line.entries import Upgrade
from evaluator.line.errors import Faults
from evaluator.line.structure import Structure
from evaluator.line.targets import Target, read_targets


def upgraded(line: AnyLine, names: Collection[str]) -> AnyLine:
    """The line once the named offers are bought. It lists no offers any more."""
    return _with_offers(replace(line, upgrades=()), [offer for offer in line.upgrades if offer.name in names])


def check_upgrades(line: Structure) -> None:
    if not line.upgrades:
        return
    bare, numbers = replace(line, upgrades=()), {}
    with Faults() as faults:
        for offer in line.upgrades:
            with faults.at(f"upgrade {offer.name}"):
                if offer.name in numbers:
                    faults.add("two offers have this name; give each its own.")
                if not offer.set:
                    faults.add('set is empty; name what the offer changes, as in set = { "Mill.count" = 2 }.')
                numbers[offer.name] = _targets(bare, offer)
                _with_offers(bare, [offer])
    with Faults() as faults:
        for first, second in combinations(line.upgrades, 2):
            if first.group is not None and first.group == second.group:
                continue
            shared = (a for a, x in zip(first.set, numbers[first.name]) if any(map(x.overlaps, numbers[second.name])))
            if name := next(shared, None):
                faults.add(
                    f"upgrades {first.name} and {second.name} both set {name}; give them the same group, "
                    "so that at most one is bought."
                )


def _targets(line: Structure, offer: Upgrade) -> list[Target]:
    return read_targets(line, list(offer.set), verb="set")


def _with_offers(line: AnyLine, offers: Iterable[Upgrade]) -> AnyLine:
    settings = [pair for offer in offers for pair in zip(_targets(line, offer), offer.set.values())]
    return changed(line, [target for target, _ in settings], [value for _, value in settings])
