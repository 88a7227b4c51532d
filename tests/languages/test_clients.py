"""Each program in calls/ makes the calls of `same_calls`, through its language's client."""

import json
import math
import shutil
import socket
import uuid
from itertools import chain, cycle
from pathlib import Path
from urllib.parse import quote

import httpx
import numpy as np
import pytest

from asktell import Optimizer
from asktell_client import RemoteOptimizer
from tests.languages.toolchains import require_toolchain
from tests.relay import DROP, PASS, REFUSE, Relay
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


def same_calls(opt):
    point = opt.ask()
    point = opt.step(point, point.x[0])
    point = opt.step(point, math.nan, epoch=3)
    point = opt.step(point, -2.5e-300, changed=False, time=0.5)
    opt.tell(point, -math.inf, changed=True)
    return opt.best


@pytest.fixture(scope="module", params=BUILD_AND_RUN)
def calls(request, checkout, sh, guarded_server):
    require_toolchain(request.param)
    folder = checkout / "clients" / request.param
    shutil.copytree(Path(__file__).parent / "calls", folder, dirs_exist_ok=True)
    build, run = BUILD_AND_RUN[request.param]
    built = sh(build, folder)
    assert built.returncode == 0, built.stderr
    defaults = {
        "URL": guarded_server.url,
        "NAME": "refused",
        "SPEC": json.dumps(SPEC),
        "ASKTELL_TOKEN": guarded_server.token,
        "ASKTELL_RETRY_SECONDS": "120",
    }
    return lambda **variables: sh(run, folder, **{**defaults, **variables})


def test_every_call_arrives_once_and_exactly_over_a_bad_network(calls, guarded_server):
    name = f'Kessel ü "$(x)" 100%+?#{uuid.uuid4()}'
    url, token = guarded_server.url, guarded_server.token
    local = Optimizer(**SPEC)
    with RemoteOptimizer(url, name, **SPEC, token=token) as remote:
        for opt in (local, remote):
            opt.tell(epoch=5)
        with Relay(url, chain([REFUSE], cycle([DROP, PASS]))) as proxy:
            outcome = calls(URL=proxy.url + "/", NAME=name)
        assert outcome.returncode == 0, outcome.stderr
        best = same_calls(local)
        np.testing.assert_equal(list(map(float, outcome.stdout.split())), [math.nan, *best.x])
        assert remote.snapshot() == local.snapshot()
    assert proxy.requests >= 15
    history = httpx.get(
        f"{url}/v1/optimizers/{quote(name)}/history", headers={"Authorization": f"Bearer {token}"}
    )
    assert [row["time"] for row in history.json()["results"][-2:]] == [0.5, None]


def test_the_servers_warning_is_shown(calls, guarded_server):
    name = str(uuid.uuid4())
    with RemoteOptimizer(guarded_server.url, name, **SPEC, token=guarded_server.token) as remote:
        remote.tell(epoch=5)
        remote.tell(remote.ask(99), np.zeros(99), epoch=0)
    outcome = calls(NAME=name)
    assert outcome.returncode == 0
    assert "100 results in a row were stale" in outcome.stderr


def test_the_servers_message_is_reported(calls):
    outcome = calls(SPEC=json.dumps({**SPEC, "goal": "most"}))
    assert outcome.returncode != 0
    assert "goal: expected 'max' or 'min', got 'most'" in outcome.stderr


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
