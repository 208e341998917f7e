"""The flags that give a line its working hours and a customer, so that a plain station table needs no more sheets."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Annotated, Any, get_type_hints

from typer import Option

from evaluator import Buffer, Faults, Line
from evaluator.line import Customer, in_line_units, period_length, read_quantity
from studies.cli.console import say
from studies.cli.options import flag

_PICKUPS = "When the customer calls: 10:00,18:00, or 2/day, or 4h. By default it takes the parts one by one."
_CUSTOMER, _STOCK = "Customer", "Finished"
# A demand that does not divide into whole calls is met on average, by a list of at most so many quantities.
_LONGEST_LIST = 1000


@dataclass(frozen=True)
class Delivery:
    """The flags as they were typed. Each replaces what the file says."""

    shifts: Annotated[str | None, flag("--shifts", "TIMES", "When the line works: 06:00-14:00,14:00-22:00.")] = None
    days: Annotated[str | None, flag("--days", "DAYS", "On which days it works: mon-fri.")] = None
    demand: Annotated[str | None, flag("--demand", "RATE", "Add a customer who asks for this much: 800/day.")] = None
    pickups: Annotated[str | None, flag("--pickups", "WHEN", _PICKUPS)] = None
    finished_stock: Annotated[
        int | None, flag("--finished-stock", "N", "Today's places for finished parts; by default one call's.")
    ] = None
    lost_sales: Annotated[bool, Option("--lost-sales", help="Missing parts are not delivered later.")] = False


def with_delivery_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Let Typer see the fields of `Delivery` in place of the command's parameter `delivery`."""
    signature, flags = inspect.signature(command), inspect.signature(Delivery).parameters

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        command(delivery=Delivery(**{name: given.pop(name) for name in flags}), **given)

    parameters: list[inspect.Parameter] = []
    for parameter in signature.parameters.values():
        parameters += flags.values() if parameter.name == "delivery" else [parameter]
    with_flags.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = get_type_hints(command, include_extras=True) | Delivery.__annotations__
    return with_flags


def with_delivery(line: Line, flags: Delivery) -> Line:
    """The line with the calendar and the customer that the flags describe. They also change a file's only customer."""
    for key in ("shifts", "days"):
        if (text := getattr(flags, key)) is not None:
            with Faults() as faults, faults.at(f"--{key}"):
                line = replace(line, **{key: text})
    if (flags.demand, flags.pickups, flags.finished_stock, flags.lost_sales) == (None, None, None, False):
        return line
    with Faults() as faults:
        if len(line.customers) > 1:
            problem = f"the line has {len(line.customers)} customers, and the flags describe only one"
            faults.add(problem, "change them in the file", code="conflict")
        elif flags.demand is None and not line.customers:
            faults.add("the line has no customer", "say what it asks for, as in --demand 800/day", code="missing")
        if flags.finished_stock is not None:
            faults.whole("--finished-stock", flags.finished_stock)
    customer = _customer(line, flags)
    buffers = list(line.buffers)
    if not line.customers:
        buffers.append(_finished_stock(line, customer, flags.finished_stock))
    elif flags.finished_stock is not None:
        b = line.caller_buffers[customer.name]
        buffers[b] = replace(buffers[b], capacity=flags.finished_stock)
    with Faults() as faults, faults.at("--demand"):
        return replace(line, customers=(customer,), buffers=tuple(buffers))
    raise AssertionError("a fault has been raised")


def _customer(line: Line, flags: Delivery) -> Customer:
    earlier = line.customers[0] if line.customers else None
    rate = line.caller_rates[earlier.name] if earlier and flags.demand is None else _demand(line, str(flags.demand))
    customer = earlier or Customer(_CUSTOMER, every=1 / rate)
    if flags.pickups is not None:
        customer = _with_pickups(line, customer, flags.pickups)
    if (flags.demand, flags.pickups) != (None, None):
        interval = customer.interval(line.days, line.schedule, line.seconds_per_unit)
        customer = replace(customer, quantity=_quantity(rate * interval))
        if earlier and len(earlier.quantities) > 1:
            say(f"Warning: the flags replace the list of quantities of {earlier.name}, so its calls are now alike.")
    return replace(customer, backlog=False) if flags.lost_sales else customer


def _demand(line: Line, text: str) -> float:
    with Faults() as faults:
        # A plain 800 would be 800 parts a second.
        if read_quantity("--demand", text, rate=True)[1] is None and line.time_unit:
            faults.refuse("--demand", text, "say in what time, as in 800/day or 50/h", "missing")
        rate = in_line_units(faults, "--demand", text, line, rate=True)
        if not rate > 0:
            faults.refuse("--demand", text, "it must be above 0", "out_of_range")
    return rate


def _with_pickups(line: Line, customer: Customer, text: str) -> Customer:
    """Times of day, a number of calls in a period, or the time between two calls."""
    with Faults() as faults:
        if ":" in text:
            with faults.at("--pickups"):
                if line.time_unit is None:
                    faults.add("the line has no time unit", "give its times one, or give a number", code="missing")
                customer = replace(customer, at=text, every=None, every_cv=0.0)
        elif "/" in text:
            if (calls := in_line_units(faults, "--pickups", text, line, rate=True)) > 0:
                customer = replace(customer, at=None, every=1 / calls)
            else:
                faults.refuse("--pickups", text, "it must be above 0", "out_of_range")
        elif line.time_unit and not text.strip()[-1:].isalpha():
            remedy = "write times of day as 10:00,18:00, a number of calls as 2/day, or the time between them as 4h"
            faults.refuse("--pickups", text, remedy, "wrong_type")
        else:
            customer = replace(customer, at=None, every=period_length(line, text, "--pickups"))
    return customer


def _quantity(mean: float) -> int | tuple[int, ...]:
    """Whole quantities with this mean: 1000 parts in three calls are 333, 333 and 334."""
    share = Fraction(mean).limit_denominator(_LONGEST_LIST)
    with Faults() as faults:
        if share < 1:
            faults.add(f"--pickups: a call would take {mean:.2g} parts", "let it call less often", code="out_of_range")
    whole, larger = divmod(share.numerator, share.denominator)
    return (*[whole] * (share.denominator - larger), *[whole + 1] * larger) if larger else whole


def _finished_stock(line: Line, customer: Customer, places: int | None) -> Buffer:
    exits = [m.name for m, outputs in zip(line.machines, line.outputs) if not outputs and not m.scrap]
    with Faults() as faults, faults.at("--demand"):
        if len(exits) != 1:
            problem = f"good parts leave the line at {' and '.join(exits) or 'no station, since it is a closed loop'}"
            faults.add(problem, "describe the customer and its buffer in a line file or a workbook", code="conflict")
    if places is None:
        places = max(customer.quantities)
        say(f"The finished stock is taken to hold {places:,} parts, which is one call; --finished-stock changes that.")
    return Buffer(places, name=_STOCK, source=exits[0], target=customer.name)
