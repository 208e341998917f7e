"""What a reader must know about the model and the method to trust a figure."""

from evaluator import METHOD_INFO, Line, Performance
from studies.report.wording import counted, number, percent, rate_unit

_MODELS = {
    "deterministic": "separate parts, fixed cycle times, random breakdowns",
    "continuous": "a fluid and a fixed rate at each station",
    "synchronous": "one common cycle for all stations",
    "exponential": "exponentially distributed cycle times",
}
#: How the check by simulation ended, for a result that is still the approximation.
_CHECKED = {None: "not checked", "confirmed": "checked", "inconclusive": "not confirmed"}
#: By the key that brings it about.
_OF_PLANTS = {
    "assembly": "An assembly starts when every input holds its parts, and takes them all at once.",
    "disassembly": "A disassembly puts one part into each output, and waits until all have left.",
    "pallets": "Each part needs a pallet from the return track. Pallets are never lost, and empty ones are no WIP.",
    "scrap_rate": "Where a station has a scrap rate, each part is scrapped by chance, whatever became of the last.",
    "products": "The products are made in fixed lots, always in the same order; demand plays no part.",
    "changeover": "A station changes over when the first part of another product has arrived, and not ahead of it.",
    "operator": "A machine takes its part, and then waits for its operator. A free operator goes to the best priority, "
    "then to the longest wait, and is never interrupted. A walk takes the same time wherever it leads.",
    "setup_crew": "A changeover or planned stop waits for one member of the station's setup crew, if it has one.",
    "planned_stops": "A planned stop falls due after its number of cycles, and is not moved into idle time.",
}


def model_note(line: Line) -> str:
    features = [_MODELS[line.model]]
    if line.population is not None:
        features.append(f"a closed loop with {counted(line.population, 'pallet')}")
    if line.failure_clock == "calendar":
        features.append("failures also strike idle machines")
    if line.shifts or line.days:
        features.append(f"on shift {line.schedule.description}, to which rates and lead time refer")
    return f"Model: {line.model} ({'; '.join(features)}). A capacity is {line.capacity_counts}."


def method_name(method: str) -> str:
    return METHOD_INFO[method].description if method in METHOD_INFO else "your own evaluation function"


def _is_exact(performance: Performance) -> bool:
    return performance.method in METHOD_INFO and METHOD_INFO[performance.method].exact


def _equals_demand(performance: Performance) -> bool:
    """Customers with a backlog get all that they ask for, sooner or later."""
    customers = performance.line.customers
    return bool(customers) and all(customer.backlog for customer in customers) and performance.half_width == 0


def method_note(performance: Performance) -> str:
    """Where the figures come from, and what the check by simulation found."""
    rate, check = rate_unit(performance.line), performance.check
    if _equals_demand(performance):
        return "Method: simulation; ± is at 95% confidence."
    if performance.half_width is not None:
        error = rate.number(performance.half_width, 2)
        return f"Method: simulation; throughput ±{error} {rate.name} at 95% confidence."
    note = f"Method: {method_name(performance.method)}."
    if check is None:
        return note
    throughput = f"{rate.number(check.simulated_throughput)} ± {rate.number(check.throughput_half_width, 2)}"
    wip = f"{number(check.simulated_wip, 3)} ± {number(check.wip_half_width, 2)}"
    return f"{note} A check by simulation gave {throughput} {rate.name} and a WIP of {wip}."


def basis_word(performance: Performance) -> str:
    """Whether the figures are "exact", "approximate" or "simulated"."""
    if performance.half_width is not None:
        return "simulated"
    return "exact" if _is_exact(performance) else "approximate"


def basis(performance: Performance) -> str:
    """In a few words, how far a throughput can be trusted."""
    words = basis_word(performance)
    if _equals_demand(performance):
        words = "equal to the demand"
    elif performance.half_width is not None:
        words += f", ±{percent(performance.half_width / performance.throughput)}"
    elif not _is_exact(performance):
        words += f", {_CHECKED[performance.check.outcome if performance.check else None]}"
    return words if performance.converged else f"{words}, not converged"


def doubts(performance: Performance) -> list[str]:
    """The warnings that belong above the figures."""
    if performance.check and performance.check.outcome == "inconclusive":
        return ["The check by simulation did not converge, so these figures are not confirmed."]
    if performance.converged:
        return []
    if performance.half_width is not None:
        return ["The simulation did not converge, so its figures may be further off than its interval says."]
    return [f"The {performance.method} method did not converge, so its figures may be far off; simulate this line."]


def assumptions(line: Line) -> list[str]:
    """The model in plain words."""
    machines, keys = line.machines, line.plant_keys
    conveyors = any(buffer.is_conveyor for buffer in line.buffers)
    law = "geometrically" if line.model == "synchronous" else "exponentially"
    statements = {
        f"The figures are long-run averages over {_time_counted(line)}.": True,
        "Material is always there at the start of the line, and finished parts can always leave.": not (
            line.population or line.callers
        ),
        "Material is always there at the start of the line.": line.customers and not line.suppliers,
        "Finished parts can always leave.": line.suppliers and not line.customers,
        "A customer takes what its buffer holds. That finished stock counts in the WIP and the lead time.": (
            line.customers
        ),
        "A supplier fills its buffer, and what does not fit is turned away.": line.suppliers,
        "The number of pallets is fixed: the last buffer returns them to the first station.": line.population,
        "A machine fails only while it works, so MTBF is working time.": line.failure_clock == "working",
        "A machine fails whether it works or waits, so MTBF is calendar time.": line.failure_clock == "calendar",
        f"Failures are independent, and the times between them are {law} distributed.": True,
        f"Repair times are {law} distributed."
        if all(machine.repair_cv == 1 for machine in machines)
        else "Repair times vary as their coefficient of variation (CV) says; at 1 they are exponential.": True,
        "A repair starts at once, and the interrupted part is then finished.": "crew" not in keys,
        "A repair needs one member of the station's crew, if it has one. Failed machines wait their turn, and then "
        "finish the interrupted part.": "crew" in keys,
        "Buffers never fail, and parts cross them in no time.": not conveyors,
        "Buffers never fail. A part fills a place while it travels along a conveyor, and crosses any other buffer in "
        "no time.": conveyors,
        "A station that cannot pass on a finished part keeps it and waits.": line.blocking == "after_service",
        "A station starts only when there is room for what it will make.": line.blocking == "before_service",
        "Parallel machines at a station are identical and fail independently.": any(m.count > 1 for m in machines),
        "A batch machine waits for a full batch.": any(machine.batch > 1 for machine in machines),
        "Cycle times vary from part to part where a CV is given.": any(machine.cycle_cv for machine in machines),
        "At a split, each part is routed at random by the shares.": any((b.share or 1) < 1 for b in line.buffers),
        "Parts that leave as scrap are not counted as throughput.": any(m.scrap or m.scrap_rate for m in machines),
    }
    statements |= {statement: key in keys for key, statement in _OF_PLANTS.items()}
    return [statement for statement, holds in statements.items() if holds]


def _time_counted(line: Line) -> str:
    on_shifts = not {"shifts", "days"}.isdisjoint(line.plant_keys)
    modelled = {"breaks": on_shifts, "changeovers": "changeover" in line.plant_keys}
    left_out = ", ".join(name for name, is_modelled in modelled.items() if not is_modelled)
    rest = f"{left_out} and start-up are left out" if left_out else "start-up is left out"
    if not on_shifts:
        return f"running time; {rest}"
    return f"whole weeks; {rest}. Off shift a station's work and repairs pause, and the parts stay where they are"
