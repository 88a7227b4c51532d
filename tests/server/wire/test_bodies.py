"""Requests as other languages and tools really write them."""

import codecs
import json
import subprocess
from urllib.parse import quote

import pytest

from tests.server.api import Api, refusal, twin
from tests.server.wire.results import FAILED, HINTED, ONE, PLAIN, TWO, told
from tests.tools import require_tool

FORM = {"Content-Type": "application/x-www-form-urlencoded"}


@pytest.mark.parametrize("headers", [{}, FORM, {"Content-Type": "text/plain; charset=latin-1"}])
def test_json_is_read_whatever_its_label(edge, headers):
    edge.ok("POST", "/tell", content=PLAIN, headers=headers)
    assert told(edge) == ONE


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("id=1&fitness=3.2", ONE),
        ("id=1&fitness=3.2&changed=true&", HINTED),
        ("id=1&fitness=0.32e+01", ONE),
        ("id=1&fitness=++0.32e%2B01", ONE),
        ("id=1&fitness=3.2&id=2&fitness=4.5&changed=1", TWO),
        (quote(PLAIN) + "=", ONE),
        # MATLAB and Octave
        ('{"results": {"id": 1, "fitness": 3.2}}', ONE),
        ('{"id": 1.0, "fitness": 3.2, "changed": 1, "epoch": [], "x": []}', HINTED),
        ('{"id": 1e0, "fitness": null, "changed": 0}', FAILED),
        ('{"id": [1, 2], "fitness": [3.2, 4.5], "changed": [1, 0]}', TWO),
        ('{"results": {"id": [1, 2], "fitness": [3.2, 4.5]}, "changed": true}', TWO),
        # R
        ('{"id": [1], "fitness": [3.2], "changed": [false], "time": {}}', ONE),
        ('{"results": [{"id": [1], "fitness": [3.2]}], "changed": [true]}', HINTED),
        ('[{"id": 1, "fitness": 3.2}]', ONE),
        ('{"id": [1], "fitness": ["NA"], "changed": ["NA"]}', FAILED),
        ('{"id": 1, "fitness": #N/A}', FAILED),
        # Python and C
        *[
            (f'{{"id": 1, "fitness": {word}}}', FAILED)
            for word in ["NaN", "-Infinity", "nan", "-nan", "inf", "-nan(ind)", "1.#INF00", "1e999"]
        ],
        # bc and Fortran
        ('{"id": 1., "fitness": .32e1, "time": -1.5}', ONE),
        ('{"id": [1, 2], "fitness": [0.32D+01, -3.14-114]}', [*ONE, (2, -3.14e-114, "")]),
        # PowerShell and Notepad
        (PLAIN.replace(" ", "\r\n").encode("utf-8-sig"), ONE),
        (codecs.BOM_UTF16_LE + PLAIN.encode("utf-16-le"), ONE),
        (codecs.BOM_UTF16_BE + PLAIN.encode("utf-16-be"), ONE),
        (PLAIN.encode("utf-16-le"), ONE),
        # C buffers, and serial frames
        (PLAIN + "\0", ONE),
        (PLAIN + "\n" + "\0" * 200, ONE),
        (PLAIN.encode() + b'\0\xfe\x01ged": true}\0\x7f', ONE),
        (PLAIN.encode("utf-16-le") + b"\0", ONE),
        ((PLAIN + "\0").encode("utf-32-le"), ONE),
        ('{"id": 1\0\0\0, "fitness\0": 3.2\0\0}', ONE),
        ("id=1&fitness=3.2\0\0", ONE),
        (f"\x02{PLAIN}\x03\r\n\x1a", ONE),
        # Go and .NET
        ('{"Id": 1, "Fitness": 3.2, "Changed": true, "X": null, "Results": null}', HINTED),
        ('{"RESULTS": [{"ID": 1, "FITNESS": 3.2, "measuredContext": null}]}', ONE),
        # printf and echo
        ('{"id": 001, "fitness": +003.20,}', ONE),
        ('{"id": 1, "fitness": 0x1.999999999999ap+1}', ONE),
        ('{"results": [{"id": 1, "fitness": 3.2},\n]}', ONE),
        (PLAIN + "\\r\\n", ONE),
        (PLAIN + ";", ONE),
        ('{"id": 1, "fitness": 3.2, "changed": 1}\n{"id": 2, "fitness": 4.5}\n', TWO),
        ('[{"id": 1, "fitness": 3.2, "changed": 1}, {"id": 2, "fitness": 4.5}]', TWO),
        # Quotes that a shell or a second encoder has removed or added
        ("{id:1,fitness:3.2}", ONE),
        (f"'{PLAIN}'", ONE),
        (json.dumps(PLAIN), ONE),
        (PLAIN.replace('"', '\\"'), ONE),
        (PLAIN.replace('"', '""'), ONE),
        ("{“id”: 1, “fitness”: 3.2}", ONE),
        (str({"id": 1, "fitness": None, "changed": False}), FAILED),
        # PLCs
        ("{'id': +1, 'fitness': +3.200000E+0, 'changed': TRUE}", HINTED),
        ('{"id      ": DINT#1, "fitness ": REAL#3.2, "changed": F}', ONE),
        ("id=1;fitness=3.2;", ONE),
        ("ID = 1, FITNESS = 3.2", ONE),
        # Instruments
        ('{"id": 1, "fitness": "+3.20000000E+00\r\n"}', ONE),
        ('{"id": 1, "fitness": -   3.2\r\n}', [(1, -3.2, "")]),
        ('{"id": 1, "fitness": +9.90000000E+37}', FAILED),
        ('{"id": 1, "fitness": 9.91E+37}', FAILED),
        ('{"id": 1, "fitness": 9.9e+37}', [(1, 9.9e37, "")]),
    ],
)
def test_a_result_means_the_same_from_every_sender(edge, body, expected):
    edge.ok("POST", "/tell", content=body, headers=FORM)
    assert told(edge) == expected


