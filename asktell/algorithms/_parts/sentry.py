"""Change detection: measure a known point again and compare."""

from dataclasses import dataclass

from asktell.algorithms import FAILED, Context, Vector

# A simulator that sums in another order each time differs in its last digits only.
ROUNDING = 1e-13
# One failure is bad luck, and the reference is still needed to see a change that came with it.
# Several in a row mean that the point itself can no longer be measured.
MAX_FAILURES = 3


def compare(known_x: Vector, known: float, x: Vector, fitness: float) -> bool | None:
    """Whether a re-evaluation shows a change; None if it failed or was measured elsewhere."""
    if known == FAILED or fitness == FAILED or x.tobytes() != known_x.tobytes():
        return None
    return abs(fitness - known) > ROUNDING * abs(known)


@dataclass(slots=True)
class Sentry:
    """A point of known fitness, re-evaluated from time to time. Make a new one at a change.

    Move it only before it has a point or just after a check: a point first seen after an
    unnoticed change would hide that change.
    """

    x: Vector | None = None
    fitness: float = FAILED
    checked_at: int = 0  # `Context.unhinted` at the last check
    waiting: bool = False
    failures: int = 0

    def watch(self, x: Vector, fitness: float) -> None:
        """Check this point from now on."""
        if fitness != FAILED and not self.waiting:
            self.x, self.fitness, self.failures = x, fitness, 0

    def offer(self, context: Context, interval: int = 1) -> Vector | None:
        """The point to re-evaluate, once `interval` results have come without a hint."""
        if self.waiting or self.x is None or context.unhinted - self.checked_at < interval:
            return None
        self.waiting = True
        return self.x

    def observe(self, context: Context, x: Vector, fitness: float) -> bool | None:
        """The verdict on the point offered, as `Algorithm.observe` returns it."""
        self.waiting, self.checked_at = False, context.unhinted
        verdict = None if self.x is None else compare(self.x, self.fitness, x, fitness)
        self.failures = self.failures + 1 if verdict is None else 0
        if self.failures >= MAX_FAILURES:
            self.x = None
        return verdict
