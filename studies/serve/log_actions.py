"""What the page can ask for about a log. Each runs under the session's lock."""

from dataclasses import replace

from starlette.exceptions import HTTPException

from evaluator import Line
from studies.serve.opening import work_of_file, work_of_line
from studies.serve.questions.logs import KINDS, Log, LogReading
from studies.serve.requests import Arguments
from studies.serve.session import Session
from studies.serve.tables.rewriting import rewritten


def todays_line(session: Session) -> Line | None:
    """The line into which the failures of a stop log can go."""
    return session.work.today.line if session.work and not session.work.today.faults else None


def open_log(session: Session, log: Log) -> None:
    """It is read at once. A log of stops that is dropped on a log of parts is joined to that."""
    if session.log and session.log.kind == "parts" and log.kind == "stops":
        log = replace(session.log, stops=log)
    _read(session, log, {})


def _read(session: Session, log: Log, typed: dict[str, str]) -> None:
    task = LogReading.of(log, typed, todays_line(session))
    session.log = log
    session.jobs.start(task, session.work)


def _log_of(session: Session) -> Log:
    if session.log is None:
        raise HTTPException(409, "No log is open; open one first.")
    return session.log


def _use(session: Session, _: Arguments) -> None:
    log, job = _log_of(session), session.jobs.latest.get("log")
    if job is None or job.answer is None or not isinstance(job.task, LogReading):
        raise HTTPException(409, "The log has not been read yet; wait for it.")
    line, table = job.answer.line, job.answer.table
    if job.task.line is None:
        work = work_of_line(log.name, line) if line else replace(work_of_file(log.name, table), describing=True)
        session.open(work, is_on_disk=False)
    elif session.work and todays_line(session) == job.task.line:
        session.change(session.work.corrected(rewritten(session.work.today, line)).showing(None))
    else:
        raise HTTPException(409, "Today's line has changed since the log was read; ask for it to be read again.")
    session.close_log()


LOG_ACTIONS = {
    "log-kind": lambda session, given: _read(session, replace(_log_of(session), kind=given.choice("kind", KINDS)), {}),
    "read-log": lambda session, given: _read(session, _log_of(session), given.texts("typed")),
    "use-log": _use,
    "close-log": lambda session, _: session.close_log(),
}
