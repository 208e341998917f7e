"""The storage between two machines, with what an optimiser may do to it."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

from evaluator.line.errors import Faults
from evaluator.line.keys import (
    FIXED_CYCLES,
    as_table,
    checked_fields,
    declares_keys,
    given_keys,
    key,
    keys_of,
    plant_key,
)
from evaluator.line.limits import MAX_CAPACITY, MAX_PALLETS, MAX_QUANTITY, MAX_SIZES


def _read_sizes(faults: Faults, name: str, value: Any) -> tuple[int, ...]:
    listed = faults.items(name, value, most=MAX_SIZES)
    return tuple(sorted({faults.whole("one of sizes", size, most=MAX_CAPACITY) for size in listed}))


def _bound(short: str, full: str, side: str) -> Any:
    nouns = ("buffer", "buffer size", "buffer capacity", "places")
    return key(
        "whole",
        f"The {side} bound on its size, for the optimiser. Equal bounds fix the buffer.",
        most=MAX_CAPACITY,
        for_search=True,
        column=f"buffer_{short}",
        headers=", ".join(f"{end} {noun}, {noun} {end}, buffer {end} size" for end in (short, full) for noun in nouns),
        loose_headers=f"{short}, {full}, {short} capacity, {short} size, {side} bound",
    )


def _pallet_bound(short: str, word: str) -> Any:
    meaning = f"The {word} pallets that the optimiser may choose."
    return plant_key(
        "whole",
        meaning,
        least=1,
        most=MAX_PALLETS,
        for_search=True,
        column=f"{short}_pallets",
        headers=f"pallets {short}, {word} pallets",
    )


@declares_keys
@dataclass(frozen=True)
class Buffer:
    """The storage between two stations, and what an optimiser may do to it.

    Parameters
    ----------
    capacity
        Its places today; None leaves the size to `optimize`.
    name
        "B1", "B2" and so on by default.
    source, target
        The stations that fill and empty it: `from` and `to` in a line file. A serial line needs neither.
    share
        After a split, the fraction of the source's parts that come here.
    priority
        Before a merge, the order in which the target serves its buffers, 1 first.
    quantity
        The parts that an assembly takes from it for one of its own.
    pallets, min_pallets, max_pallets
        It is the return track of so many pallets. With bounds, `optimize` chooses their number.
    travel_time, travel_per_place
        It is a conveyor, which a part crosses in `travel_time + travel_per_place * capacity`.
    min, max, step, sizes
        The sizes that `optimize` may choose: bounds, and either multiples of `step` or a list.
    footprint, group
        The space that one place takes, and the set of buffers with which it shares a limit on space.
    holding_cost, fixed_cost, place_cost
        The cost of a waiting part and of the buffer itself, per time unit; and of an added place, once.
    max_level
        A limit on its mean level.

    Raises
    ------
    InputError
        If a value is out of range, or the bounds allow no size.

    Examples
    --------
    >>> Buffer(10, source="Saw", target="Mill", max=40).to_dict()
    {'capacity': 10, 'from': 'Saw', 'to': 'Mill', 'max': 40}
    """

    capacity: float | None = key(
        "size",
        "Today's places between this station and the next; 0 for none.",
        least=0,
        most=MAX_CAPACITY,
        column="buffer",
        headers="buffers, buffer size, buffer capacity, buffer cap, buffer places, buffer slots, buffer qty, "
        "buffer after, buffer after station, buffer after machine, buffer size after, buffer capacity after, "
        "places after, buffer to next, buffer to next station, buffer slots after, buffer places after, buffer behind, "
        "buffer behind station, outfeed buffer, wip buffer, no of buffer places, number of buffer places, "
        "downstream buffer, buffer downstream, output buffer, buffer out, next buffer, puffer, puffergröße, "
        "pufferplätze, pufferkapazität",
        loose_headers="places, capacity, storage, storage after, buffer space, conveyor capacity, accumulation, "
        "bank size, buf",
    )
    _: KW_ONLY
    name: str = key("text", "The buffer's name.", "", column="buffer_name", headers="buffer id")
    source: str | None = key("text", "The station that fills it.", name="from")
    target: str | None = key("text", "The station that empties it.", name="to")
    share: float | None = key(
        "number",
        "The fraction of its source's parts that come here.",
        unit="share",
        most=1,
        column="share",
        headers="split, routing share, anteil",
    )
    priority: int | None = key(
        "whole",
        "The order in which its target serves its buffers, 1 first.",
        least=1,
        most=MAX_CAPACITY,
        column="priority",
        headers="merge priority, priorität, prioridad, prioridade, priorité",
    )
    quantity: int = plant_key(
        "whole",
        "The parts that its assembly takes for one of its own.",
        1,
        least=1,
        most=MAX_QUANTITY,
        column="quantity",
        headers="quantity per assembly, qty per assembly, parts per assembly",
        loose_headers="qty, menge, cantidad, quantidade, quantité",
        models=FIXED_CYCLES,
    )
    pallets: int | None = plant_key(
        "whole",
        "It is the return track of this many pallets or kanban cards.",
        least=1,
        most=MAX_PALLETS,
        column="pallets",
        headers="number of pallets, kanban cards, kanbans, cards, carriers, "
        "paletten, werkstückträger, palettes, paletes",
    )
    min_pallets: int | None = _pallet_bound("min", "fewest")
    max_pallets: int | None = _pallet_bound("max", "most")
    travel_time: float = plant_key(
        "number",
        "The time that a part takes along a conveyor.",
        0.0,
        unit="time",
        least=0,
        column="travel_time",
        headers="transit time, transport time, conveyor time, conveyor travel time, transportzeit, förderzeit, "
        "tiempo de transporte, tempo de transporte, temps de transport",
        loose_headers="travel",
    )
    travel_per_place: float = plant_key(
        "number",
        "The travel time that each place of a conveyor adds.",
        0.0,
        unit="time",
        least=0,
        column="travel_per_place",
        headers="travel time per place",
    )
    min: int | None = _bound("min", "minimum", "lower")
    max: int | None = _bound("max", "maximum", "upper")
    step: int | None = key(
        "whole",
        "Its size is a multiple of this.",
        least=1,
        most=MAX_CAPACITY,
        for_search=True,
        column="buffer_step",
        headers="buffer step size, size step",
        loose_headers="step size",
    )
    sizes: tuple[int, ...] | None = key(
        "other",
        "The sizes that it may have.",
        read=_read_sizes,
        for_search=True,
        column="buffer_sizes",
        headers="allowed sizes, allowed buffer sizes",
        loose_headers="sizes",
    )
    footprint: float = key(
        "number",
        "The space that one place takes.",
        1.0,
        unit="space",
        for_search=True,
        column="footprint",
        headers="buffer footprint, space per place, floor space per place, area per place",
    )
    holding_cost: float | None = key(
        "number",
        "The cost of a part that waits here, in place of the problem's.",
        unit="cost",
        least=0,
        for_search=True,
        column="holding_cost",
        headers="buffer holding cost, inventory cost, carrying cost, wip cost",
    )
    fixed_cost: float = key(
        "number",
        "Paid per time unit if the buffer exists.",
        0.0,
        unit="cost",
        least=0,
        for_search=True,
        column="fixed_cost",
        headers="buffer fixed cost",
    )
    place_cost: float | None = key(
        "number",
        "What a place added here costs, once, in place of the problem's.",
        least=0,
        for_search=True,
        column="place_cost",
        headers="cost per place",
    )
    max_level: float | None = key(
        "number",
        "A limit on its mean level.",
        least=0,
        for_search=True,
        column="max_level",
        headers="buffer max level, max buffer level, maximum level",
    )
    group: str | None = key(
        "text",
        "Names the set of buffers with which it shares a limit on space.",
        for_search=True,
        column="buffer_group",
        loose_headers="group",
    )

    def __post_init__(self) -> None:
        with Faults() as faults:
            self.__dict__.update(checked_fields(faults, Buffer, vars(self)))
        with Faults() as faults:
            low, high = self.min or 0, MAX_CAPACITY if self.max is None else self.max
            if (self.source is None) != (self.target is None):
                faults.add("it has only one of from and to", "give both, or neither", code="conflict")
            if low > high:
                faults.add(f"min is {low} but max is {high}", "lower min or raise max")
            elif self.step and self.sizes is not None:
                faults.add(f"it has both step = {self.step} and sizes", "give only one of them", code="conflict")
            elif self.sizes is not None and not any(low <= size <= high for size in self.sizes):
                faults.add(f"none of sizes {list(self.sizes)} lies within its min and max", "add one that does")
            elif self.step and high // self.step * self.step < low:
                faults.add(
                    f"no multiple of step = {self.step} lies from min {low} to max {high}",
                    "widen the bounds",
                    code="missing",
                )
            self._check_pallets(faults)

    def _check_pallets(self, faults: Faults) -> None:
        if self.pallets is None:
            if self.min_pallets or self.max_pallets:
                faults.add("it bounds its pallets, but has none", "give today's number as pallets")
            return
        if (self.min_pallets or 1) > (self.max_pallets or MAX_PALLETS):
            faults.add(
                f"min_pallets is {self.min_pallets} but max_pallets is {self.max_pallets}",
                "lower the first or raise the second",
            )
        if self.quantity > 1 or (self.share or 1) < 1:
            faults.add("it has pallets, of which every part needs one", "remove its quantity and its share")

    @property
    def is_conveyor(self) -> bool:
        return bool(self.travel_time or self.travel_per_place)

    @cached_property
    def given(self) -> tuple[str, ...]:
        """The names of the keys in which it differs from their defaults."""
        return tuple(each.name for each in given_keys(self))

    def resized(self, capacity: float | None) -> "Buffer":
        """The same buffer with another capacity. For speed, its other keys are not checked again."""
        with Faults() as faults:
            capacity = BUFFER_KEYS["capacity"].checked(faults, capacity)
        other = object.__new__(Buffer)
        other.__dict__.update(vars(self), capacity=capacity)
        if capacity is None or self.capacity is None:
            other.__dict__.pop("given", None)
        return other

    def to_dict(self) -> dict[str, Any]:
        """The buffer as a line file has it, without the keys that are at their defaults."""
        return as_table(self)


#: Every key of a line file's buffer.
BUFFER_KEYS = keys_of(Buffer)
