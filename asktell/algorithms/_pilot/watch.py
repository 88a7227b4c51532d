"""Tells a jump from an outlier, a cliff and a failure, by reading again.

A surprise is held back from the model. The best recent setting, the anchor, is read again: if that
is off too, the plant has jumped. If not, the surprising setting is read again: if it repeats it is
real, and if not it is dropped.
"""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from asktell.algorithms import FAILED, Vector
from asktell.algorithms._pilot.belief import Belief, Result

SURPRISING, NORMAL, GLARING = 3.0, 2.0, 5.0  # in deviations of the forecast
PROOF = 18.0  # of `_evidence`: two glaring readings, or several milder ones
FALL, CLIFF = 0.08, 0.25  # spans below the forecast that shorten the steps, and that mark a wall
PATIENCE = 8  # checks that miss their place, as under `max_step`, before the question is dropped
MOST_HELD = 64
GAP = 0.08  # lengths from the good readings, beyond which a fall is taken at its word


class Question(Enum):
    NONE = "none"
    JUMP = "jump"  # is the anchor still as it was?
    FLUKE = "fluke"  # does the surprise repeat?


@dataclass(slots=True)
class Watch:
    question: Question = Question.NONE
    place: Vector | None = None  # where to read for the answer
    asked: bool = False
    waited: int = 0
    before: float = 0.0  # the anchor's last reading
    held: list[Result] = field(default_factory=list)
    evidence: float = 0.0
    jumped: bool = False  # the held results are the first of a new landscape
    certain: bool = False  # the very same setting was read again, so the jump may be reported
    flukes: int = 0  # rises with each surprise that did not repeat, and falls with each that did
    wild: bool = False  # the sensor has given a wild reading before

    def clear(self) -> list[Result]:
        held, self.held = self.held, []
        self.question, self.place, self.asked, self.waited = Question.NONE, None, False, 0
        return held

    def take(
        self, belief: Belief, result: Result, now: float, may_jump: bool, is_check: bool
    ) -> None:
        """Pass a result on to the belief, or hold it back."""
        if self.question is Question.FLUKE and self._answers_fluke(belief, result, now, is_check):
            return
        if result.fitness == FAILED:
            if self.question is Question.NONE:
                self._doubt(belief, result, now)
            return
        if not belief.known.absorbed:
            belief.absorb([result], now)
            return
        deviations = abs(belief.surprise(result).deviations)
        if self.question is Question.NONE:
            belief.calibrate(deviations)
        if self.question is Question.JUMP:
            self.waited += is_check
            self._weigh(belief, result, deviations, now, may_jump)
        elif deviations < SURPRISING or self.question is Question.FLUKE:
            if deviations < GLARING:
                belief.absorb([result], now)
        elif may_jump:
            self.place, self.before = belief.anchor(now)
            self.question, self.held, self.evidence = Question.JUMP, [result], _evidence(deviations)
        else:
            self._acquit(belief, [result], now)

    def _distance(self, result: Result) -> float:
        return 1.0 if self.place is None else float(np.abs(result.x - self.place).max())

    def _weigh(
        self, belief: Belief, result: Result, deviations: float, now: float, may_jump: bool
    ) -> None:
        self.held.append(result)
        self.evidence += _evidence(deviations)
        at_anchor = self._distance(result) < 1e-9
        # The model may be wrong about the anchor, but then the anchor reads as it did before.
        unmoved = at_anchor and abs(result.fitness - self.before) <= belief.noise
        # Where readings have been wild before, two in a row prove nothing.
        proven = self.evidence > PROOF + 10 * self.wild
        if deviations <= NORMAL or unmoved or not may_jump:
            self._acquit(belief, self.clear(), now)
        elif proven and belief.is_green:  # as likely the noise, which is not learnt yet
            belief.absorb(self.clear(), now)
        elif proven and (at_anchor or self.waited >= 3 or len(self.held) >= MOST_HELD):
            self.jumped, self.certain = True, at_anchor
        elif self.waited >= PATIENCE or len(self.held) >= MOST_HELD:
            belief.absorb(self.clear(), now)
        elif self.waited:
            self.asked = False

    def _acquit(self, belief: Belief, results: list[Result], now: float) -> None:
        """There was no jump: question the first surprise if it glares, and believe the rest."""
        first, *others = results
        surprise = belief.surprise(first)
        if surprise.spans < -FALL and not self.wild:
            belief.flinch(first.x)
        if abs(surprise.deviations) > GLARING:
            self._doubt(belief, first, now)
            results = others[-1:]
        if results:
            belief.absorb(results, now)

    def _doubt(self, belief: Belief, result: Result, now: float) -> None:
        # A second reading past a cliff is dear, so it is kept for where a fluke is the likelier.
        likely_real = self.flukes <= 0 and belief.gap(result.x) > GAP / (1 + 2 * self.flukes**2)
        if likely_real and _is_wall(belief, result):
            belief.avoid(result.x, now)
        else:
            self.question, self.place, self.held = Question.FLUKE, result.x, [result]

    def _answers_fluke(self, belief: Belief, result: Result, now: float, is_check: bool) -> bool:
        """Settle the question if this is the second reading. Returns whether it is used up."""
        if not is_check or self._distance(result) > 0.02:
            self.waited += is_check or not self.asked
            if self.waited >= PATIENCE:
                self.clear()
            return False
        first = self.clear()[0]
        if FAILED in (first.fitness, result.fitness):
            repeats = first.fitness == result.fitness
        else:
            was, then = belief.surprise(first).spans, belief.surprise(result).spans
            repeats = abs(then - was) < abs(then)
            self.wild = self.wild or not repeats
        self.flukes = min(max(self.flukes + (-1 if repeats else 1), -2), 2)
        if repeats and _is_wall(belief, result):
            belief.avoid(result.x, now)
        elif repeats:
            belief.absorb([first, result], now)
        return repeats


def _evidence(deviations: float) -> float:
    """Roughly the log likelihood ratio for a jump, capped so that no one reading decides."""
    return (min(deviations, GLARING) ** 2 - NORMAL**2) / 2


def _is_wall(belief: Belief, result: Result) -> bool:
    return result.fitness == FAILED or belief.surprise(result).spans < -CLIFF