@pytest.mark.parametrize(
    ("body", "field", "words"),
    [
        ('{"id": 1, "fitness": true}', "fitness", "number"),
        ('{"id": 1, "fitness": "high"}', "fitness", "not a number"),
        ('{"id": 1, "fitness": []}', "fitness", "one number"),
        ('{"id": true, "fitness": 1}', "id", "number"),
        ('{"id": 1.5, "fitness": 1}', "id", "whole number"),
        ('{"id": 1, "fitnes": NaN}', "fitnes", "did you mean 'fitness'"),
        ('{"results": [{"id": 1, "fitness": 1, "chnged": 1}]}', "chnged", "did you mean 'changed'"),
        ('{"results": [{"id": 1, "fitness": 1}], "fitness": 2}', "fitness", "inside"),
        ('{"id": 1, "fitness": 1, "fitness": 2}', "fitness", "twice"),
        ('{"id": 1, "fitness": 1, "changed": 2}', "changed", "2"),
        ('{"id": 1, "fitness": 1, "epoch": NaN}', "epoch", "whole number"),
        ('{"id": [1, 2, 3], "fitness": [1, 2]}', "fitness", "each of 3"),
        ('{"id": 1, "fitness": 1, "x": [1]}', "x", "2 values"),
        ('{"id": 1, "fitness": 1, "x": [1, 0], "params": {"x0": 2, "x1": 0}}', "params", "differs"),
        ('{"id": 1, "Id": 2, "fitness": 1}', "id", "twice"),
        ('{"id": 1, "fitness": }', "fitness", "no value"),
        ('{"id": , "fitness": 1}', "id", "no value"),
        ('{"id": 1, "fitness": ""}', "fitness", "empty"),
        ('{"id": 1, "fitness": %.17g}', "fitness", "placeholder"),
        ('{"id": 1, "fitness": $value}', "fitness", "placeholder"),
        ('{"id": 1, "fitness": 3.2 mV}', "fitness", "unit"),
        ('{"id": 1, "fitness": 3.2E}', "fitness", "exponent"),
        ('{"id": 16#1F, "fitness": 3.2}', "id", "hexadecimal"),
        ('{"id": 1, "fitness": 1,234.5}', "fitness", "thousands"),
        ('{"id": 1, "fitness": +3,140000E+0}', "fitness", "decimal comma"),
        ('{"id": 1, "fitness": 1, "context": {"load": 1}}', "context", "measured_context"),
        ('{"fitness": 1}', "points", "its x"),
        ('{"id": 1, "fitness": 3,14}', "fitness", "decimal comma"),
        ('{"id": 1, "fitness": "3,14"}', "fitness", "decimal comma"),
        ('{"id": [1], "fitness": [3,14]}', "fitness", "decimal comma"),
        ("id=1&fitness=3,14", "fitness", "decimal comma"),
        ('{"id": 1, "fitness": ******}', "fitness", "overflowed"),
        ('{"id": 1, "\\ud800": 1}', "'\\ud800'", "not a field"),
        ("", "fitness", "missing"),
    ],
)
def test_a_bad_result_is_refused_by_its_field(edge, body, field, words):
    response = edge.post("/tell", body)
    assert refusal(response) == (422, "InvalidInput", field)
    assert words in response.json()["detail"]
    assert told(edge) == []


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (PLAIN[:-1], "after 24 characters"),
        (PLAIN[:14], "buffer too short"),
        (PLAIN.replace(",", ""), "Expecting ','"),
        (f"{PLAIN}\0{PLAIN}\0", "after a NUL"),
        ("id=1&fitness=3.2\0" + "5", "after a NUL"),
        (PLAIN + " // first", "comments"),
        ("@result.json", "file"),
        ("{id:1,time:2026-12-23T10:00}", "quotes"),
        ("1 3.2", "format=text"),
        (b'{"\xe9"', "UTF-8"),
    ],
)
def test_what_is_not_json_gets_the_likely_cause(edge, body, words):
    response = edge.post("/tell", body)
    assert refusal(response) == (400, "Malformed", "body")
    assert words in response.json()["detail"]


