"""When to add particles, and how many, judged by the number of swarms alone (Sec. 3.2)."""

from dataclasses import dataclass, field

from asktell.algorithms._amso.options import AMSOOptions


@dataclass(slots=True)
class Census:
    target: int  # preIndis
    swarms: int | None = None  # prePops
    settled: bool = False  # counter > 1: the target has stood since the last top-up but one
    trace: list[tuple[int, int]] = field(default_factory=list)  # Q: (results, swarms)

    def stagnant(self, now: int, swarms: int, options: AMSOOptions) -> bool:
        """Record the count, and say whether it has stopped falling (Eq. 6)."""
        self.trace.append((now, swarms))
        then, before = self.trace[0]
        if now - then > options.trace_gap:
            del self.trace[0]
        return now - then >= options.trace_gap and before - swarms < options.drop_rate * (
            now - then
        )

    def next_target(self, swarms: int, options: AMSOOptions) -> int:
        """How many particles there should be from now on (Alg. 1; Alg. 4, steps 17 to 22)."""
        before = swarms if self.swarms is None else self.swarms
        gain, target = swarms - before, self.target
        if self.settled and (gain > 0 or -gain > options.tolerated_loss):
            target += options.individuals_step * gain
        self.settled = target == self.target
        self.swarms = max(swarms, before) if self.settled else swarms
        self.target = max(options.min_individuals, min(target, options.max_individuals))
        return self.target
