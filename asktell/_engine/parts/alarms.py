"""Failures and breaches: how many there have been, and when they need someone's attention."""

import math
from dataclasses import dataclass, field

from asktell._problem.signals import Signals
from asktell.algorithms._arrays import Floats

LONG_RUN = 20  # results; too many in a row for bad luck at the edge of a limit
LONG_SILENCE = 50  # results; a slow analyser reports more often than this

FAILING = (
    f"The last {LONG_RUN} or more evaluations all failed. If a failure stands for a limit that "
    "was passed, name the limit in constraints= and tell its output."
)
BAD_START = "The start is outside the limits ({}). The search heads for the least violation."
NOTHING_FEASIBLE = (
    f"The last {LONG_RUN} or more readings were all past a limit ({{}}). There may be no setting "
    "within the limits; the search heads for the least violation."
)
UNMEASURED = f"The limited output {{!r}} has not been told for {LONG_SILENCE} or more results."
UNUSED = (
    f"The last {LONG_RUN} or more results taught nothing: their x was outside the bounds, or their "
    "measured_context was far from the context given with ask."
)


@dataclass(slots=True)
class Alarms:
    failures: int = 0
    breaches: int = 0
    failing_run: int = 0
    breaching_run: int = 0
    unused_run: int = 0
    begun: bool = False  # a breach can no longer be the start's
    bad_start: bool = False
    past: list[str] = field(default_factory=list)  # outputs whose last measurement was a breach
    silent: dict[str, int] = field(default_factory=dict)  # results since each was last measured

    def note_fitness(self, failed: bool) -> list[str]:
        """Each `note_` returns the warnings that come into force."""
        self.failing_run = self.failing_run + 1 if failed else 0
        return [FAILING] if self.failing_run == LONG_RUN else []

    def note_use(self, is_unused: bool) -> list[str]:
        self.unused_run = self.unused_run + 1 if is_unused else 0
        return [UNUSED] if self.unused_run == LONG_RUN else []

    def note_outputs(
        self, signals: Signals, outputs: Floats, from_start: bool, exploring: bool
    ) -> list[str]:
        """`from_start`: the point was asked, in a run that has a start.

        While `exploring` around a feasible best, breaches are to be expected.
        """
        before = self.bad_start, self.breaching_run
        due, breached, values = [], False, outputs.tolist()
        for limit in signals.limits:
            name, value = limit.name, values[limit.column]
            if math.isnan(value):
                self.silent[name] = self.silent.get(name, 0) + 1
                due += [UNMEASURED.format(name)] if self.silent[name] == LONG_SILENCE else []
                continue
            self.silent.pop(name, None)
            self.past = [other for other in self.past if other != name]
            if not limit.low <= value <= limit.high:
                self.past.append(name)
                breached = True
        is_first = from_start and not self.begun and len(self.silent) < len(signals.limits)
        self.bad_start = bool(self.past) and (self.bad_start or (is_first and breached))
        self.begun |= is_first
        self.breaching_run = self.breaching_run + breached if self.past and not exploring else 0
        is_new = self.bad_start > before[0] or before[1] < self.breaching_run == LONG_RUN
        return due + (self._infeasible() if is_new else [])

    def _infeasible(self) -> list[str]:
        names = ", ".join(sorted(self.past))
        if self.breaching_run >= LONG_RUN:
            return [NOTHING_FEASIBLE.format(names)]
        return [BAD_START.format(names)] if self.bad_start else []

    def in_force(self) -> list[str]:
        silent = sorted(name for name, count in self.silent.items() if count >= LONG_SILENCE)
        failing = [FAILING] if self.failing_run >= LONG_RUN else []
        unused = [UNUSED] if self.unused_run >= LONG_RUN else []
        return failing + unused + self._infeasible() + [UNMEASURED.format(name) for name in silent]

    def limits_moved(self, has_begun: bool) -> None:
        self.begun |= has_begun
        self.breaching_run, self.bad_start, self.past, self.silent = 0, False, [], {}
