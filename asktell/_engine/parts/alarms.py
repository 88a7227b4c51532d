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


@dataclass(slots=True)
class Alarms:
    failures: int = 0
    breaches: int = 0
    failing_run: int = 0
    breaching_run: int = 0
    begun: bool = False  # a limited output has been measured
    bad_start: bool = False
    past: list[str] = field(default_factory=list)  # outputs whose last measurement was a breach
    silent: dict[str, int] = field(default_factory=dict)  # results since each was last measured

    def note_fitness(self, failed: bool) -> list[str]:
        """Each `note_` returns the warnings that come into force."""
        self.failing_run = self.failing_run + 1 if failed else 0
        return [FAILING] if self.failing_run == LONG_RUN else []

    def note_outputs(
        self, signals: Signals, outputs: Floats, has_start: bool, exploring: bool
    ) -> list[str]:
        """While `exploring` around a feasible best, breaches are to be expected."""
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
        self.bad_start = bool(self.past) and (self.bad_start or (has_start and not self.begun))
        self.begun = self.begun or len(self.silent) < len(signals.limits)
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
        return failing + self._infeasible() + [UNMEASURED.format(name) for name in silent]

    def limits_moved(self) -> None:
        self.breaching_run, self.bad_start, self.past, self.silent = 0, False, [], {}
