"""All that a user has made of one line: today's tables, and the scenarios. Each change returns a new `Work`."""

import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any

from evaluator import InputError, Line
from evaluator.line import Entry, Fault
from studies.files.formats.cells import Cell
from studies.serve.differences import differences, taken_back
from studies.serve.limits import MAX_NAME_LENGTH, MAX_SCENARIOS
from studies.serve.scenarios.plan import Choices, Plan
from studies.serve.tables.draft import Draft
from studies.serve.tables.rewriting import cells_that_differ, rewritten, without_entries

TODAY = "Today"


@dataclass(frozen=True)
class Scenario:
    """Its `draft` is today's tables with its own edits. It follows every correction of today's."""

    name: str
    draft: Draft
    choices: Choices = field(default_factory=Choices)
    prices: Mapping[str, float] = field(default_factory=dict)
    #: A trial is a point of a front. The next point takes its place, unless the user has kept or changed it.
    trial: bool = False
    id: str = field(default_factory=lambda: secrets.token_hex(4))


@dataclass(frozen=True)
class Work:
    #: The name of the file from which it came. It is only a label.
    file: str
    today: Draft
    scenarios: tuple[Scenario, ...] = ()
    #: The id of the scenario on show; None for today.
    shown: str | None = None
    #: Whether the user is describing or correcting today's line. If not, an edit of it starts a scenario.
    describing: bool = False
    #: What an added place costs, if the user has said so on the page.
    place_cost: float | None = None

    @property
    def title(self) -> str:
        line = self.today.line
        return (line and line.name) or self.file.rpartition(".")[0] or self.file

    @property
    def scenario(self) -> Scenario | None:
        return next((each for each in self.scenarios if each.id == self.shown), None)

    @property
    def draft(self) -> Draft:
        """The tables on show."""
        return self.scenario.draft if self.scenario else self.today

    @property
    def edits_today(self) -> bool:
        """Today's line is not complete while it has faults or lacks a buffer's size, so edits then complete it."""
        complete = not self.today.faults and self.today.line is not None and self.today.line.capacities is not None
        return self.scenario is None and (self.describing or not complete)

    @cached_property
    def plan(self) -> Plan | None:
        """That of the line on show."""
        return self.plan_of(self.scenario)

    @cached_property
    def overridden_cells(self) -> dict[tuple[str, int, int], Cell]:
        """By sheet, row and column: the figures that the scenario's upgrades and decisions set."""
        if self.plan and any(self.plan.choices) and not self.draft.faults:
            with suppress(InputError):
                return cells_that_differ(self.draft, self.plan.line)
        return {}

    def plan_of(self, scenario: Scenario | None) -> Plan | None:
        """While tables have faults, it is that of the last good ones. None if there never were any."""
        if (today := self.today.line) is None:
            return None
        if scenario is None:
            return Plan(TODAY, today, today, place_cost=self.place_cost)
        edited = scenario.draft.line or today
        return Plan(scenario.name, today, edited, scenario.choices, scenario.prices, self.place_cost)

    def sound_plan(self) -> Plan:
        """The plan of the tables as they stand. It raises `InputError` if they have faults."""
        if self.draft.faults or self.today.faults or self.plan is None:
            whose = "the" if self.draft.faults else "today's"
            raise InputError(Fault(f"{whose} tables have faults", "mend them first, or undo the edit", code="faulty"))
        return self.plan

    # Edits of the tables

    def edited(self, draft: Draft) -> "Work":
        """With these tables in place of those on show. Notes and limits that are typed into today's are no scenario."""
        if draft == self.draft:
            return self
        if self.edits_today or (self.scenario is None and _is_same_line(self.today, draft)):
            return self.corrected(draft)
        return self.with_scenario(draft=draft)

    def shared(self, draft: Draft) -> "Work":
        """With an edit of the tables on show that holds for today and all scenarios, such as a further offer."""
        if self.scenario is None:
            return self.corrected(draft)
        own, today = self.draft, self.today
        if len(own.faults) > len(today.faults) or _station_names(own.line) != _station_names(today.line):
            # The offer may be about a station that only this scenario has, or lacks.
            return self.edited(draft)
        return self.corrected(today.following(own, draft), but=self.scenario).with_scenario(draft=draft)

    def corrected(self, today: Draft, but: Scenario | None = None) -> "Work":
        """With other tables for today. The scenarios keep their own edits, and take over the rest."""
        scenarios = tuple(
            each if each is but else replace(each, draft=each.draft.following(self.today, today))
            for each in self.scenarios
        )
        return replace(self, today=today, scenarios=scenarios)

    def with_line(self, line: Line) -> "Work":
        """With the tables on show changed so that they describe this line."""
        self.sound_plan()
        return self.edited(rewritten(self.draft, line))

    # Scenarios

    def with_scenario(self, **changes: Any) -> "Work":
        """With other values for fields of the scenario on show. If today is on show, they start a new scenario."""
        work = self if self.scenario else self.adding(Scenario(self._unused_name(), self.today))
        assert work.scenario
        changed = replace(work.scenario, **{"trial": False, **changes})
        return replace(work, scenarios=tuple(changed if each.id == work.shown else each for each in work.scenarios))

    def adding(self, scenario: Scenario) -> "Work":
        """With one more scenario, which is shown. A trial replaces the last one."""
        kept = tuple(each for each in self.scenarios if not (each.trial and scenario.trial))
        if len(kept) >= MAX_SCENARIOS:
            problem = f"there are {MAX_SCENARIOS} scenarios, which is the limit"
            raise InputError(Fault(problem, "remove one first", code="too_large"))
        scenario = replace(scenario, name=replace(self, scenarios=kept)._unused_name(scenario.name))
        return replace(self, scenarios=(*kept, scenario), shown=scenario.id, describing=False)

    def copied(self) -> "Work":
        """With a new scenario that starts as the line on show."""
        if self.scenario is None:
            self.sound_plan()
            return self.with_scenario()
        return self.adding(Scenario(self.scenario.name, self.draft, self.scenario.choices, self.scenario.prices))

    def showing(self, scenario_id: str | None) -> "Work":
        return replace(self, shown=scenario_id, describing=self.describing and scenario_id is None)

    def renamed(self, name: str) -> "Work":
        name = " ".join(name.split())[:MAX_NAME_LENGTH]
        if not name:
            raise InputError(Fault("the name is blank", "type one", code="missing"))
        if name.casefold() in (TODAY.casefold(), *(s.name.casefold() for s in self.scenarios if s.id != self.shown)):
            raise InputError(Fault(f"the name {name!r} is taken", "choose another", code="conflict"))
        return self.with_scenario(name=name)

    def without_scenario(self) -> "Work":
        """Without the scenario on show."""
        return replace(self, scenarios=tuple(each for each in self.scenarios if each.id != self.shown), shown=None)

    def choosing(self, choices: Choices) -> "Work":
        work = self.with_scenario(choices=choices)
        _ = work.sound_plan().line
        return work

    def taking_back(self, change_id: str) -> "Work":
        """Without one change of the scenario on show."""
        plan = self.plan
        assert plan
        upgrades = tuple(name for name in plan.choices.upgrades if f"upgrade:{name}" != change_id)
        decisions = tuple(pair for pair in plan.choices.decisions if f"decision:{pair[0]}" != change_id)
        if (upgrades, decisions) != plan.choices:
            return self.with_scenario(choices=Choices(upgrades, decisions))
        edit = next(each for each in plan.edits if each.id == change_id)
        return self.with_line(taken_back(plan.edited, plan.today, edit))

    def adopted(self) -> "Work":
        """The scenario on show has been built, and is today's line. What it has bought is no longer on offer."""
        plan, (upgrades, decisions) = self.sound_plan(), self.sound_plan().choices
        groups = {offer.group for offer in plan.edited.upgrades if offer.name in upgrades and offer.group}
        closed = [offer.name for offer in plan.edited.upgrades if offer.name in upgrades or offer.group in groups]
        entries = [*(Entry("upgrade", name) for name in closed), *(Entry("decision", vary) for vary, _ in decisions)]
        work = self.without_scenario().corrected(rewritten(without_entries(self.draft, entries), plan.line))

        def rest(choices: Choices) -> Choices:
            return Choices(
                tuple(name for name in choices.upgrades if name not in upgrades),
                tuple(pair for pair in choices.decisions if pair not in decisions),
            )

        return replace(work, scenarios=tuple(replace(each, choices=rest(each.choices)) for each in work.scenarios))

    def _unused_name(self, wanted: str | None = None) -> str:
        taken = {TODAY.casefold(), *(each.name.casefold() for each in self.scenarios)}
        wanted = wanted and wanted[: MAX_NAME_LENGTH - 5].strip()
        names = (f"Scenario {n}" if wanted is None else f"{wanted} ({n})" if n > 1 else wanted for n in count(1))
        return next(name for name in names if name.casefold() not in taken)


def _is_same_line(today: Draft, draft: Draft) -> bool:
    """A new blank row is the start of a change, so it counts as one."""
    blank, blank_today = (sum(not any(row) for grid in each.grids for row in grid.rows) for each in (draft, today))
    if draft.faults or draft.line is None or today.line is None or blank > blank_today:
        return False
    return not differences(today.line, draft.line)


def _station_names(line: Line | None) -> set[str]:
    return {machine.name for machine in line.machines} if line else set()
