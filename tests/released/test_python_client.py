"""The Python client of 82fe632 against today's server: what it sends, and all that it reads."""

import json

import httpx
import pytest

BOUNDS = [
    {"name": "volts", "low": 0.0, "high": 48.0, "scale": "linear"},
    {"name": "taps", "low": 1.0, "high": 9.0, "scale": "int"},
]
SPEC = {"bounds": BOUNDS, "goal": "max", "algorithm": "pilot", "seed": 1, "max_step": [2.0, 2.0]}
STATUS = {"asked": 3, "told": 3, "pending": 0, "stale": 0, "changes": 1, "epoch": None}


@pytest.fixture
def send(server):
    def send(method, route="", body=None, **headers):
        url = f"{server.url}/v1/optimizers/released-client{route}"
        reply = http.request(method, url, content=body and json.dumps(body), headers=headers)
        return reply.json() if reply.content else None

    with httpx.Client(headers={"Content-Type": "application/json"}, timeout=120) as http:
        yield send
        send("DELETE")


def test_its_requests_get_the_replies_that_it_reads(send):
    assert send("PUT", "", SPEC)["spec"]["bounds"] == BOUNDS  # it refuses any other key
    assert send("GET", "/best").items() >= {"error": "NoResult", "field": ""}.items()
    first, second = send("POST", "/ask", {"n": 2}, **{"Idempotency-Key": "a"})["points"]
    result = {"id": first["id"], "changed": False, "x": [3.0, 2.0], "time": 1.5, "fitness": 3.2}
    [third] = send("POST", "/step", {"results": [result], "n": 1})["points"]
    results = [{"id": second["id"], "changed": True, "fitness": None}]
    results += [{"id": third["id"], "fitness": 1.0}]
    receipt = send("POST", "/tell", {"results": results}, **{"Idempotency-Key": "b"})
    assert receipt == {"accepted": 2, "repeated": 0, "stale": 0, "changes": 1}
    assert send("GET", "/best").keys() == {"x", "params", "fitness"}
    described = send("GET")
    assert described.items() >= STATUS.items()
    assert described.keys() >= {"phase", "optima"}
    assert send("PUT", "/snapshot", send("GET", "/snapshot"))["spec"]["bounds"] == BOUNDS


@pytest.mark.parametrize(("algorithm", "max_step"), [("pilot", [2.0, 2.0]), ("scout", None)])
def test_a_put_with_no_algorithm_resumes_whichever_there_is(send, algorithm, max_step):
    """Even where an edit has since made the other one the default."""
    again = {"bounds": BOUNDS, "goal": "max", "max_step": max_step}
    send("PUT", "", {**again, "algorithm": algorithm})
    send("PATCH", "", {"bounds": {"volts": [0, 40]}, "max_step": None})
    spec = send("PUT", "", again)["spec"]
    assert (spec["algorithm"], spec["max_step"]) == (algorithm, None)
    assert spec["bounds"] == [{**BOUNDS[0], "high": 40}, BOUNDS[1]]
