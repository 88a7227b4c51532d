"""The points that recent steps returned, so that a step sent again returns the same ones."""

from collections import OrderedDict
from collections.abc import Container, Iterable
from dataclasses import dataclass

from asktell.algorithms._arrays import Floats

KEPT_POINTS = 100


@dataclass(slots=True)
class Reply:
    told_ids: tuple[int, ...]
    first_id: int
    x: Floats


class Replies:
    """Keeps the last `KEPT_POINTS` points, and every reply whose first point is still pending.

    A caller who never got a reply cannot tell its points, so that reply stays however many
    steps other callers take meanwhile.
    """

    def __init__(self, replies: Iterable[Reply] = ()) -> None:
        self.by_told_ids = OrderedDict((reply.told_ids, reply) for reply in replies)
        self._points = sum(len(reply.x) for reply in self.by_told_ids.values())

    def add(self, reply: Reply, pending: Container[int]) -> None:
        if replaced := self.by_told_ids.pop(reply.told_ids, None):
            self._points -= len(replaced.x)
        self.by_told_ids[reply.told_ids] = reply
        self._points += len(reply.x)
        passed_over = 0
        while self._points > KEPT_POINTS and passed_over < 2:
            oldest = next(iter(self.by_told_ids.values()))
            if oldest.first_id in pending:
                self.by_told_ids.move_to_end(oldest.told_ids)
                passed_over += 1
            else:
                del self.by_told_ids[oldest.told_ids]
                self._points -= len(oldest.x)
