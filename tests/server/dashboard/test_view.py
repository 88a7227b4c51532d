"""What the server sends to the pages."""

import httpx
import pytest

from asktell_client import RemoteOptimizer

TOTAL, SPIKE, PIT, FAILURE, CHANGE = 3000, 777, 1234, 2001, 1510


@pytest.fixture(scope="module")
def view(server):
    """With 50 parameters, more than 2,000 results are read from the stored summaries."""
    special = {SPIKE: 1e9, PIT: -1e9, FAILURE: None}
    with RemoteOptimizer(server.url, "view", [(0, 1)] * 50, goal="max", algorithm="random") as opt:
        for _ in range(TOTAL // 250):
            batch = opt.ask(250)
            values = [special.get(id, id / TOTAL) for id in batch.ids]
            opt.tell(batch, values, changed=[id == CHANGE for id in batch.ids])
        with httpx.Client(base_url=f"{server.url}/v1/optimizers", timeout=120) as http:
            yield lambda name="view", **query: http.get(f"{name}/view", params=query)
        opt.delete()


def test_thinning_hides_no_extreme_change_or_failure(view):
    buckets = view().json()["buckets"]

    def holder(number):
        return next(b for b in buckets if b["first"] <= number <= b["last"])

    assert len(buckets) <= 500
    assert (holder(SPIKE)["high"], holder(PIT)["low"]) == (1e9, -1e9)
    assert holder(FAILURE)["failed"] == sum(b["failed"] for b in buckets) == 1
    assert holder(CHANGE)["hinted"] == sum(b["hinted"] for b in buckets) == 1


@pytest.mark.parametrize(
    ("query", "first", "last"),
    [
        ({}, 1, TOTAL),
        ({"after": 13}, 14, TOTAL),
        ({"after": -500}, TOTAL - 499, TOTAL),
        ({"after": 13, "until": 2222}, 14, 2222),
        ({"after": 2990, "until": 10**9}, 2991, TOTAL),
    ],
)
def test_buckets_cover_exactly_what_was_asked_for(view, query, first, last):
    buckets = view(**query).json()["buckets"]
    covered = [number for b in buckets for number in range(b["first"], b["last"] + 1)]
    assert covered == list(range(first, last + 1))


def test_a_short_range_comes_result_by_result_with_only_the_wanted_parameters(view):
    reply = view(after=100, until=103, charted=[48, 49, 50], mapped=[3, 7]).json()
    assert [b["high"] for b in reply["buckets"]] == [n / TOTAL for n in (101, 102, 103)]
    assert list(reply["buckets"][0]["best_x"]) == ["48", "49"]
    assert list(reply["recent"][0]["x"]) == ["3", "7"]
    assert view(after=TOTAL).json()["buckets"] == []


def test_bad_requests_are_refused_by_name(view):
    assert view("absent").json()["error"] == "NoOptimizer"
    assert view(until=-1).json()["field"] == "until"
    assert view(charted=list(range(21))).json()["field"] == "charted"


def test_files_come_under_the_policy_and_are_not_sent_twice(server):
    with httpx.Client(base_url=server.url, timeout=120) as http:
        for path in ("/", "/docs", "/static/main.js", "/static/plotly.min.js"):
            first = http.get(path).raise_for_status()
            policy = first.headers["content-security-policy"]
            assert "default-src 'none'" in policy and "unsafe" not in policy
            again = http.get(path, headers={"If-None-Match": first.headers["etag"]})
            assert (again.status_code, again.content) == (304, b"")
        assert http.get("/static/_files.py").status_code == 404
