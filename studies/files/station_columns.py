"""The columns of a station table, in the words that plants use. docs/files.md lists them."""

from studies.files.headers import Field
from studies.files.limits import MAX_STATION_ROWS
from studies.files.locating import Layout

STATION = Field(
    "station",
    "text",
    "station name, stations, workstation, workstation name, estacion, poste, arbeitsplatz",
    "machine name, machine, machines, maschine, maquina, equipment name, equipment, asset name, asset, anlage, "
    "work center, work centre, resource, station id, station no, station number, machine id, machine no, "
    "machine number, equipment id, asset id, stn, operation name, operation, op, op no, process name, process, "
    "process step, stage, name, cell, step, id, description",
)

_FIELDS = (
    STATION,
    Field("order", "number", "sequence, seq, seq no, sequence no, flow order", "position, pos"),
    Field(
        "cycle_time",
        "time",
        "ct, c/t, cycle, machine cycle, machine cycle time, station cycle time, processing time, "
        "process time, proc time, zykluszeit, temps de cycle, tiempo de ciclo, tempo de ciclo, tempo ciclo",
        "machine time, machining time, operation time, op time, service time, bearbeitungszeit, takt time, takt, "
        "taktzeit",
        unit_alone="counted",
    ),
    Field(
        "rate",
        "rate",
        "production rate, processing rate, machine rate, run rate, speed, machine speed, gross rate",
        "output rate, throughput, output, gross, capacity, leistung, cadence, line speed",
        unit_alone="counted",
    ),
    Field(
        "mtbf",
        "time",
        "mttf, time between failures, time between failure, time to failure, time to fail, time between stops, "
        "time between breakdowns, time before failure, mean uptime, average uptime, avg uptime, "
        "uptime between failures, run time between failures, run time between stops",
    ),
    Field(
        "mttr",
        "time",
        "time to repair, repair time, repair duration, time to restore, time to recovery, time to recover, "
        "mean downtime, average downtime, avg downtime, downtime per failure, downtime per stop, reparaturzeit",
        "mdt, ttr, repair, stop duration, recovery time",
    ),
    Field("failure_rate", "rate", "breakdown rate", "p, lambda"),
    Field("repair_rate", "rate", "", "r"),
    Field(
        "availability",
        "share",
        "avail, technical availability, machine availability, verfügbarkeit, technische verfügbarkeit, "
        "disponibilité, disponibilidad",
        "uptime",
    ),
    Field(
        "batch",
        "number",
        "batch size, batch qty, batch quantity, parts per cycle, parts per batch, cavities",
        "load size",
    ),
    Field(
        "count",
        "number",
        "machine count, parallel machines, machines in parallel, number of machines, no of machines, num machines, "
        "n machines, number of parallel machines, parallel, machine qty, machine quantity, parallel stations, "
        "number of stations, no of stations",
        "machines",
    ),
    Field("repair_cv", "share", "cv repair, repair time cv, cv repair time, mttr cv, cv mttr"),
    Field("cycle_cv", "share", "cv cycle, cycle time cv, cv cycle time, ct cv"),
    Field(
        "buffer",
        "number",
        "buffers, buffer size, buffer capacity, buffer cap, buffer places, buffer slots, buffer qty, buffer after, "
        "buffer after station, buffer after machine, buffer size after, buffer capacity after, places after, "
        "buffer to next, buffer to next station, buffer slots after, buffer places after, buffer behind, "
        "buffer behind station, outfeed buffer, wip buffer, no of buffer places, number of buffer places, "
        "downstream buffer, buffer downstream, output buffer, buffer out, next buffer, puffer, puffergröße, "
        "pufferplätze, pufferkapazität",
        "places, capacity, storage, storage after, buffer space, conveyor capacity, accumulation, bank size, buf",
    ),
    Field(
        "buffer_before",
        "number",
        "buffer before station, buffer before machine, buffer size before, buffer capacity before, places before, "
        "upstream buffer, buffer upstream, input buffer, buffer in, in buffer, infeed buffer",
    ),
    Field("buffer_name", "text", "buffer id"),
    *(
        Field(
            f"buffer_{short}",
            "number",
            ", ".join(
                f"{bound} {noun}, {noun} {bound}, buffer {bound} size"
                for bound in (short, full)
                for noun in ("buffer", "buffer size", "buffer capacity", "places")
            ),
            f"{short}, {full}, {short} capacity, {short} size, {side} bound",
        )
        for short, full, side in (("min", "minimum", "lower"), ("max", "maximum", "upper"))
    ),
    Field("buffer_step", "number", "buffer step size, size step", "step size"),
    Field("buffer_sizes", "text", "allowed sizes, allowed buffer sizes", "sizes"),
    Field("buffer_group", "text", "", "group"),
    Field("footprint", "space", "buffer footprint, space per place, floor space per place, area per place"),
    Field("holding_cost", "cost", "buffer holding cost, inventory cost, carrying cost, wip cost"),
    Field("fixed_cost", "cost", "buffer fixed cost"),
    Field("max_level", "number", "buffer max level, max buffer level, maximum level"),
)

STATION_TABLE = Layout(
    "station table",
    _FIELDS,
    ("cycle_time", "rate"),
    "station, cycle_time [s], mtbf [min], mttr [min], buffer",
    MAX_STATION_ROWS,
)

#: The key in a line file of each column that describes a buffer.
BUFFER_COLUMNS = {"buffer": "capacity"} | {
    field.key: field.key.removeprefix("buffer_")
    for field in _FIELDS
    if field.key.startswith(("buffer_", "footprint", "max_level")) or field.kind == "cost"
    if field.key != "buffer_before"
}
MACHINE_COLUMNS = ("batch", "count", "repair_cv", "cycle_cv")
FAILURE_COLUMNS = ("mtbf", "mttr", "availability", "failure_rate", "repair_rate")
