"""The figures of the line as it stands, beside today's. One thread works them out, always for the newest line."""

import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from evaluator import (
    METHOD_INFO,
    InputError,
    Line,
    Performance,
    check_by_simulation,
    choose_method,
    evaluate,
    simulate_fully,
    simulation,
)
from studies.serve.messages import faults_of

#: How a line's figures are worked out. "checked" and "simulated" are final, and as precise as `evaluate`.
Stage = Literal["unchecked", "checked", "shortest", "short", "simulated"]
# The rough simulations: replications, the precision aimed at, and the most seconds of work. The first follows a drag.
_ROUGH_RUNS: dict[Stage, tuple[int, float, float]] = {"shortest": (8, 0.02, 0.03), "short": (16, 0.007, 0.5)}
# Sharper figures wait this long for the next step of a drag, which their simulation would only hold up.
_REST_SECONDS = 0.1
_REMEMBERED = 100


@dataclass(frozen=True)
class Figures:
    """`after` is the line's and `before` today's, if that differs. `obstacles` say why there are none."""

    after: Performance | None = None
    before: Performance | None = None
    #: Whether sharper ones will follow.
    rough: bool = False
    obstacles: tuple[str, ...] = ()


class Live:
    """Each new line, and each set of figures for it, gets a higher stamp, of which `tell` hears."""

    def __init__(self, tell: Callable[[], None]) -> None:
        self._news, self._tell = threading.Condition(), tell
        self._stamp, self._closed = 0, False
        self._figures: Figures | None = None
        self._lines: tuple[Line, Line | None] | None = None
        self._halt = threading.Event()
        self._known: dict[tuple[Line, Stage], Performance] = {}
        threading.Thread(target=self._work, daemon=True).start()

    def follow(self, line: Line | None, today: Line | None) -> None:
        lines = None if line is None else (line, today)
        with self._news:
            if lines != self._lines or lines is None:
                self._halt.set()
                self._lines, self._halt = lines, threading.Event()
                self._publish(None)

    def give_up(self, obstacles: tuple[str, ...]) -> None:
        """There is no line to follow, for these reasons."""
        with self._news:
            self.follow(None, None)
            self._publish(Figures(obstacles=obstacles))

    def figures(self, seconds: float = 0) -> tuple[int, Figures | None]:
        """The stamp and the figures, after waiting so long for the first."""
        with self._news:
            self._news.wait_for(lambda: self._closed or not self._lines or self._figures, seconds)
            return self._stamp, self._figures

    def sharp_figures(self, seconds: float) -> Figures | None:
        """The last that the line will get; None if they take longer than this."""
        with self._news:
            self._news.wait_for(lambda: self._closed or (self._figures and not self._figures.rough), seconds)
            return None if self._figures is None or self._figures.rough else self._figures

    def close(self) -> None:
        with self._news:
            self._closed = True
            self._halt.set()
            self._news.notify_all()

    def _publish(self, figures: Figures | None) -> None:
        self._stamp, self._figures = self._stamp + 1, figures
        self._news.notify_all()
        self._tell()

    def _work(self) -> None:
        while True:
            with self._news:
                self._news.wait_for(lambda: self._closed or (self._lines and not self._figures))
                if self._closed or not self._lines:
                    return
                (line, today), halt = self._lines, self._halt
            for figures in self._outcomes(line, today, halt):
                with self._news:
                    if halt.is_set():
                        break
                    self._publish(figures)
                if figures.rough and halt.wait(_REST_SECONDS):
                    break

    def _outcomes(self, line: Line, today: Line | None, halt: threading.Event) -> Iterator[Figures]:
        try:
            yield from self._sharpening(line, today, halt)
        except KeyboardInterrupt:
            # That is how a halted simulation ends.
            return
        except (InputError, ArithmeticError) as error:
            yield Figures(obstacles=faults_of(error))
        except Exception as error:
            # The thread must outlive a line that it cannot work out.
            traceback.print_exc()
            yield Figures(obstacles=(f"bufopt could not finish: {error!r}",))

    def _sharpening(self, line: Line, today: Line | None, halt: threading.Event) -> Iterator[Figures]:
        """Both lines are shown by one method, or the method's error would pass for a gain."""
        if today is not None and not _comparable(line, today):
            today = None
        lines = [line] if today is None else [line, today]

        def figures(stage: Stage) -> Figures:
            after, before = self._performance(line, stage, halt), None
            # Today's line may deadlock, which is a good reason to change it.
            with suppress(InputError, ArithmeticError):
                before = self._performance(today, stage, halt) if today else None
            return Figures(after, before, rough=stage not in ("checked", "simulated"))

        def known(stage: Stage) -> bool:
            return all((each, stage) in self._known for each in lines)

        method, *others = {self._expected_method(each) for each in lines}
        if not others and not METHOD_INFO[method].noisy:
            if METHOD_INFO[method].approximate and not known("checked"):
                yield figures("unchecked")
            checked = figures("checked")
            if len({each.method for each in (checked.after, checked.before) if each}) == 1:
                yield checked
                return
        elif not known("simulated"):
            yield from map(figures, _ROUGH_RUNS)
        yield figures("simulated")

    def _expected_method(self, line: Line) -> str:
        checked = self._known.get((line, "checked"))
        return checked.method if checked else choose_method(line)

    def _performance(self, line: Line, stage: Stage, halt: threading.Event) -> Performance:
        performance = self._known.pop((line, stage), None) or _worked_out(line, stage, halt)
        self._known[line, stage] = performance
        if stage == "checked" and METHOD_INFO[performance.method].noisy:
            self._known[line, "simulated"] = performance
        while len(self._known) > _REMEMBERED:
            del self._known[next(iter(self._known))]
        return performance


def _comparable(line: Line, today: Line) -> bool:
    """Whether today's line differs, and has figures in the same units."""
    if today == line or (today.time_unit, today.model) != (line.time_unit, line.model):
        return False
    try:
        choose_method(today)
    except InputError:
        return False
    return True


def _worked_out(line: Line, stage: Stage, halt: threading.Event) -> Performance:
    if stage == "unchecked":
        return evaluate(line, check=False)
    if stage == "checked":
        return check_by_simulation(evaluate(line, check=False), halt=halt)
    if stage == "simulated":
        return simulate_fully(line, halt=halt)
    replications, precision, seconds = _ROUGH_RUNS[stage]
    run = simulation.Run(line, replications=replications, halt=halt).refine(precision, seconds=seconds)
    # An early stage is shown as rough. That it has not converged yet is no news.
    return replace(run.performance(), converged=True, notes=())
