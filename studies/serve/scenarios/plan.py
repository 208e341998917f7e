"""A scenario as a line: what it changes from today, and what each change costs."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from evaluator import Buffer, InputError, Line
from evaluator.line import Fault, decided, is_measured, upgraded, without_measurements, without_options
from optimizer import Problem
from studies.report.matching import buffer_origins
from studies.report.wording import given
from studies.serve.differences import Difference, differences


class Choices(NamedTuple):
    """The offers that a scenario buys, and the entry that it takes of each decision."""

    upgrades: tuple[str, ...] = ()
    decisions: tuple[tuple[str, float], ...] = ()


class Change(NamedTuple):
    """The cost of an "edit" is what the user says, and None until then. That of "places" follows from their price."""

    id: str
    kind: Literal["upgrade", "decision", "places", "edit"]
    subject: str
    text: str
    cost: float | None
    can_be_taken_back: bool = True

    def __str__(self) -> str:
        return f"{self.subject}: {self.text}"


@dataclass(frozen=True)
class Plan:
    """`edited` is the line in the scenario's tables, to which its `choices` are applied. Today has a plan too."""

    name: str
    today: Line
    edited: Line
    choices: Choices = field(default_factory=Choices)
    #: What the user says that edits cost, by the id of their change.
    prices: Mapping[str, float] = field(default_factory=dict)
    #: What an added place costs, if the user has said so on the page.
    place_cost: float | None = None

    @cached_property
    def line(self) -> Line:
        """With the decisions that are still open. It raises `InputError` if the choices no longer fit the tables."""
        line, (upgrades, decisions) = self.edited, self.choices
        gone = [name for name in upgrades if all(offer.name != name for offer in line.upgrades)]
        gone += [vary for vary, entry in decisions if self._cost_of_entry(vary, entry) is None]
        if gone:
            problem = f"{', '.join(gone)} is no longer offered as this scenario has chosen it"
            raise InputError(Fault(problem, "take it out of the changes, or list it again", code="unknown_name"))
        line = without_measurements(line) if is_measured(line) and self.edits else line
        line = upgraded(line, upgrades) if upgrades else line
        return decided(line, dict(decisions)) if decisions else line

    @cached_property
    def changes(self) -> list[Change]:
        return [*self._upgrades(), *self._decisions(), *map(self._edit, self.edits)]

    @cached_property
    def edits(self) -> list[Difference]:
        return differences(self.today, self.edited)

    @property
    def cost(self) -> float:
        return sum(change.cost or 0 for change in self.changes)

    @cached_property
    def price_of_a_place(self) -> float | None:
        """For the buffers that have none of their own."""
        if self.place_cost is None:
            with suppress(InputError):
                return Problem.from_dict(self.edited.problem).place_cost
        return self.place_cost

    def is_like(self, other: "Plan") -> bool:
        """Whether the two have the same figures and costs."""
        mine, theirs = ((p.today, p.choices, p.edited.upgrades, p.edited.decisions, p.cost) for p in (self, other))
        return mine == theirs and not differences(self.edited, other.edited)

    def with_todays_buffers(self) -> "Plan":
        """With today's sizes and pallets where an optimiser may choose them, unless the line cannot run with these."""
        line, today = self.edited, self.today
        pairs = [
            (own, own if b is None else today.buffers[b]) for own, b in zip(line.buffers, buffer_origins(line, today))
        ]
        sizes: list = [own.capacity if old.capacity is None or is_fixed(own) else old.capacity for own, old in pairs]
        if None in sizes:
            return self
        pallets = {own.name: old.pallets for own, old in pairs if old.pallets and (own.min_pallets or own.max_pallets)}
        chooses_population = line.population and line.problem.keys() & {"min_population", "max_population"}
        with suppress(InputError):
            population = today.population if chooses_population else None
            line = line.with_capacities(sizes, population, pallets=pallets)
            if not differences(today, line):
                # A changed line has lost what was measured on today's.
                line = replace(today, upgrades=line.upgrades, decisions=line.decisions, problem=line.problem)
            return replace(self, edited=line)
        return self

    def _upgrades(self) -> Iterator[Change]:
        offers = {offer.name: offer for offer in self.edited.upgrades}
        for name in self.choices.upgrades:
            text = self._effect(Choices(upgrades=(name,)))
            yield Change(f"upgrade:{name}", "upgrade", name, text, offers[name].cost if name in offers else None)

    def _decisions(self) -> Iterator[Change]:
        for vary, entry in self.choices.decisions:
            factor = any(each.vary == vary and each.factors for each in self.edited.decisions)
            subject = f"{vary} × {given(entry)}" if factor else f"Decision {vary}"
            text = self._effect(Choices(decisions=((vary, entry),)))
            yield Change(f"decision:{vary}", "decision", subject, text, self._cost_of_entry(vary, entry))

    def _effect(self, choices: Choices) -> str:
        try:
            changed = replace(self, choices=choices).line
        except InputError:
            return "no longer offered"
        # A capacity that is decided gets bounds that fix it, which are no news.
        found = [each for each in differences(self.edited, changed) if each.key not in ("min", "max", "step", "sizes")]
        return "; ".join(f"{each.subject}, {each.text}" for each in found) or "as today"

    def _cost_of_entry(self, vary: str, entry: float) -> float | None:
        listed = (each for each in self.edited.decisions if each.vary == vary and entry in each.entries)
        return next((decision.cost_of(entry) for decision in listed), None)

    def _edit(self, edit: Difference) -> Change:
        if edit.kind != "buffer" or edit.position is None or (edit.key != "capacity" and edit.origin is not None):
            return Change(edit.id, "edit", edit.subject, edit.text, self.prices.get(edit.id), edit.can_be_taken_back)
        buffer = self.edited.buffers[edit.position]
        added = (buffer.capacity or 0) - (0 if edit.origin is None else self.today.buffers[edit.origin].capacity or 0)
        price = self.price_of_a_place if buffer.place_cost is None else buffer.place_cost
        cost = 0 if added <= 0 else None if price is None else added * price
        return Change(edit.id, "places", edit.subject, edit.text, cost, edit.can_be_taken_back)


def is_fixed(buffer: Buffer) -> bool:
    """Whether its bounds allow only one size."""
    return (buffer.max is not None and buffer.max == (buffer.min or 0)) or len(buffer.sizes or ()) == 1


def on_the_floor(line: Line) -> Line:
    """The line without its offers, decisions and limits, none of which changes its figures."""
    return replace(line, upgrades=(), decisions=(), problem={}) if line.problem else without_options(line)
