"""The thinned history that charts are drawn from."""

import random
from contextlib import closing

import pytest

from asktell_server._service.series import series
from asktell_server._store.database import open_database
from tests.server.api import Api, sql

RESULTS = 22_000  # past the length that is read in full


@pytest.fixture(scope="module")
def long_run(http, replicas):
    spec, rng = {"algorithm": "random", "constraints": {"heat": None}}, random.Random(1)
    api = Api(http, replicas[0].url, "long-run").created(**spec)
    for _ in range(RESULTS // 440):
        ids = [point["id"] for point in api.ask(n=440)]
        fitness = [None if rng.random() < 0.01 else rng.gauss(0, 1) ** 3 for _ in ids]
        changed, heat = [rng.random() < 0.002 for _ in ids], [rng.random() for _ in ids]
        api.tell(id=ids, fitness=fitness, changed=changed, outputs={"heat": heat})
    spoil = "UPDATE asktell_summaries SET buckets = substr(buckets, 1, 99) WHERE results BETWEEN"
    sql(replicas[0].db, f"{spoil} 9000 AND 11000")  # the journal has to stand in for these
    with closing(open_database(replicas[0].db)) as database:
        yield api, api.history(), database


@pytest.mark.parametrize(
    ("after", "limit"), [(0, 1), (0, 150), (1234, 90), (21_000, 70), (21_990, 500)]
)
def test_thinning_hides_no_extreme_failure_or_change(long_run, after, limit):
    api, history, database = long_run
    buckets = database.run(lambda db: series(db, api.name, after, limit))
    assert min(limit, RESULTS - after) / 2 <= len(buckets) <= limit
    covered = [number for bucket in buckets for number in range(bucket.first, bucket.last + 1)]
    assert covered == list(range(after + 1, RESULTS + 1))
    for bucket in buckets:
        events = history[bucket.first - 1 : bucket.last]
        values = [event["fitness"] for event in events if event["outcome"] == "accepted"]
        assert (bucket.low, bucket.high) == (min(values, default=None), max(values, default=None))
        heat, x0 = [e["outputs"]["heat"] for e in events], [e["x"][0] for e in events]
        assert list(bucket.outputs["heat"]) == [min(heat), max(heat)]
        assert (bucket.x_low[0], bucket.x_high[0]) == (min(x0), max(x0))
        assert bucket.failed == len(events) - len(values)
        assert bucket.hinted == sum(event["change"] == "hinted" for event in events)
        assert (bucket.at, bucket.best_fitness) == (events[-1]["at"], events[-1]["best_fitness"])
    assert buckets[-1].best_x == api.get("/best")["x"]
