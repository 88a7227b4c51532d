"""Each program in calls/ makes the calls of `same_calls`, through its language's client.

Given the variable ODD, it first makes those of `tell_of_a_plant`.
"""

import functools
import json
import math
import shutil
import socket
import uuid
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from pathlib import Path
from urllib.parse import quote

import httpx
import numpy as np
import pytest

from asktell import Optimizer
from asktell_client import RemoteOptimizer
from tests import relay
from tests.languages.toolchains import require_toolchain
from tests.relay import Relay
from tests.tools import missing, require_tool

STRICT = "-Wall -Wextra -pedantic -Werror"
BUILD_AND_RUN = {
    "c": (f"gcc -std=c99 {STRICT} -fsanitize=address,undefined calls.c -lcurl -o calls", "./calls"),
    "fortran": (
        "gcc -c -x c -DASKTELL_API= ../c/asktell.h -o c.o\n"
        f"gfortran -std=f2018 {STRICT} -fcheck=all asktell.f90 calls.f90 c.o -lcurl -o calls",
        "./calls",
    ),
    "java": ("javac -Xlint:all -Werror AskTell.java Calls.java", "java Calls"),
    "javascript": ("", "node calls.mjs"),
    "octave": ("", "octave-cli --norc --no-history calls.m"),
    "shell": ("", "sh calls.sh"),
}
SPEC = {"bounds": [[0, 1e-20], [-1e9, 0.1]], "goal": "max", "seed": 5}
ODD = 'NOₓ "wet" = 5%\\ $(x) *'
PLANT = {
    **SPEC,
    "algorithm": "scout",
    "constraints": {"heat": {"high": 850}, ODD: {}},
    "context": {"load": [0, 10], ODD: [-1, 1]},
}
REFUSED = json.dumps({**SPEC, "goal": "most"})
REFUSAL = "goal: expected 'max' or 'min', got 'most'"
# One for each request of a program, so that the cuts fall on replies that hold a point.
FAULTS = [
    relay.REFUSE,
    relay.CUT_HEAD,
    relay.CUT_UNSIZED,
    relay.CUT_BODY,
    relay.STALL,
    relay.DROP,
    relay.SWALLOW,
]


def tell_of_a_plant(opt):
    point = opt.ask(context={"load": 6.2, ODD: -1e-300})
    point = opt.step(
        point,
        1.5,
        x=[2.5e-21, -0.1],
        outputs={"heat": 812.5, ODD: math.nan},
        measured_context={"load": 6.25},
        context={"load": 7.5},
    )
    opt.tell(point, 2.5, outputs={ODD: 0.1}, measured_context={ODD: 0.5})


def same_calls(opt):
    point = opt.ask()
    point = opt.step(point, point.x[0])
    point = opt.step(point, math.nan, epoch=3)
    point = opt.step(point, -2.5e-300, changed=False, time=0.5)
    opt.tell(point, -math.inf, changed=True)
    return opt.best


@pytest.fixture(scope="session")
def built(checkout, sh, guarded_server):
    """Gives a function that runs a language's program, with variables in place of the usual."""
    usual = {
        "URL": guarded_server.url,
        "NAME": "refused",
        "SPEC": json.dumps(SPEC),
        "ASKTELL_TOKEN": guarded_server.token,
    }

    @functools.cache
    def built(language):
        require_toolchain(language)
        folder = checkout / "clients" / language
        shutil.copytree(Path(__file__).parent / "calls", folder, dirs_exist_ok=True)
        build, run = BUILD_AND_RUN[language]
        outcome = sh(build, folder)
        assert outcome.returncode == 0, outcome.stderr
        return lambda **variables: sh(run, folder, **{**usual, **variables})

    return built


@pytest.fixture(params=BUILD_AND_RUN)
def calls(request, built):
    return built(request.param)


def history(server, name):
    url = f"{server.url}/v1/optimizers/{quote(name)}/history"
    return httpx.get(url, headers={"Authorization": f"Bearer {server.token}"}).json()["results"]


def not_loopback(url):
    """The same server, under an address that a client takes for another machine's."""
    return url.replace("127.0.0.1", "0.0.0.0")


@pytest.mark.parametrize(
    ("calls", "address"),
    [*((language, str) for language in BUILD_AND_RUN), ("javascript", not_loopback)],
    indirect=["calls"],
)
def test_every_call_arrives_once_and_exactly_over_a_bad_network(calls, address, guarded_server):
    name = f'Kessel ü "$(x)" 100%+?#{uuid.uuid4()}'
    url, token = guarded_server.url, guarded_server.token
    local = Optimizer(**SPEC)
    with RemoteOptimizer(url, name, **SPEC, token=token) as remote:
        for opt in (local, remote):
            opt.tell(epoch=5)
        with Relay(url, chain(*((fault, relay.PASS) for fault in FAULTS))) as network:
            outcome = calls(URL=address(network.url) + "/", NAME=name, ASKTELL_TIMEOUT_SECONDS="1")
        assert outcome.returncode == 0, outcome.stderr
        best = same_calls(local)
        np.testing.assert_equal(list(map(float, outcome.stdout.split())), [math.nan, *best.x])
        assert remote.snapshot() == local.snapshot()
    assert network.requests >= 2 * len(FAULTS)
    assert [row["time"] for row in history(guarded_server, name)[-2:]] == [0.5, None]


