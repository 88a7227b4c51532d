"""What each route does, over both stores."""

import csv
import io
import json

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from asktell import Optimizer
from tests.server.api import SPEC, Api, height, refusal, twin


def test_the_same_seed_gives_the_points_of_the_library(api):
    local = twin()
    api.run(30, beside=local)
    api.run(5, n=7, beside=local)
    assert api.snapshot() == local.snapshot()
    best = {"x": local.best.x.tolist(), "params": local.best.params, "fitness": local.best.fitness}
    assert api.get("/best") == best
    assert api.get().items() >= {"best": best, **local.status._asdict()}.items()


def test_creating_again_resumes_and_what_is_omitted_matches(http, replicas, name):
    api = Api(http, replicas[0].url, name)
    spec = {**SPEC, "start": [1, 0], "algorithm": "mqso", "options": {"swarms": 3}}
    assert api.send("PUT", json=spec).status_code == 201
    assert api.ask()[0]["x"] == [1, 0]
    for again in (spec, {"bounds": SPEC["bounds"], "goal": "MAX"}, {"options": {}, "seed": None}):
        response = api.send("PUT", json=again)
        assert (response.status_code, response.json()["asked"]) == (200, 1)
    others = {"goal": "min", "seed": 8, "bounds": [[0, 1]], "algorithm": "random"}
    for field, value in {**others, "options": {"swarms": 4}}.items():
        assert refusal(api.send("PUT", json={field: value})) == (409, "SpecConflict", field)


def test_named_bounds_keep_the_order_written(http, replicas, name):
    bounds = {"z": [0, 9, "int"], "a": [1e-3, 10, "log"]}
    api = Api(http, replicas[0].url, name).created(bounds=bounds)
    assert [(b["name"], b["scale"]) for b in api.get()["spec"]["bounds"]] == [
        ("z", "int"),
        ("a", "log"),
    ]
    [point] = api.ask()
    assert list(point["params"].values()) == point["x"]
    assert type(point["params"]["z"]) is int


def test_best_is_missing_at_first_and_unmeasured_after_a_change(api):
    assert refusal(api.send("GET", "/best")) == (404, "NoResult", "")
    api.tell(x=[3, 0], fitness=1.5)
    api.tell(changed=True)
    assert api.get("/best") == {"x": [3, 0], "params": {"x0": 3, "x1": 0}, "fitness": None}


@pytest.mark.parametrize(
    ("bad", "expected"),
    [
        ({"id": 99, "fitness": 1}, (422, "UnknownPoint", "id")),
        ({"id": 1, "fitness": 2}, (409, "AlreadyTold", "fitness")),
        ({"id": 3}, (422, "InvalidInput", "fitness")),
        ({"id": 3, "fitness": 1, "x": [99, 0]}, (422, "InvalidInput", "x.x0")),
    ],
)
def test_a_refused_call_applies_nothing(api, bad, expected):
    api.ask(n=3)
    api.tell(id=1, fitness=1)
    before = api.snapshot(), api.history()
    body = {"results": [{"id": 2, "fitness": 5}, bad], "changed": True}
    assert refusal(api.post("/step", json=body)) == expected
    assert (api.snapshot(), api.history()) == before


def test_a_step_sent_twice_gives_the_same_points(api, replicas):
    api.ask()
    first = api.step(id=1, fitness=1.0, changed=True, n=2)
    again = api.at(replicas[1]).step(id=1, fitness=1.0, changed=True, n=2)
    assert again == {**first, "accepted": 0, "repeated": 1}
    assert (api.get()["asked"], len(api.history())) == (3, 1)


@pytest.mark.parametrize(
    ("path", "body"),
    [("/ask", {"n": 2}), ("/tell", {"changed": True}), ("/step", {"x": [1, 0], "fitness": 2})],
)
def test_a_key_makes_a_request_with_no_id_safe_to_repeat(api, replicas, path, body):
    key = {"Idempotency-Key": "one"}
    first = api.ok("POST", path, json=body, headers=key)
    state = api.snapshot()
    assert api.at(replicas[1]).ok("POST", path, json=body, headers=key) == first
    assert api.snapshot() == state
    other = api.post("/ask", json={"n": 5}, headers=key)
    assert refusal(other) == (422, "InvalidInput", "Idempotency-Key")


def test_a_deleted_optimizer_is_gone_and_its_ids_stay_used(api, replicas):
    other = api.at(replicas[1])
    api.run(3)
    [late] = other.ask()
    api.ok("DELETE")
    for method, path in [("GET", ""), ("DELETE", ""), ("POST", "/ask"), ("GET", "/history")]:
        assert refusal(other.send(method, path)) == (404, "NoOptimizer", "name")
    assert other.created(goal="min").history() == []
    assert api.ask()[0]["id"] == late["id"] + 1
    assert api.tell(id=late["id"], fitness=1)["stale"] == 1


def test_a_run_moves_from_a_process_to_the_server_and_back(http, replicas, name):
    local = twin()
    point = local.ask()
    api = Api(http, replicas[0].url, name)
    assert api.send("PUT", "/snapshot", content=local.snapshot()).status_code == 201
    assert api.tell(id=point.id, fitness=2.0) == local.tell(point, 2.0)._asdict()
    api.run(10, beside=local)
    assert Optimizer.restore(api.snapshot()).ask() == local.ask()


