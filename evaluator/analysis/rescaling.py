"""Schick & Gershwin's δ-transformation (1978, section 6.3)."""

from dataclasses import replace

from evaluator.line.buffer import Buffer
from evaluator.line.description import Line
from evaluator.line.errors import Faults, InputError


def rescale(line: Line, delta: float) -> Line:
    """The line with failure and repair rates multiplied by `delta`, and its buffers and population divided by it.

    That is like cutting each part into 1 / `delta` slices. The throughput stays nearly the same, and exactly so in the
    continuous model. So a `delta` above 1 gives a smaller Markov chain to solve.

    Parameters
    ----------
    line
        A line with fixed cycle times, single parts, and none of the keys that only plants have.
    delta
        A factor above 0.

    Returns
    -------
    Line
        Its sizes are rounded to whole places. Bounds, costs, upgrades, decisions and the problem belong to the
        original scale, and are left out.

    Raises
    ------
    InputError
        If the transformation does not hold for the line, or if the new line breaks a rule of its model.

    Examples
    --------
    >>> smaller = rescale(Line([{"p": 0.005, "r": 0.02}] * 2, [40], model="synchronous"), 10)
    >>> smaller.capacities, smaller.machines[0].mttr
    ((4,), 5.0)
    """
    with Faults() as faults:
        delta = faults.number("delta", delta)
    if line.plant_keys:
        raise InputError(
            f"the δ-transformation does not support {', '.join(line.plant_keys)}; evaluate the line as it is."
        )
    if line.model == "exponential" or any(machine.batch > 1 or machine.cycle_cv for machine in line.machines):
        raise InputError(
            "the δ-transformation holds only for fixed cycle times and single parts; this line has others."
        )

    def scaled(buffer: Buffer) -> dict[str, object]:
        size = buffer.capacity and buffer.capacity / delta
        kept = {
            key: value for key, value in buffer.to_dict().items() if key in ("name", "from", "to", "share", "priority")
        }
        return kept | {"capacity": size if size is None or line.model == "continuous" else round(size)}

    machines = [
        replace(m, failures=tuple(replace(f, mtbf=f.mtbf / delta, mttr=f.mttr / delta) for f in m.failures)).to_dict()
        for m in line.machines
    ]
    population = line.population and round(line.population / delta)
    changes = {
        "machines": machines,
        "buffers": list(map(scaled, line.buffers)),
        "population": population,
        "problem": None,
        "upgrades": None,
        "decisions": None,
    }
    try:
        return Line.from_dict(line.to_dict() | changes)
    except InputError as error:
        raise InputError(*(f"with delta = {delta:g}, {fault}" for fault in error.faults)) from None