@pytest.mark.parametrize(
    "add_fitness",
    [
        lambda reply: {**reply["points"][0], "fitness": 3.2},
        lambda reply: {"results": [{**reply["points"][0], "fitness": 3.2}]},
        lambda reply: {**reply, "points": [{**reply["points"][0], "fitness": 3.2}]},
        lambda reply: {**reply, "fitness": 3.2},
    ],
)
def test_a_point_may_be_sent_back_whole(http, server, name, add_fitness):
    api, local = Api(http, server.url, name).created(), twin()
    reply, point = api.step(), local.ask()
    for _ in range(30):
        reply, point = api.step(**add_fitness(reply)), local.step(point, 3.2)
        assert reply["points"][0]["params"] == point.params


def test_a_step_whose_body_octave_dropped_is_not_taken_for_an_ask(edge):
    response = edge.post("/step", headers={"User-Agent": "GNU Octave/7.3.0"})
    assert refusal(response) == (422, "InvalidInput", "body")
    assert edge.post("/step").json()["points"][0]["id"] == 4


def test_a_hint_in_the_query_is_refused_and_not_dropped(edge):
    assert refusal(edge.post("/step?changed=1", PLAIN)) == (422, "InvalidInput", "changed")


def test_a_body_is_read_in_spite_of_an_offer_of_http2(edge, server):
    offer = {
        "Connection": "Upgrade, HTTP2-Settings",
        "Upgrade": "h2c",
        "HTTP2-Settings": "AAEAAEAA",
    }
    edge.ok("POST", "/tell", content=PLAIN, headers=offer)
    assert told(edge) == ONE
    assert "upgrade" not in server.log


@pytest.mark.parametrize(
    "spec",
    [
        '{"bounds": [0, 48], "goal": "max", "start": 5, "options": {}, "seed": 7.0}',
        '{"bounds": {"name": "x0", "low": 0, "high": 48}, "goal": "max", "start": 5, "seed": 7}',
        '{"bounds": [{"low": [0], "high": [48]}], "goal": ["max"], "start": [5], "seed": [7]}',
        '{"bounds": [["0", "48", "linear"]], "goal": "max", "start": {"x0": [5]}, "seed": "7"}',
        '{"bounds": {"x0": [0, 48]}, "goal": "max", "start": [5], "seed": 7, "options": []}',
        '{"Bounds": [{"Low": 0, "High": 48}], "Goal": "MAX  ", "Start": 5, "Seed": 7}\0',
        "{bounds:[[0,48]],goal:max,start:[5],seed:7,MaxStep:null}",
        "bounds=0&bounds=48&goal=max&start=5&seed=7",
        "bounds=[[0,48]]&goal=max&start=[5]&seed=7",
    ],
)
def test_a_spec_means_the_same_from_every_sender(http, server, name, spec):
    created = Api(http, server.url, name).ok("PUT", content=spec)["spec"]
    assert created["bounds"] == [{"name": "x0", "low": 0, "high": 48, "scale": "linear"}]
    assert (created["goal"], created["start"], created["seed"]) == ("max", [5], 7)


@pytest.mark.parametrize(
    ("spec", "field"),
    [
        ('{"bounds": [[0, 1]]}', "goal"),
        ('{"bounds": [[0, 1]], "goal": "max", "sed": 1}', "sed"),
        ('{"bounds": [[0, NaN]], "goal": "max"}', "bounds.x0.high"),
        ('{"bounds": {"v": [0, 1], "v": [0, 2]}, "goal": "max"}', "v"),
        ('{"bounds": [[0, 1]], "goal": "max", "algorithm": "os:system"}', "algorithm"),
        ('{"bounds": [[0, 1]], "goal": "max", "algorithm": "alspt", "max_step": 1}', "max_step"),
    ],
)
def test_a_bad_spec_creates_nothing(http, server, name, spec, field):
    api = Api(http, server.url, name)
    assert refusal(api.send("PUT", content=spec)) == (422, "InvalidInput", field)
    assert api.send("GET").status_code == 404


def test_replies_always_have_the_same_fields_and_no_null(edge):
    counts = ["accepted", "repeated", "stale", "changes"]
    for body in ({"id": 1, "fitness": None}, {"id": 1, "fitness": None}, {"changed": True}):
        replies = edge.ok("POST", "/ask"), edge.tell(**body), edge.step(**body)
        assert [list(reply) for reply in replies] == [["points"], counts, [*counts, "points"]]
        assert "null" not in json.dumps(replies)


def test_a_snapshot_survives_javascript(http, server, name):
    api, local = Api(http, server.url, name).created(seed=str(2**100)), twin(seed=2**100)
    api.run(40, beside=local)
    script = "console.log(JSON.stringify(JSON.parse(require('fs').readFileSync(0, 'utf8'))))"
    command = [require_tool("node"), "-e", script]
    text = subprocess.run(command, input=api.snapshot().encode(), capture_output=True).stdout
    api.ok("PUT", "/snapshot", content=text)
    api.run(20, beside=local)


def test_the_librarys_warning_comes_as_a_header(edge):
    edge.tell(epoch=5)
    response = edge.post("/tell", json={"results": [{"x": [1, 0], "fitness": 1}] * 100, "epoch": 0})
    assert "stale" in response.headers["Asktell-Warning"]
    assert "Asktell-Warning" not in edge.post("/ask").headers