def test_an_older_snapshot_reuses_no_id_and_keeps_the_history(api, replicas):
    [kept] = api.ask()
    old = api.snapshot()
    api.run(5)
    [late] = api.at(replicas[1]).ask()
    assert api.send("PUT", "/snapshot", content=old).status_code == 200
    assert api.at(replicas[1]).ask()[0]["id"] == late["id"] + 1
    assert api.tell(id=[kept["id"], late["id"]], fitness=[1, 2])["stale"] == 1
    assert [event["outcome"] for event in api.history()] == ["accepted"] * 6 + ["stale"]


def test_a_late_result_never_lands_on_a_point_of_another_run(api):
    [ours] = api.ask()
    stranger = twin(seed=8)
    assert stranger.ask().id == ours["id"]
    api.ok("PUT", "/snapshot", content=stranger.snapshot())
    assert api.tell(id=ours["id"], fitness=1)["stale"] == 1


def test_a_key_keeps_a_repeated_upload_from_undoing_later_results(api):
    upload = {"content": api.snapshot(), "headers": {"Idempotency-Key": "upload"}}
    api.ok("PUT", "/snapshot", **upload)
    api.run(2)
    assert api.ok("PUT", "/snapshot", **upload)["told"] == 2


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text[:-20],
        lambda text: json.dumps({**json.loads(text), "format": 99}),
        lambda text: json.dumps({**json.loads(text), "told": 0}),
        lambda text: text.replace('"alspt"', '"os.system"'),
    ],
)
def test_an_inconsistent_snapshot_is_refused_and_not_stored(api, spoil):
    api.run(3)
    good = api.snapshot()
    response = api.send("PUT", "/snapshot", content=spoil(good))
    assert refusal(response) == (422, "InvalidSnapshot", "snapshot")
    assert api.snapshot() == good


def test_history_shows_what_became_of_each_result(api):
    first, second, _ = api.ask(n=3)
    api.tell(id=1, fitness=2.5, epoch=4, time=0.5)
    api.tell(id=1, fitness=2.5)
    api.tell(changed=False)
    api.tell(epoch=5)
    api.tell(results=[{"id": 2, "fitness": None}, {"id": 3, "fitness": 9, "epoch": 4, "x": [1, 0]}])
    shown = ("number", "id", "fitness", "outcome", "change", "epoch", "time", "x", "best_fitness")
    assert [tuple(event[key] for key in shown) for event in api.history()] == [
        (1, 1, 2.5, "accepted", "", 4, 0.5, first["x"], 2.5),
        (2, None, None, "hint", "hinted", 5, None, None, None),
        (3, 2, None, "failed", "", None, None, second["x"], None),
        (4, 3, 9, "stale", "", 4, None, [1, 0], None),
    ]


def test_history_is_paged_across_batches_and_snapshots(api):
    api.run(7, n=400)
    whole = api.history()
    assert [event["number"] for event in whole] == list(range(1, 2801))
    for after in (0, 399, 1199, 1200, 2790, 2800):
        page = api.get("/history", after=after, limit=13)
        assert page["results"] == whole[after : after + 13]
        assert page["next"] == (after + 13 if after + 13 < 2800 else None)
    assert api.get("/history", after=-3)["results"] == whole[-3:]
    rows = list(csv.DictReader(io.StringIO(api.send("GET", "/history?format=csv").text)))
    assert [float(row["x1"]) for row in rows] == [event["x"][1] for event in whole]
    paged = api.send("GET", "/history?format=csv&limit=2")
    assert len(paged.text.splitlines()) == 3
    assert "after=2" in paged.links["next"]["url"]


def test_names_stay_text(http, replicas):
    name = "é ?#%'; DROP TABLE asktell_journal;-- <b>"
    bounds = {"=1+1": [0, 1], 'a";=b': [0, 1], "fitness": [0, 1]}
    api = Api(http, replicas[0].url, name).created(bounds=bounds)
    assert api.get()["name"] == name
    header = next(csv.reader([api.send("GET", "/history?format=csv").text]))
    assert header[-3:] == ["'=1+1", "a\";'=b", "x.fitness"]


def test_the_list_is_paged_and_current(http, replicas, name):
    apis = [Api(http, replicas[0].url, f"list{name}{letter}").created() for letter in "abcd"]
    apis[0].run(3)
    apis[1].ok("DELETE")
    url = f"{replicas[1].url}/v1/optimizers"
    page = http.get(url, params={"after": f"list{name}", "limit": 2}).json()
    busy, idle = page["optimizers"]
    assert (busy["name"], idle["name"], page["next"]) == (apis[0].name, apis[2].name, apis[2].name)
    assert (busy["told"], busy["best_fitness"]) == (3, apis[0].get("/best")["fitness"])
    assert busy["rate"] > 0
    assert busy["last_result"] == apis[0].history()[-1]["at"]
    assert (idle["rate"], idle["last_result"], idle["best_fitness"]) == (0, None, None)


def test_the_stream_takes_steps_and_outlives_a_bad_one(api):
    local = twin()
    with connect(api.url.replace("http", "ws", 1) + "/stream", open_timeout=120) as socket:

        def step(**body):
            socket.send(json.dumps(body))
            return json.loads(socket.recv(120))

        [point], expected = step()["points"], local.ask()
        for _ in range(5):
            assert step(id=point["id"], fitnes=1)["field"] == "fitnes"
            assert point["x"] == expected.x.tolist()
            [point] = step(id=point["id"], fitness=height(point["x"]))["points"]
            expected = local.step(expected, height(expected.x))
    assert api.get()["told"] == 5


def test_the_stream_of_no_optimizer_is_refused(replicas):
    with pytest.raises(InvalidStatus, match="404"):
        connect(replicas[0].url.replace("http", "ws", 1) + "/v1/optimizers/nobody/stream")
