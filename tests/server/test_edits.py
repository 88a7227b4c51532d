"""An operator's calls, over both stores."""

import csv
import io
import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.server.api import SPEC, Api, refusal, twin

TABLE = "x0,x1,fitness\n" + "".join(f"{i / 50},0,{-abs(i - 900)}\n" for i in range(1200))
EDITS = [
    ("POST", "/hold", {"at": {"x0": 5, "x1": 0}, "learn": False}),
    ("POST", "/resume", None),
    ("PATCH", "", {"bounds": {"x0": {"high": 40}}, "constraints": {"heat": [None, 850]}}),
    ("POST", "/forget", {"ids": [2]}),
    ("PUT", "", {**SPEC, "start": [7, 0]}),
]


def as_csv(api):
    return list(csv.reader(io.StringIO(api.send("GET", "/history?format=csv").text)))


def test_each_edit_is_one_row_of_the_history_however_often_it_is_sent(api, replicas):
    api.run(3)
    other, last_result = api.at(replicas[1]), api.history()[-1]["at"]
    for method, path, body in EDITS:
        first, again = (via.send(method, path, json=body) for via in (api, other))
        assert (first.status_code, again.status_code) == (200, 200)
        assert again.json() == first.json() == api.get()
    history = api.history()
    narrowed = {"x0": {"low": 0, "high": 40, "scale": "linear"}}
    assert [(event["outcome"], event["edit"]) for event in history] == [
        ("accepted", None),
        ("forgotten", None),
        ("accepted", None),
        ("hold", {"at": {"x0": 5, "x1": 0}, "learn": False}),
        ("resume", {}),
        ("update", {"bounds": narrowed, "constraints": {"heat": {"high": 850}}}),
        ("forget", {"ids": [2]}),
        ("start", {"at": {"x0": 7, "x1": 0}}),
    ]
    assert all(event["at"] > last_result for event in history[3:])
    assert other.snapshot() == api.snapshot()
    assert other.ask()[0]["x"] == [7, 0]
    header, *rows = as_csv(api)
    assert header[-4:] == ["x0", "x1", "out.heat", "edit"]
    assert [json.loads(row[-1]) for row in rows[3:]] == [event["edit"] for event in history[3:]]


def test_a_key_keeps_a_late_retry_from_undoing_another_operators_call(api):
    api.ok("POST", "/hold", headers={"Idempotency-Key": "first"})
    api.ok("POST", "/resume")
    assert api.ok("POST", "/hold", headers={"Idempotency-Key": "first"})["holding"] is False


@pytest.mark.parametrize(
    ("method", "path", "body", "field"),
    [
        ("POST", "/hold", '{"at": [99, 0]}', "at.x0"),
        ("POST", "/hold", '{"learn": 2}', "learn"),
        ("POST", "/resume", '{"at": [1, 0]}', "at"),
        ("POST", "/forget", '{"ids": [99]}', "id"),
        ("POST", "/forget", "[1]", "ids"),
        ("POST", "/forget", "", "ids"),
        ("PATCH", "", '{"goal": "min"}', "goal"),
        ("PATCH", "", '{"bounds": {"x2": [0, 1]}}', "bounds"),
        ("PATCH", "", '{"constraints": {"heat": [NaN, 1]}}', "constraints.heat.low"),
        ("PATCH", "", '{"Bounds": null, "Constraints": null, "MaxStep": 1}', "constraints"),
        ("PUT", "", '{"start": [4800, 0]}', "start.x0"),
        ("POST", "/history", '{"id": 1, "fitness": 1}', "results"),
        ("POST", "/history?columns=FIC101", TABLE[:30], "columns"),
        ("POST", "/history", TABLE[:30] + "\n1,0,high?\n", "table"),
    ],
)
def test_a_bad_edit_is_refused_and_changes_nothing(edge, method, path, body, field):
    before = edge.snapshot()
    status, _, named = refusal(edge.send(method, path, content=body))
    assert (status, named, edge.snapshot(), edge.history()) == (422, field, before, [])


@pytest.mark.parametrize("body", ["1 2", "[1, 2]", "id=1&id=2", '{"IDs": [1.0, 2]}\0'])
def test_ids_to_forget_are_read_from_every_sender(edge, body):
    edge.tell(id=[1, 2, 3], fitness=[9, 8, 7])
    assert edge.ok("POST", "/forget", content=body)["best"]["fitness"] == 7


