"""The user's context: the one that stands, and how far it has moved since the last change."""

from dataclasses import dataclass

import numpy as np

from asktell._errors import invalid
from asktell._problem.signals import Signals, Values
from asktell.algorithms._arrays import Floats

# For an algorithm with no model of the context, a move by this share of its range is a change.
CHANGE = 0.05


@dataclass(slots=True)
class StoredConditions:
    standing: Floats  # in the user's units; NaN until given
    at_change: Floats


class Conditions:
    def __init__(self, signals: Signals, stored: StoredConditions | None = None) -> None:
        self.signals = signals
        stored = stored or StoredConditions(signals.unknown, signals.unknown)
        self.standing, self.at_change = stored.standing, stored.at_change

    def stored(self) -> StoredConditions:
        return StoredConditions(self.standing, self.at_change)

    @property
    def is_known(self) -> bool:
        return not np.isnan(self.standing).any()

    def require(self, values: Values | None, field: str, who: str) -> None:
        """Raise unless every part of the context is given."""
        for name, value in self.signals.label(self.signals.merged(values)).items():
            if value is None:
                raise invalid(field, f"{who} needs a value for {name!r}")

    def is_far(self, context: Floats) -> bool:
        """Whether it belongs to another landscape than the present one."""
        ranges = self.signals.high - self.signals.low
        return bool((abs(context - self.at_change) > CHANGE * ranges * (1 + 1e-9)).any())

    def scaled(self) -> Floats:
        """The standing context as an algorithm sees it; mid-range until it is known."""
        return np.nan_to_num(self.signals.scaled(self.standing), nan=0.5)
