"""`bufopt optimize`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Context, Exit

from evaluator import InputError, Line
from studies.cli import problems
from studies.cli.console import deliver, say, working
from studies.cli.options import Evaluation, File, Jobs, Json, Report, Search, Seed, Sheet, flag
from studies.cli.paths import check_outputs, load
from studies.files import LINE_SUFFIXES, write_line
from studies.report.wording import given, space_of, space_unit

_OBJECTIVE = "throughput, space, wip or profit. By default it follows from the limits and costs."
_BOUNDING = {"max_space", "max_wip", "max_lead_time", "max_group_space"}


def optimize(
    context: Context,
    file: File,
    objective: Annotated[str | None, flag("--objective", "NAME", _OBJECTIVE)] = None,
    max_space: problems.MaxSpace = None,
    max_wip: problems.MaxWip = None,
    min_throughput: problems.MinThroughput = None,
    max_lead_time: problems.MaxLeadTime = None,
    max_buffers: problems.MaxBuffers = None,
    max_group_space: problems.MaxGroupSpace = None,
    min_population: problems.MinPopulation = None,
    max_population: problems.MaxPopulation = None,
    revenue: Annotated[str | None, flag("--revenue", "X", "What a good part earns.")] = None,
    space_cost: Annotated[str | None, flag("--space-cost", "RATE", "What a place costs, such as 0.2/h.")] = None,
    holding_cost: Annotated[str | None, flag("--holding-cost", "RATE", "What a part in the line costs.")] = None,
    search: Search = "auto",
    evaluation: Evaluation = "auto",
    verify: problems.Verify = True,
    seed: Seed = 0,
    max_evaluations: problems.Budget = None,
    time_limit: problems.TimeLimit = None,
    out: Annotated[Path | None, flag("--out", "FILE", "Save the optimised line: TOML, JSON, CSV or XLSX.")] = None,
    sheet: Sheet = None,
    jobs: Jobs = -1,
    as_json: Json = False,
    report: Report = None,
) -> None:
    """Find the best buffer sizes.

    A flag replaces the same entry of the file's [problem], and the value none removes it. With no limit at all,
    today's places are rearranged.
    """
    import optimizer
    from studies.report.solutions import summarize_solution

    check_outputs(file, out, report, LINE_SUFFIXES)
    reading = load(file, sheet)
    line = replace(reading.line, problem=problems.problem_table(reading.line, context.params))
    aim = optimizer.Problem.from_dict(line.problem).resolved(line).objective
    notes = []
    unlimited = aim == "throughput" and max_space is None and not _BOUNDING & line.problem.keys()
    if unlimited and (space := _todays_space(line, file)) is not None:
        line = replace(line, problem={**line.problem, "max_space": space})
        notes.append(f"No limit is given, so today's {given(space)} {space_unit(line).name} are rearranged.")
        say(notes[0])
    with problems.explaining(reading.line, context.params), working("Optimising") as show:
        solution = optimizer.optimize(
            line,
            evaluation=evaluation,
            search=search,
            verify=verify,
            seed=seed,
            n_jobs=jobs,
            max_evaluations=max_evaluations,
            time_limit=time_limit,
            progress=partial(show, None),
        )
    solution = replace(solution, notes=(*solution.notes, *notes))
    deliver(summarize_solution(solution, reading), solution.to_dict(), as_json, report, reading)
    if out is not None and solution.unmet:
        say(f"{out} is not written, because this design misses a limit.")
    elif out is not None:
        # A station table has no place for the problem.
        saved = solution.line if out.suffix.lower() in (".toml", ".json") else replace(solution.line, problem={})
        write_line(saved, out, inputs=[file])
        say(f"Wrote {out}.")
    raise Exit(130 if solution.stopped == "interrupted" else 3 if solution.unmet else 0)


def _todays_space(line: Line, file: Path) -> float | None:
    """None where the line has no capacities, but each buffer has a bound of its own."""
    if line.capacities is not None:
        return space_of(line, line.capacities)
    if any(buffer.max is buffer.sizes is buffer.max_level is None for buffer in line.buffers):
        raise InputError(
            f"{file}: no limit is given, and not every buffer has a capacity that could be rearranged; give a limit "
            "such as --max-space 40 (max_space in [problem]), or a target such as --min-throughput 55/h."
        )
    return None
