"""The exploration budget, in scales: each proposal pays in `exploration`, and each probe draws."""

import math
from dataclasses import dataclass

USUAL_SHARE = 0.1
LEAST_SHARE = 0.1  # of the usual one: probes keep some worth until the budget is spent
ALLOWANCE = 3.0  # at the start and after a jump, and the most that can be saved up
OVERDRAFT = 2.0  # open to near probes alone, so that a dear far one does not stop the tracking


def boldness(share: float) -> float:
    """1 at the usual share of exploration, and 3.2 when bad points do no harm."""
    return math.sqrt(max(share / USUAL_SHARE, LEAST_SHARE))


@dataclass(slots=True)
class Budget:
    balance: float = 0.0

    @property
    def allows_far(self) -> bool:
        return self.balance > 0

    @property
    def allows_near(self) -> bool:
        return self.balance > -OVERDRAFT

    def refill(self, share: float) -> None:
        self.balance = ALLOWANCE * math.sqrt(share / USUAL_SHARE)

    def charge(self, loss: float, share: float) -> None:
        balance = self.balance + share - (1 - share) * max(loss, 0)
        self.refill(share)
        self.balance = min(max(balance, -2 * OVERDRAFT), self.balance)
