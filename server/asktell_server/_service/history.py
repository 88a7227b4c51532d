"""An optimizer's history: result by result, or thinned into buckets for a chart."""

import logging
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from pydantic_core import from_json, to_json

from asktell_server._limits import MAX_PAGE_NUMBERS
from asktell_server._problems import NoOptimizer
from asktell_server._store import journal, reports
from asktell_server._store.database import Session
from asktell_server._store.entries import Entry, Told
from asktell_server._store.journal import Record, Row

log = logging.getLogger("asktell")

_Item = tuple[int, Told, Row, Entry]  # an event's number, and where it is in the journal

_STORED_BUCKET = 50  # results
_RAW_NUMBERS = 100_000  # up to so many results times parameters, a series is read in full


class Event(NamedTuple):
    """A result, or a hint alone that began a change."""

    number: int
    at: float
    id: int | None
    fitness: float | None
    outcome: str  # accepted, failed, stale or hint
    change: str  # hinted, detected or empty
    epoch: int | None
    time: float | None
    best_fitness: float | None  # after the call that told it
    x: list[float] | None


class Page(NamedTuple):
    parameters: list[str]
    events: list[Event]
    next: int | None  # the `after` of the next page, if there is one
    total: int


class Bucket(NamedTuple):
    """The events numbered `first` to `last`. This is a stored format."""

    first: int
    last: int
    at: float  # of the last
    low: float | None  # the extremes of the accepted fitness values
    high: float | None
    failed: int
    hinted: int
    detected: int
    best_fitness: float | None  # at the end
    best_x: list[float] | None


def existing(db: Session, name: str) -> Record:
    record = journal.find(db, name)
    if record is None or record.goal is None:
        raise NoOptimizer(f"name: no optimizer is called {name!r}; create it with PUT", "name")
    return record


def page(db: Session, name: str, after: int, limit: int) -> Page:
    """The events numbered above `after`; a negative one counts from the end."""
    record = existing(db, name)
    parameters = _parameters(record)
    total = journal.last(db, record.id).results
    after = max(after if after >= 0 else total + after, reports.first_kept(db, record))
    end = min(after + min(limit, MAX_PAGE_NUMBERS // len(parameters)), total)
    rows = reports.rows_between(db, record, after, end) if after < end else []
    events = [_event(*item) for item in _items(rows) if after < item[0] <= end]
    return Page(parameters, events, end if end < total else None, total)


def series(
    db: Session, name: str, after: int, limit: int, until: int | None = None
) -> list[Bucket]:
    """At most `limit` buckets over the events above `after` (as in `page`), up to `until`."""
    record = existing(db, name)
    total = journal.last(db, record.id).results
    after = max(after if after >= 0 else total + after, reports.first_kept(db, record))
    end = total if until is None else min(until, total)

    def singles(above: int, up_to: int) -> list[Bucket]:
        rows = reports.rows_between(db, record, above, up_to) if above < up_to else []
        return [_bucket([item]) for item in _items(rows) if above < item[0] <= up_to]

    stored: list[Bucket] = []
    if (end - after) * max(len(_parameters(record)), 5) > _RAW_NUMBERS:
        for summary in reports.summaries_after(db, record.id, after):
            stored += (Bucket(*b) for b in from_json(summary) if after < b[0] and b[1] <= end)
    if stored:
        buckets = singles(after, stored[0].first - 1) + stored + singles(stored[-1].last, end)
    else:
        buckets = singles(after, end)
    return _thin(buckets, -(-(buckets[-1].last - after) // limit), after) if buckets else []


def summarise(db: Session, after_seq: int, last: Row) -> str | None:
    """The stored summary of the rows between two snapshots, if they hold any history."""
    rows = journal.since(db, last.optimizer, after_seq, last.seq - after_seq)
    groups = groupby(_items(rows), lambda item: (item[0] - 1) // _STORED_BUCKET)
    buckets = [_bucket(list(group)) for _, group in groups]
    return to_json(buckets).decode() if buckets else None


def _parameters(record: Record) -> list[str]:
    return [bound["name"] for bound in from_json(record.spec or "")["bounds"]]


def _items(rows: Iterable[Row]) -> Iterator[_Item]:
    for row in rows:
        if not row.added:
            continue
        try:
            entry = Entry.decode(row.entry or "")
        except (ValueError, TypeError):
            log.error("journal row %d of optimizer %d cannot be read", row.seq, row.optimizer)
            continue
        kept = [told for told in entry.told if told.is_history]
        for number, told in enumerate(kept, row.results - row.added + 1):
            yield number, told, row, entry


def _event(number: int, told: Told, row: Row, _: Entry) -> Event:
    outcome = "failed" if told.fate == "accepted" and told.fitness is None else told.fate
    details = (told.id, told.fitness, outcome, told.change, told.epoch, told.time)
    return Event(number, row.at, *details, row.best_fitness, told.x)


def _bucket(items: list[_Item]) -> Bucket:
    accepted = [told.fitness for _, told, _, _ in items if told.fate == "accepted"]
    values = [fitness for fitness in accepted if fitness is not None]
    changes = [told.change for _, told, _, _ in items]
    last, _, row, entry = items[-1]
    return Bucket(
        first=items[0][0],
        last=last,
        at=row.at,
        low=min(values, default=None),
        high=max(values, default=None),
        failed=len(accepted) - len(values),
        hinted=changes.count("hinted"),
        detected=changes.count("detected"),
        best_fitness=row.best_fitness,
        best_x=entry.best_x,
    )


def _thin(buckets: Iterable[Bucket], width: int, origin: int) -> list[Bucket]:
    groups = groupby(buckets, lambda bucket: (bucket.last - origin - 1) // width)
    return [_merge(list(group)) for _, group in groups]


def _merge(buckets: list[Bucket]) -> Bucket:
    if len(buckets) == 1:
        return buckets[0]
    return buckets[-1]._replace(
        first=buckets[0].first,
        low=min((b.low for b in buckets if b.low is not None), default=None),
        high=max((b.high for b in buckets if b.high is not None), default=None),
        failed=sum(b.failed for b in buckets),
        hinted=sum(b.hinted for b in buckets),
        detected=sum(b.detected for b in buckets),
    )
