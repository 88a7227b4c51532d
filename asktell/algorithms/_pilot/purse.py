"""The account that pays for probes, in spans, and what its past spending has shown."""

import math
from dataclasses import dataclass

from asktell.algorithms import FAILED
from asktell.algorithms._pilot.belief import Knowledge

USUAL_SHARE = 0.1
ALLOWANCE = 3.0  # at the start and after a jump, and the most that can be saved up
OVERDRAFT = 2.0  # open to near probes alone, so that a dear far one does not stop the tracking
TOLL = 0.15  # a far probe's charge beyond its loss, for the reading that tracking goes without
DEAREST = 5.0


def boldness(share: float) -> float:
    """1 at the usual share of exploration, and 3.2 when bad points do no harm."""
    return math.sqrt(max(share / USUAL_SHARE, 0.1))


@dataclass(slots=True)
class Purse:
    credit: float = 0.0
    fruitless: float = 0.0  # far probes since one last found something better, slowly forgotten
    record: float = 0.0  # the highest level lately, as a fitness
    hope: float = 1.0  # what the last few near probes promised

    @property
    def is_overdrawn(self) -> bool:
        return self.credit < -OVERDRAFT

    def refill(self, share: float) -> None:
        self.credit, self.hope = ALLOWANCE * math.sqrt(share / USUAL_SHARE), 1.0

    def shortfall(self, known: Knowledge) -> float:
        """How far the best setting has fallen below the record, in spans."""
        return min(max(self.record - known.level, 0) / known.span, 1)

    def settle(self, known: Knowledge, fitness: float, advance: float, share: float) -> None:
        """Pay in the income, and charge what a result lost. A far probe has paid an advance."""
        loss = advance
        if fitness != FAILED:
            # A lucky reading earns something back, or noise alone would drain the account.
            loss = min(max((known.level - fitness) / known.span, -1), DEAREST)
            fading = known.level + 0.996 * (self.record - known.level)
            self.record = max(min(known.level, fitness), fading)
            if advance:
                self.fruitless = self.fruitless + 1 if loss > 0 else 0.3 * self.fruitless
                loss = max(loss, 0) + TOLL
        self.fruitless *= 0.998
        balance = self.credit + share + advance - (1 - share) * loss
        self.credit = min(max(balance, -2 * OVERDRAFT), ALLOWANCE * math.sqrt(share / USUAL_SHARE))