def test_a_put_matches_the_first_spec_or_the_present_one(edge):
    edited = edge.ok("PATCH", json={"bounds": {"x0": [10, 20]}})["spec"]
    for spec in (SPEC, edited):
        assert edge.ok("PUT", json=spec)["spec"] == edited
    response = edge.send("PUT", json={**SPEC, "bounds": [[0, 30], [-1, 1]]})
    assert refusal(response) == (409, "SpecConflict", "bounds")
    assert "PATCH" in response.json()["detail"]


def test_a_new_start_says_where_the_plant_is_and_one_seen_before_does_not(http, server, name):
    spec = {"algorithm": "pilot", "max_step": 1, "start": [5, 0]}
    api = Api(http, server.url, name).created(**spec)
    api.run(5)
    assert api.created(**{**spec, "start": [48.2, 0]}).ask()[0]["x"] == [48, 0]
    api.run(5)
    before = api.snapshot()
    assert api.created(**{**spec, "start": [48.2, 0]}).created(**spec).snapshot() == before


def test_a_snapshot_from_before_an_edit_keeps_the_history(api):
    api.run(2)
    old = api.snapshot()
    api.ok("PATCH", json={"bounds": {"x0": [10, 20]}})
    assert api.ok("PUT", "/snapshot", content=old)["spec"]["bounds"][0]["high"] == 48
    assert [row[4] for row in as_csv(api)[1:]] == ["accepted", "accepted", "update"]


def test_an_import_is_in_the_history_and_on_every_replica(api, replicas):
    other, local = api.at(replicas[1]), twin()
    other.run(2, beside=local)
    export = TABLE.replace("x0", "FIC=1", 1).replace(",", ";").replace(".", ",").encode("utf-16")
    receipt = api.ok("POST", "/history", content=export, params={"columns": "FIC=1=x0"})
    assert receipt == local.import_history(TABLE.encode())._asdict()
    assert other.snapshot() == local.snapshot()
    assert other.post("/history?format=text", TABLE).text == "0 1200 0 0\n"
    edit, *rows = other.history()[2:]
    assert (edit["outcome"], edit["edit"]) == ("import", {"rows": 1200})
    assert [(row["number"], row["x"][0]) for row in rows] == [(i + 4, i / 50) for i in range(1200)]
    other.run(2, beside=local)


def test_a_downloaded_history_imports_without_its_edits_and_forgotten_rows(http, server, edge):
    edge.tell(id=[1, 2, 3], fitness=[1, 99, None])
    for method, path, body in EDITS[:2] + EDITS[3:]:
        edge.ok(method, path, json=body)
    copy = Api(http, server.url, f"{edge.name}-copy").created()
    receipt = copy.ok("POST", "/history", content=edge.send("GET", "/history?format=csv").content)
    assert (receipt["accepted"], copy.get("/best")["fitness"]) == (2, 1)


def test_the_states_are_in_the_list_and_the_metrics_of_every_replica(http, replicas, name):
    name = f'{name} "\\ü'
    api = Api(http, replicas[0].url, name).created(constraints={"°C": [None, 850]}, start=[1, 0])

    def metrics():
        families = text_string_to_metric_families(http.get(f"{replicas[1].url}/metrics").text)
        samples = [s for f in families for s in f.samples if s.labels == {"optimizer": name}]
        return {sample.name.removeprefix("asktell_"): sample.value for sample in samples}

    assert metrics() == {}
    first, second = api.ask(n=2)
    response = api.post("/tell", json={"id": first["id"], "fitness": 1, "outputs": {"°C": 900}})
    api.tell(id=second["id"], fitness=None)
    described = api.ok("POST", "/hold")
    assert described["warnings"] == [response.headers["Asktell-Warning"]]
    assert "°C" in described["warnings"][0]
    assert described["best"]["outputs"] == {"°C": 900}
    states = {"holding": 1, "not_learning": 0, "walking_in": 0, "infeasible": 1, "warning": 1}
    assert metrics() == {**states, "failures_total": 1, "breaches_total": 1}
    page = http.get(f"{replicas[1].url}/v1/optimizers", params={"after": name[:-1], "limit": 1})
    assert page.json()["optimizers"][0]["states"] == ["holding", "infeasible", "warning"]