def test_outputs_and_context_arrive_exactly_whatever_their_names(calls, guarded_server):
    name, local = str(uuid.uuid4()), Optimizer(**PLANT)
    outcome = calls(NAME=name, SPEC=json.dumps(PLANT), ODD=ODD)
    assert outcome.returncode == 0, outcome.stderr
    tell_of_a_plant(local)
    same_calls(local)
    with RemoteOptimizer(guarded_server.url, name, token=guarded_server.token) as remote:
        assert remote.snapshot() == local.snapshot()
    first, second, third, *_ = history(guarded_server, name)
    assert first["x"] == [2.5e-21, -0.1]
    assert (first["outputs"]["heat"], first["outputs"].get(ODD)) == (812.5, None)
    assert first["context"] == {"load": 6.25, ODD: -1e-300}
    assert (second["outputs"].get("heat"), second["outputs"][ODD]) == (None, 0.1)
    assert second["context"] == {"load": 7.5, ODD: 0.5}
    assert not third.get("outputs")


def test_the_servers_warning_is_shown(calls):
    spec = {**PLANT, "start": [0, 0], "constraints": {"heat": {}, ODD: {"high": 0}}}
    outcome = calls(NAME=str(uuid.uuid4()), SPEC=json.dumps(spec), ODD=ODD)
    assert outcome.returncode == 0, outcome.stderr
    assert f"outside the limits ({ODD})" in outcome.stderr


def test_the_default_settings_send_again_after_a_time_out(built, guarded_server):
    def lose_a_reply(calls):
        with Relay(guarded_server.url, [relay.PASS, relay.PASS, relay.SWALLOW]) as network:
            return calls(URL=network.url, NAME=str(uuid.uuid4()))

    programs = [built(language) for language in BUILD_AND_RUN]
    with ThreadPoolExecutor(len(programs)) as threads:  # so that all wait the same 30 seconds
        for outcome in threads.map(lose_a_reply, programs):
            assert outcome.returncode == 0, (outcome.args, outcome.stderr)


def test_the_time_out_can_be_set(calls, guarded_server):
    settings = {
        "ASKTELL_TIMEOUT_SECONDS": str(relay.DELAY_SECONDS / 4),
        "ASKTELL_RETRY_SECONDS": "0",
    }
    with Relay(guarded_server.url, [relay.DELAY]) as network:
        outcome = calls(URL=network.url, SPEC=REFUSED, **settings)
    assert outcome.returncode != 0
    assert f"cannot reach {network.url}" in outcome.stderr


def test_a_time_out_that_is_no_number_is_refused(calls):
    outcome = calls(ASKTELL_TIMEOUT_SECONDS="1,5")
    assert outcome.returncode != 0
    assert "ASKTELL_TIMEOUT_SECONDS: expected a number of seconds, got '1,5'" in outcome.stderr


@pytest.mark.parametrize("host", ["127.0.0.1", "LocalHost"])
def test_this_machine_is_reached_without_the_proxy(calls, guarded_server, host):
    with Relay(guarded_server.url) as proxy:
        settings = {"http_proxy": proxy.url, "ALL_PROXY": proxy.url, "NODE_USE_ENV_PROXY": "1"}
        outcome = calls(URL=guarded_server.url.replace("127.0.0.1", host), SPEC=REFUSED, **settings)
    assert outcome.returncode != 0
    assert REFUSAL in outcome.stderr
    assert proxy.requests == 0


@pytest.mark.parametrize("calls", ["c", "fortran", "octave", "shell"], indirect=True)
def test_another_machine_is_reached_through_the_proxy(calls, guarded_server):
    with Relay(guarded_server.url) as proxy:
        outcome = calls(URL=not_loopback(guarded_server.url), SPEC=REFUSED, http_proxy=proxy.url)
    assert REFUSAL in outcome.stderr
    assert proxy.requests == 1


def test_a_server_out_of_reach_is_given_up(calls):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        outcome = calls(URL=url, ASKTELL_RETRY_SECONDS="0")
    assert outcome.returncode != 0
    assert f"cannot reach {url}" in outcome.stderr


def test_a_wrong_token_is_reported(calls, guarded_server):
    refusal = httpx.get(
        f"{guarded_server.url}/v1/optimizers", headers={"Authorization": "Bearer x"}
    )
    outcome = calls(ASKTELL_TOKEN="x")
    assert outcome.returncode != 0
    assert refusal.json()["detail"] in outcome.stderr


@pytest.mark.parametrize("calls", ["c"], indirect=True)
def test_a_german_locale_does_not_reach_the_wire(calls, sh, tmp_path):
    require_tool("localedef")
    if sh("localedef -i de_DE -f ISO-8859-1 ./de_DE", tmp_path).returncode:
        missing("the source of the German locale")
    german = {"LOCPATH": str(tmp_path), "LC_ALL": "de_DE"}
    assert sh("locale decimal_point", tmp_path, **german).stdout == ",\n"
    outcome = calls(NAME="german", ASAN_OPTIONS="detect_leaks=0", **german)  # glibc leaks LOCPATH
    assert outcome.returncode == 0, outcome.stderr
    assert list(map(float, outcome.stdout.split()[1:])) == list(same_calls(Optimizer(**SPEC)).x)
