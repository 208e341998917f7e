"""The keys that each released format of line files brought.

These lists are closed. Any other key is new: it needs the newest format, and a method refuses it until it lists it.
"""

#: The newest format of line files. A line is written in the oldest that holds it.
FORMAT = 3

# By format, and by the class that declares them. Format 1 has the papers' models, which every method knows about.
_RELEASED = {
    1: {
        "Structure": "name model blocking time_unit population failure_clock",
        "Machine": "name cycle_time failures batch count repair_cv cycle_cv scrap",
        "Buffer": "capacity name from to share priority min max step sizes footprint holding_cost fixed_cost "
        "max_level group",
    },
    2: {
        "Structure": "products shifts days crews upgrades",
        "Machine": "assembly disassembly scrap_rate planned_stops cycle_times changeover shifts days crew "
        "mtbf_error mttr_error",
        "Buffer": "quantity pallets min_pallets max_pallets travel_time travel_per_place place_cost",
        "PlannedStop": "every duration",
        "Product": "name lot",
        "Upgrade": "name cost set group",
    },
}


def format_of(owner: type, name: str) -> int:
    """The oldest format that holds the key `name` of the class `owner`."""
    for version, classes in _RELEASED.items():
        if any(name in classes.get(base.__name__, "").split() for base in owner.__mro__):
            return version
    return FORMAT
