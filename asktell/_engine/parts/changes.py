"""What hints, epochs and an algorithm's checks say about change."""

from dataclasses import dataclass

STALE_RUN = 100
STALE_WARNING = (
    f"{STALE_RUN} results in a row were stale, because their epoch is lower than an earlier one. "
    "If the simulator's counter has started over, tell changed=True once with the new epoch."
)
RESTLESS_RUN = 10
NOISE_WARNING = (
    f"{RESTLESS_RUN} checks in a row found a change, so the readings are probably noisy or "
    "drifting, and the search keeps starting over. Use algorithm='pilot', which is made for that, "
    "or tell changed=False while nothing has changed."
)


@dataclass(slots=True)
class Changes:
    count: int = 0
    epoch: int | None = None
    reacted_at: int | None = None  # results told when the algorithm last heard of a change
    owed: bool = False  # a hinted change that it has yet to hear of
    stale_run: int = 0
    restless_run: int = 0
    warned_of_noise: bool = False
    unreported: bool = False  # a change of the context, which no result has followed yet

    def is_behind(self, changed: bool | None, epoch: int | None) -> bool:
        """Whether a result comes from a landscape that has already been left."""
        return epoch is not None and self.epoch is not None and epoch < self.epoch and not changed

    def read_epoch(self, changed: bool | None, epoch: int) -> bool:
        """Whether this epoch, which is not behind, begins a new landscape."""
        previous, self.epoch = self.epoch, epoch
        self.stale_run = 0
        return bool(changed) if previous is None else epoch != previous

    def note_stale(self) -> list[str]:
        """Count a result that is behind. Returns any warning that is due."""
        self.stale_run += 1
        return [STALE_WARNING] if self.stale_run == STALE_RUN else []

    def note_check(self, found_change: bool) -> list[str]:
        """Count an algorithm's check. Returns any warning that is due."""
        self.restless_run = self.restless_run + 1 if found_change else 0
        if self.restless_run < RESTLESS_RUN or self.warned_of_noise:
            return []
        self.warned_of_noise = True
        return [NOISE_WARNING]

    def in_force(self) -> list[str]:
        stale = [STALE_WARNING] if self.stale_run >= STALE_RUN else []
        return stale + ([NOISE_WARNING] if self.restless_run >= RESTLESS_RUN else [])
