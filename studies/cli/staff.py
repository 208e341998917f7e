"""`bufopt staff`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from evaluator import Faults
from studies.cli.console import deliver, say, working
from studies.cli.options import Columns, File, Jobs, Json, Mttr, Report, Seed, Sheet, flag
from studies.cli.paths import check_outputs, load
from studies.files.line.writing import LINE_SUFFIXES, write_line

_PEOPLE = "How many people tend the line; today's by default. A list such as 2,3,4 compares several numbers."
_LAYOUT = "line, or u if the last station stands opposite the first, so that people can work across the aisle."
_PRIORITIES = "Keep the crews, and find the order in which they should repair and serve the stations."
_MOST_NUMBERS = 20


def staff(
    file: File,
    people: Annotated[str | None, flag("--people", "N", _PEOPLE)] = None,
    layout: Annotated[str | None, flag("--layout", "NAME", _LAYOUT)] = None,
    priorities: Annotated[bool, Option("--priorities", help=_PRIORITIES)] = False,
    out: Annotated[Path | None, flag("--out", "FILE", "Save the staffed line: TOML, JSON, CSV or XLSX.")] = None,
    seed: Seed = 0,
    sheet: Sheet = None,
    columns: Columns = None,
    mttr: Mttr = None,
    jobs: Jobs = -1,
    as_json: Json = False,
    report: Report = None,
) -> None:
    """Find who should tend which stations, or who is served first."""
    import optimizer
    from studies.report import staffing

    counts = _counts(people, layout, priorities=priorities, saves=out is not None)
    check_outputs(file, out, report, LINE_SUFFIXES)
    reading = load(file, sheet, columns, mttr)
    with working("Simulating"):
        if priorities:
            answers = [optimizer.prioritize_stations(reading.line, seed=seed, n_jobs=jobs)]
        else:
            shape = (layout or "line").lower()
            answers = [
                optimizer.assign_operators(reading.line, n, layout=shape, seed=seed, n_jobs=jobs) for n in counts
            ]
    if len(answers) > 1:
        data = {"staffings": [found.to_dict() for found in answers]}
        deliver(staffing.summarize_staffing_levels(answers), data, as_json, report, reading)
        return
    summarize = staffing.summarize_priorities if priorities else staffing.summarize_assignment
    deliver(summarize(answers[0], reading), answers[0].to_dict(), as_json, report, reading)
    if out is not None:
        write_line(answers[0].line, out, inputs=[file])
        say(f"Wrote {out}.")


def _counts(people: str | None, layout: str | None, *, priorities: bool, saves: bool) -> list[int | None]:
    """The numbers of people to try. None stands for today's."""
    with Faults() as faults:
        if priorities and (people or layout):
            remedy = "assign the people first and save that with --out, then give that file with --priorities"
            faults.add(
                "--priorities keeps today's crews, so --people and --layout do not apply", remedy, code="conflict"
            )
        if people is None:
            return [None]
        texts = [text.strip() for text in people.split(",")]
        if len(texts) > _MOST_NUMBERS or not all(text.isdecimal() and len(text) < 6 for text in texts):
            faults.refuse("--people", people, "give a whole number, or a short list such as 2,3,4", "wrong_type")
            return []
        if saves and len(set(texts)) > 1:
            faults.refuse("--people", people, "--out saves one line, so give one number", "conflict")
        return [*sorted({int(text) for text in texts})]
