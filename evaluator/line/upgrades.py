"""The offers of a line: that they make sense, and the line that some of them give."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import combinations

from evaluator.line.changes import AnyLine, changed, rebuilt, without_options
from evaluator.line.entries import Upgrade
from evaluator.line.errors import Entry, Faults
from evaluator.line.structure import Structure
from evaluator.line.targets import Target, read_targets


def upgraded(line: AnyLine, names: Collection[str]) -> AnyLine:
    """The line once the named offers are bought. It lists no offers any more."""
    offers = [offer for offer in line.upgrades if offer.name in names]
    with Faults() as faults:
        for name in names:
            faults.choice("upgrade", name, [offer.name for offer in line.upgrades])
        for first, second in combinations(offers, 2):
            if _exclude_each_other(first, second):
                faults.add(
                    f"upgrades {first.name} and {second.name} are both of group {first.group}",
                    "choose one",
                    code="conflict",
                )
    return _with_offers(rebuilt(line, upgrades=()), offers)


def check_upgrades(line: Structure) -> None:
    if not line.upgrades:
        return
    bare, numbers = without_options(line), {}
    with Faults() as faults:
        for offer in line.upgrades:
            with faults.at(Entry("upgrade", offer.name)):
                if offer.name in numbers:
                    faults.add("two upgrades have this name", "give each its own")
                if not offer.set:
                    faults.add(
                        "set is empty",
                        'name what the upgrade changes, as in set = { "Mill.count" = 2 }',
                        code="missing",
                    )
                numbers[offer.name] = targets_of(bare, offer)
                _with_offers(bare, [offer])
    _check_rivals(line.upgrades, numbers)


def _check_rivals(offers: Sequence[Upgrade], numbers: Mapping[str, list[Target]]) -> None:
    """Offers that can be bought together must not set the same number."""
    claims: dict[tuple[str, str, int], list[tuple[Upgrade, str, Target]]] = defaultdict(list)
    rivals: dict[tuple[str, str], str] = {}
    for offer in offers:
        for name, target in zip(offer.set, numbers[offer.name]):
            for i in target.positions:
                earlier = claims[target.part, target.key.spells or target.field, i]
                for other, other_name, other_target in earlier:
                    if other is not offer and not _exclude_each_other(offer, other) and target.overlaps(other_target):
                        rivals.setdefault((other.name, offer.name), other_name)
                        break
                earlier.append((offer, name, target))
    with Faults() as faults:
        for (first, second), name in rivals.items():
            faults.add(
                f"upgrades {first} and {second} both set {name}",
                "give them the same group, so that at most one is bought",
            )


def _exclude_each_other(first: Upgrade, second: Upgrade) -> bool:
    return first.group is not None and first.group == second.group


def targets_of(line: Structure, offer: Upgrade) -> list[Target]:
    return read_targets(line, list(offer.set), verb="set")


def _with_offers(line: AnyLine, offers: Iterable[Upgrade]) -> AnyLine:
    settings = [pair for offer in offers for pair in zip(targets_of(line, offer), offer.set.values())]
    return changed(line, [target for target, _ in settings], [value for _, value in settings])
