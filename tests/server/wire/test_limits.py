"""Past a stated limit there is a refusal, and nothing changes."""

import json
import os
import resource
import sys
from http.client import HTTPConnection
from pathlib import Path

import pytest

from tests.server.api import SPEC, Api, refusal

MIB = 2**20
MAX_BODY = 32 * MIB


def test_a_body_declared_too_large_is_refused_before_it_is_sent(edge, server):
    connection = HTTPConnection("127.0.0.1", server.port, timeout=120)
    connection.request("POST", f"/v1/optimizers/{edge.name}/tell", None, {"Content-Length": 10**12})
    response = connection.getresponse()
    assert (response.status, json.load(response)["error"]) == (413, "TooLarge")
    connection.close()


def test_a_body_of_unknown_length_is_cut_off(edge):
    chunks = (b" " * 2**20 for _ in range(MAX_BODY // 2**20 + 1))
    assert refusal(edge.post("/step", chunks)) == (413, "TooLarge", "body")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can cap another process")
def test_a_hollow_body_is_refused_under_a_cap_on_memory_and_time(http, own_server):
    """Parsed, each of these would take a gigabyte or many seconds. Past a cap, the server dies."""
    api, pid = Api(http, own_server.url).created(), own_server.process.pid
    api.run(3)
    stat = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    seconds, size = (int(stat[11]) + int(stat[12])) // os.sysconf("SC_CLK_TCK"), int(stat[20])
    resource.prlimit(pid, resource.RLIMIT_CPU, (seconds + 10,) * 2)
    resource.prlimit(pid, resource.RLIMIT_AS, (size + 700 * MIB,) * 2)
    for method, path, opening, item, mebibytes in [
        ("POST", "/tell", b'{"results": [', b"[],", 31),
        ("POST", "/step", b'{"x": [', b"0,", 31),
        ("POST", "/step", b'{"x": [', b".1,", 7),
        ("POST", "/tell", b"id=1", b"&id=1", 31),
        ("POST", "/tell?format=text", b"1 2", b" x.a=1", 31),
        ("PUT", "", b'{"bounds": [', b"{},", 31),
        ("PUT", "/snapshot", b'{"format": 1, "state": [', b"{},", 120),
        ("PUT", "/snapshot", b'{"format": 1, "state": [', b'"a string",', 120),
    ]:
        body = opening + item * (mebibytes * MIB // len(item))
        assert api.send(method, path, content=body).status_code == 413, (path, item)
    api.run(3)


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ('{"n": 10001}', "n"),
        ('{"n": 0}', "n"),
        (json.dumps({"results": [{"changed": False}] * 10_001}), "results"),
        (json.dumps({"id": [1] * 10_001, "fitness": [1] * 10_001}), "results"),
        ('{"x": ' + "[" * 100_000, "body"),
        ('{"id": ' + "9" * 10_000 + "}", "body"),
        ('{"id": 1, "fitness": ' + "9" * 400 + "}", "fitness"),
        ('{"id": ' + "9" * 400 + ', "fitness": 1.0}', "id"),
    ],
    ids=range(8),
)
def test_an_oversized_call_is_refused(edge, body, field):
    status, _, named = refusal(edge.post("/step", body))
    assert (status, named, edge.get()["asked"]) == (422, field, 3)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"bounds": [[0, 1]] * 1001}, "bounds"),
        ({"algorithm": "mqso", "options": {"particles": 10**9}}, "options.particles"),
        ({"options": {"a": json.loads("[" * 40 + "]" * 40)}}, "body"),
    ],
)
def test_an_oversized_spec_is_refused(http, server, name, change, field):
    response = Api(http, server.url, name).send("PUT", json={**SPEC, **change})
    assert refusal(response) == (422, "InvalidInput", field)


@pytest.mark.parametrize(
    "name", ["a" * 129, "a%0Ab", "a%00", "a%2Fb", "a%2Fsnapshot", "%FF", "%2E"]
)
def test_a_name_is_short_printable_and_has_no_slash(http, server, name):
    response = http.put(f"{server.url}/v1/optimizers/{name}", json=SPEC)
    assert refusal(response) == (422, "InvalidInput", "name")


@pytest.mark.parametrize(
    ("method", "path", "expected"),
    [
        ("GET", "/history?limit=10001", (422, "InvalidInput", "limit")),
        ("GET", "/history?limt=1", (422, "InvalidInput", "limt")),
        ("GET", "/best?format=xml", (422, "InvalidInput", "format")),
        ("GET", "/nothing", (404, "NotFound", "")),
        ("GET", "/ask", (405, "MethodNotAllowed", "")),
        ("POST", "", (405, "MethodNotAllowed", "")),
    ],
)
def test_every_refusal_is_a_problem_document(edge, method, path, expected):
    assert refusal(edge.send(method, path)) == expected
