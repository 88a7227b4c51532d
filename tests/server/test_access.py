"""Who is let in."""

import asyncio
import ssl
import subprocess

import httpx
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from asktell_server._app import create_app
from asktell_server._settings import Settings
from tests.server.api import SPEC, Api, refusal
from tests.servers import Server
from tests.tools import require_tool

TOKEN, READ_TOKEN = "full-secret", "read-secret"


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def stream_status(api, **arguments):
    try:
        with connect(api.url.replace("http", "ws", 1) + "/stream", open_timeout=120, **arguments):
            return 101
    except InvalidStatus as error:
        return error.response.status_code


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A server with both tokens and TLS, and a client that trusts its certificate."""
    key, certificate = (tmp_path_factory.mktemp("tls") / name for name in ("key", "certificate"))
    request = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN=test"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([require_tool("openssl"), *request.split(), *files], check=True)
    flags = ["--read-token", READ_TOKEN, "--ssl-certfile", certificate, "--ssl-keyfile", key]
    trust = ssl.create_default_context(cafile=certificate)
    with (
        Server(None, *flags, token=TOKEN) as server,
        httpx.Client(verify=trust, timeout=120) as http,
    ):
        assert server.url.startswith("https://")
        api = Api(http, server.url)
        api.ok("PUT", json=SPEC, headers=bearer(TOKEN))
        yield api, trust
        assert "secret" not in server.log


def data_routes(api):
    """Every route in the OpenAPI document but the health check, so that none is forgotten."""
    paths = api.http.get(f"{api.root}/openapi.json").json()["paths"]
    del paths["/healthz"]
    routes = [(m.upper(), api.root + p.format(name=api.name)) for p in paths for m in paths[p]]
    assert len(routes) >= 13
    return routes


@pytest.mark.parametrize(
    "headers", [{}, bearer("wrong-secret"), bearer(TOKEN[:-1]), {"Authorization": TOKEN}]
)
def test_without_the_token_no_data_is_served(guarded, headers):
    api, trust = guarded
    for method, url in data_routes(api):
        response = api.http.request(method, url, headers=headers)
        assert refusal(response) == (401, "Unauthorized", "Authorization")
        assert response.headers["WWW-Authenticate"] == "Bearer"
    assert stream_status(api, ssl=trust, additional_headers=headers) == 401
    assert api.http.get(f"{api.root}/healthz", headers=headers).json() == {"status": "ok"}
    assert api.http.head(f"{api.root}/healthz", headers=headers).is_success


def test_the_second_token_only_reads(guarded):
    api, trust = guarded
    for method, url in data_routes(api):
        status = api.http.request(method, url, headers=bearer(READ_TOKEN)).status_code
        assert status in ((200, 404) if method == "GET" else (403,)), url
    assert stream_status(api, ssl=trust, additional_headers=bearer(READ_TOKEN)) == 403
    assert stream_status(api, ssl=trust, additional_headers=bearer(TOKEN)) == 101


@pytest.mark.parametrize("origin", ["https://other.example", "null", "http://127.0.0.1:1"])
def test_without_a_token_a_foreign_page_is_refused(edge, origin):
    assert refusal(edge.post("/ask", headers={"Origin": origin})) == (403, "Forbidden", "Origin")
    assert stream_status(edge, origin=origin) == 403
    assert edge.get()["asked"] == 3


def test_without_a_token_only_this_machines_names_are_served(edge, server):
    for host in ("rebound.example", "localhost.example:80", "127.0.0.1.example", "[::1"):
        assert refusal(edge.send("GET", headers={"Host": host})) == (403, "Forbidden", "Host")
    for host in ("localhost", f"LOCALHOST:{server.port}", "[::1]:8000"):
        assert edge.post("/ask", headers={"Host": host, "Origin": f"http://{host}"}).is_success
    assert stream_status(edge, origin=server.url) == 101


def test_flags_let_in_a_host_and_an_origin(http):
    flags = ["--allow-host", "Plant.example", "--allow-origin", "https://panel.example/"]
    with Server(None, *flags) as server:
        api = Api(http, server.url).created()
        page = {"Origin": "https://panel.example"}
        response = api.post("/ask", headers={"Host": "plant.example:8000", **page})
        assert response.is_success
        assert response.headers["Access-Control-Allow-Origin"] == page["Origin"]
        assert api.send(
            "OPTIONS", headers={**page, "Access-Control-Request-Method": "PUT"}
        ).is_success
        assert api.post("/ask", headers={"Origin": "http://panel.example"}).status_code == 403


@pytest.mark.parametrize(
    ("listening", "host", "status"),
    [("0.0.0.0", "192.0.2.7", 200), ("0.0.0.0", "a.example", 403), ("127.0.0.1", "192.0.2.7", 403)],
)
def test_an_open_server_answers_to_any_address_but_no_name(listening, host, status, tmp_path):
    """Without a socket, since a test should not open a port to the network."""
    app = create_app(Settings(host=listening, no_token=True, db=str(tmp_path / "unused.db")))
    client = httpx.AsyncClient(transport=httpx.ASGITransport(app))
    request = client.get("http://localhost/metrics", headers={"Host": host})
    assert asyncio.run(request).status_code == status
