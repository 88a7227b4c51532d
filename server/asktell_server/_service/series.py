"""An optimizer's history, thinned into buckets for a chart."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from pydantic_core import from_json, to_json

from asktell_server._service import history
from asktell_server._service.history import ByName, Item
from asktell_server._store import journal, reports
from asktell_server._store.database import Session
from asktell_server._store.journal import Row

_STORED_BUCKET = 50  # results
_RAW_NUMBERS = 100_000  # up to so many results times columns, a series is read in full

Extremes = dict[str, tuple[float, float]]


class Bucket(NamedTuple):
    """The events numbered `first` to `last`. This is a stored format.

    A result that was forgotten after its bucket had been stored still counts in it.
    """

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
    time: float | None = None  # the last that was told
    x_low: list[float] | None = None  # the extremes of the settings really applied
    x_high: list[float] | None = None
    outputs: Extremes | None = None
    context: Extremes | None = None
    edits: Sequence[str] = ()  # their kinds, each once


def series(
    db: Session, name: str, after: int, limit: int, until: int | None = None
) -> list[Bucket]:
    """At most `limit` buckets over the events above `after` (as for a page), up to `until`."""
    record = history.existing(db, name)
    after, total = history.span(db, record, after)
    end = total if until is None else min(until, total)
    stored: list[Bucket] = []
    if (end - after) * max(history.columns(record).width, 5) > _RAW_NUMBERS:
        for summary in reports.summaries_after(db, record.id, after):
            stored += (Bucket(*b) for b in from_json(summary) if after < b[0] and b[1] <= end)
    width = max(-(-(end - after) // limit), 1)

    def read(above: int, up_to: int) -> list[Bucket]:
        return _buckets(history.between(db, record, above, up_to), width, after)

    if not stored:
        return read(after, end)
    buckets, reached = [], after
    for bucket in stored:  # a damaged summary leaves a gap between two
        buckets += [*read(reached, bucket.first - 1), bucket]
        reached = bucket.last
    buckets += read(reached, end)
    groups = groupby(buckets, lambda bucket: (bucket.last - after - 1) // width)
    return [_merge(list(group)) for _, group in groups]


def summarise(db: Session, after_seq: int, last: Row, unwritten: Sequence[Row] = ()) -> str | None:
    """The stored summary of the rows between two snapshots, if they hold any history."""
    rows = [*journal.since(db, last.optimizer, after_seq, last.seq - after_seq), *unwritten]
    found = history.marked(db, last.optimizer, list(history.items(rows)))
    return to_json(_buckets(found, _STORED_BUCKET, 0)).decode() if found else None


def _buckets(found: list[Item], width: int, origin: int) -> list[Bucket]:
    groups = groupby(found, lambda item: (item[0].number - origin - 1) // width)
    return [_bucket(list(group)) for _, group in groups]


def _bucket(found: list[Item]) -> Bucket:
    events, (last, entry) = [event for event, _ in found], found[-1]
    results = [event for event in events if event.outcome in ("accepted", "failed")]
    values = [event.fitness for event in results if event.fitness is not None]
    settings = list(zip(*(event.x for event in results if event.x), strict=True))
    changes = [event.change for event in events]
    return Bucket(
        first=events[0].number,
        last=last.number,
        at=last.at,
        low=min(values, default=None),
        high=max(values, default=None),
        failed=len(results) - len(values),
        hinted=changes.count("hinted"),
        detected=changes.count("detected"),
        best_fitness=last.best_fitness,
        best_x=entry.best_x,
        time=_last_known(event.time for event in events),
        x_low=list(map(min, settings)) or None,
        x_high=list(map(max, settings)) or None,
        outputs=_extremes(event.outputs for event in results),
        context=_extremes(event.context for event in results),
        edits=list({event.outcome: None for event in events if event.edit is not None}),
    )


def _merge(buckets: list[Bucket]) -> Bucket:
    if len(buckets) == 1:
        return buckets[0]
    settings = list(zip(*(x for b in buckets for x in (b.x_low, b.x_high) if x), strict=True))
    return buckets[-1]._replace(
        first=buckets[0].first,
        low=min((b.low for b in buckets if b.low is not None), default=None),
        high=max((b.high for b in buckets if b.high is not None), default=None),
        failed=sum(b.failed for b in buckets),
        hinted=sum(b.hinted for b in buckets),
        detected=sum(b.detected for b in buckets),
        time=_last_known(b.time for b in buckets),
        x_low=list(map(min, settings)) or None,
        x_high=list(map(max, settings)) or None,
        outputs=_extremes(end for b in buckets for end in _ends(b.outputs)),
        context=_extremes(end for b in buckets for end in _ends(b.context)),
        edits=list({kind: None for b in buckets for kind in b.edits}),
    )


def _last_known(values: Iterable[float | None]) -> float | None:
    return next((value for value in reversed(list(values)) if value is not None), None)


def _ends(extremes: Extremes | None) -> list[ByName]:
    return [{k: pair[end] for k, pair in extremes.items()} for end in (0, 1)] if extremes else []


def _extremes(rows: Iterable[ByName | None]) -> Extremes | None:
    columns: dict[str, list[float]] = {}
    for row in filter(None, rows):
        for name, value in row.items():
            if value is not None:
                columns.setdefault(name, []).append(value)
    return {name: (min(column), max(column)) for name, column in columns.items()} or None
