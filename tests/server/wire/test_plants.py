"""Outputs, context and times, in each form of request."""

import csv
import io
import json

import pytest
from websockets.sync.client import connect

from tests.server.api import Api, refusal, twin

PLANT = {"constraints": {"flue gas": [None, 850], "NOx": None}, "context": {"load": [0, 10]}}
TIME = "2026-12-23T10:00:00Z"
RESULT = {"id": 1, "fitness": 3.2, "time": TIME, "outputs": {"flue gas": 812, "NOx": None}}
STEP = {**RESULT, "measured_context": {"load": 6.1}, "context": {"load": 7}}
WORDS = "out.flue%20gas=812 out.NOx=nan measured_context.load=6.1"
COLUMNS = {"id": [1], "fitness": [3.2], "outputs": {"flue gas": [812], "NOx": ["NA"]}}


@pytest.fixture
def plant(http, server, name):
    api = Api(http, server.url, name).created(**PLANT)
    assert api.post("/ask?format=text", "context.load=6").text.startswith("1 ")
    return api


def check_stepped(api):
    local = twin(**PLANT)
    step = {key: value for key, value in STEP.items() if key != "id"}
    local.step(local.ask(context={"load": 6}), **step)
    assert api.snapshot() == local.snapshot()
    [event] = api.history()
    assert (event["outputs"], event["context"]) == (RESULT["outputs"], {"load": 6.1})
    assert (event["time"], api.get()["context"]) == (1_798_020_000, {"load": 7})


@pytest.mark.parametrize(
    ("query", "body"),
    [
        ("", json.dumps(STEP)),
        ("", json.dumps({**STEP, **COLUMNS, "time": "2026-12-23 11:00:00+01:00"})),
        ("?context.load=7", json.dumps({"Results": [RESULT], "MeasuredContext": {"load": "6.1"}})),
        ("", f"id=1&fitness=3.2&time={TIME}&{WORDS.replace(' ', '&')}&context.load=7"),
        ("?format=text", f"1 3.2 time={TIME} {WORDS} context.load=7"),
        ("?format=text", f"1 3.2 time=DT#2026-12-23-10:00:00 {WORDS}\ncontext.load=   7.0D0\0"),
    ],
)
def test_a_step_means_the_same_in_every_form(plant, query, body):
    assert plant.post(f"/step{query}", body).is_success
    check_stepped(plant)


def test_the_stream_takes_them_too(plant):
    with connect(plant.url.replace("http", "ws", 1) + "/stream", open_timeout=120) as socket:
        socket.send(json.dumps(STEP))
        assert json.loads(socket.recv(120))["accepted"] == 1
    check_stepped(plant)


@pytest.mark.parametrize(
    ("body", "field", "words"),
    [
        ({**RESULT, "outputs": {"flue_gas": 1}}, "outputs", "did you mean 'flue gas'"),
        ({**RESULT, "outputs": [812, 1]}, "outputs", "by name"),
        ({**RESULT, "context": {"lode": 1}}, "context", "did you mean 'load'"),
        ({**RESULT, "context": {"load": True}}, "context.load", "number"),
        ({**RESULT, "time": "23/12/2026"}, "time", "not a"),
        ({"outputs": {"NOx": 1}}, "points", "need their point"),
    ],
)
def test_a_bad_step_changes_nothing(plant, body, field, words):
    before, response = plant.snapshot(), plant.post("/step", json=body)
    assert refusal(response) == (422, "InvalidInput", field)
    assert words in response.json()["detail"]
    assert plant.snapshot() == before


@pytest.mark.parametrize(
    "constraints",
    [
        '{"heat": [-Infinity, 850]}',
        '{"heat": [-inf, 850]}',
        '{"heat": ["-Inf", "850"]}',
        '{"heat": {"Low": [], "Max": [850], "Unit": ""}}',
        '{"name": "heat", "high": 850}',
    ],
)
def test_a_limit_means_the_same_from_every_sender(http, server, name, constraints):
    bounds = '{"a": {"Values": [1, 2.2], "Unit": "kΩ  "}, "b": {"min": 0, "max": "9", "step": 3}}'
    body = f'{{"bounds": {bounds}, "goal": "minimize", "constraints": {constraints}}}'
    spec = Api(http, server.url, name).ok("PUT", content=body)["spec"]
    assert spec["constraints"] == [{"name": "heat", "high": 850}]
    assert (spec["bounds"][0]["unit"], spec["bounds"][1]["step"]) == ("kΩ", 3)


def test_new_columns_go_last_and_rename_no_parameter(http, server, name):
    bounds = {"a;=2+2;b": [0, 1], "edit": [0, 1], "context.load": [0, 1]}
    outputs = {"c;=3": None}
    api = Api(http, server.url, name).created(**{**PLANT, "bounds": bounds, "constraints": outputs})
    api.tell(x=[0, 0.5, 1], fitness=1, outputs={"c;=3": 2}, measured_context={"load": 3})
    api.ok("POST", "/hold")
    text = api.send("GET", "/history?format=csv").text
    header, row, _ = csv.reader(io.StringIO(text))
    assert header[9:] == ["a;'=2+2;b", *list(bounds)[1:], "out.c;'=3", "context.load_", "edit_"]
    assert row[9:] == ["0.0", "0.5", "1.0", "2.0", "3.0", ""]
    assert not any(cell.lstrip('"').startswith("=") for cell in text.split(";"))
