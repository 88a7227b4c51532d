"""The OpenAPI document tells the truth."""

import subprocess
import sys

from tests.server.api import Api

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_schema_conformance"
)


def test_schemathesis_finds_no_server_error_and_no_reply_off_the_schema(http, own_server, tmp_path):
    """Most requests name an optimizer that exists, or there would be little but 404s to check."""
    api = Api(http, own_server.url).created()
    api.run(5, n=3)
    api.ask(n=50)
    (tmp_path / "schemathesis.toml").write_text(
        "[[operations]]\n"
        'include-operation-id-regex = "ask|tell|step|best|read|history|snapshot|restore"\n'
        'parameters = { name = "plant" }\n'
        "[[operations]]\n"
        'include-operation-id = "delete"\n'
        'parameters = { name = "other" }\n'
    )
    options = f"--seed 1 --max-examples 20 --phases examples,fuzzing --checks {CHECKS} --no-color"
    patience = ["--request-timeout", "120", "--suppress-health-check", "all"]
    command = ["run", f"{own_server.url}/openapi.json", *options.split(), *patience]
    run = subprocess.run(
        [sys.executable, "-m", "schemathesis.cli", *command],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert api.get()["asked"] > 65
    assert "Traceback" not in own_server.log


def test_the_examples_are_accepted(http, server, name):
    paths = http.get(f"{server.url}/openapi.json").json()["paths"]
    sent = 0
    for path, method in [("", "put"), ("/ask", "post"), ("/tell", "post"), ("/step", "post")]:
        content = paths[f"/v1/optimizers/{{name}}{path}"][method]["requestBody"]["content"]
        for example in content["application/json"]["examples"].values():
            sent += 1
            api = Api(http, server.url, f"{name}-{sent}")
            if path:
                api.created().ask(n=2)
            api.ok(method, path, json=example["value"])
    assert sent == 9


def test_every_algorithm_is_listed_with_its_options(http, server):
    listed = http.get(f"{server.url}/v1/algorithms").json()
    by_name = {algorithm["name"]: algorithm for algorithm in listed["algorithms"]}
    assert {listed["default"], "alspt", "random"} <= by_name.keys()
    assert by_name["mqso"]["options"]["properties"]["swarms"]["default"] == 10
