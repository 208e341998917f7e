"""The bundled lines. Each is a line file in this folder or in `benchmarks`, whose comments give its source."""

from pathlib import Path

from evaluator import Faults, Line
from studies.files import atomic_write, check_output, load, write_line
from studies.files.formats.text import FilePath

__all__ = ["BENCHMARKS", "BUNDLED", "EXAMPLES", "example", "write_example"]

EXAMPLES = {
    "gearbox": "Six machining stations, timed in seconds (illustrative)",
    "gearbox-upgrades": "The same line with upgrade options and uncertain figures (illustrative)",
    "pump-assembly": "Assembly on pallets, with a feeder line and rework (illustrative)",
    "bottling": "Conveyors, three products and changeovers (illustrative)",
    "bottling-speeds": "A bottling line whose over-speeds and tables are chosen together (illustrative)",
    "machining": "Two shifts, tool changes and one fitter for all machines (illustrative)",
    "trucks": "Two shifts, finished stock, and two trucks a day (illustrative)",
    "u-cell": "Seven stations in a U, tended by three people (illustrative)",
    "tempelmeier-C": "A factory line of eight stations (Tempelmeier 2003)",
    "zhou-30": "The 30-machine allocation benchmark (Zhou, Liu, Yu & Tao 2018)",
    "bosch-rotor": "A rotor line with two batch machines (Tu 2013)",
    "pallet-loop": "Three machines and 15 pallets in a closed loop (after Gershwin & Werner 2003)",
    "rework": "Five machines; a tenth of the parts go round again (Helber 1997)",
    "batch-reactor": "A batch reactor, holding tanks and a still (Schick & Gershwin 1978)",
    "continuous-reactor": "A plug-flow reactor, a tank and a column (Schick & Gershwin 1978)",
    "paper-finishing": "Winder, log saw and wrapper (after Schick & Gershwin 1978; illustrative)",
}
#: The allocation benchmarks of the literature, each with its problem. zhou-30 is among the examples.
BENCHMARKS = {
    **{f"zhou-{n}": f"The first {n} machines of zhou-30: the most throughput" for n in (5, 7, 9, 10, 20)},
    "ho-5": "Five machines and 31 places: the most throughput (after Gershwin & Schor 2000)",
    "twelve": "Twelve machines: the least space for a throughput of 0.85",
    "shi-5": "Five machines: the most profit (after Shi & Gershwin 2009)",
}
BUNDLED = EXAMPLES | BENCHMARKS


def example(name: str) -> Line:
    """A bundled line, or a benchmark of the literature.

    Parameters
    ----------
    name
        One of the names that `bufopt example` lists, such as "gearbox" or "ho-5", in upper or lower case.

    Returns
    -------
    Line
        A benchmark carries its problem, so `optimize` needs nothing else.

    Raises
    ------
    InputError
        If no line has that name. The message suggests the nearest.

    Examples
    --------
    >>> example("ho-5").problem
    {'objective': 'throughput', 'max_space': 31}
    """
    return load(_file(name)).line


def write_example(name: str, path: FilePath) -> None:
    """Save a bundled line in the format that the suffix names. TOML keeps the comments."""
    source = _file(name)
    check_output(path, overwrite=False)
    if Path(path).suffix.lower() != ".toml":
        write_line(example(name), path)
        return
    with atomic_write(path) as draft:
        draft.write_bytes(source.read_bytes())


def _file(name: str) -> Path:
    name = next((known for known in BUNDLED if known.lower() == str(name).lower()), name)
    with Faults() as faults:
        faults.choice("example", name, BUNDLED)
    return Path(__file__).parent / ("benchmarks" if name in BENCHMARKS else "") / f"{name}.toml"
