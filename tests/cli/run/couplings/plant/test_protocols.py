import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.cli.run.command import edit
from tests.cli.run.couplings.plant.servers import MAX_STEP, OpcUa, connect, free_port
from tests.tools import require_tool


def test_a_plant_that_is_not_there_is_an_error(boiler, run, request):
    port = request.getfixturevalue(request.node.callspec.params["boiler"]).port
    edit(str(port), str(free_port()))
    outcome = run("--write")
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert "no link to " in outcome.err


@pytest.mark.parametrize(
    ("protocol", "old", "new", "message"),
    [
        ("modbus", f"max_step = {MAX_STEP}", "", "a plant needs the largest move"),
        ("modbus", "seed = 1", 'algorithm = "scout"', "use pilot"),
        ("modbus", str(MAX_STEP), "0.05", "steps of 0.1, which is more than its max_step"),
        (
            "modbus",
            '"int16", scale = 0.1, r',
            '"int16", scale = 0.001, r',
            "hold -32.768 to 32.767",
        ),
        ("modbus", "holding = 10", "holding = 40011", "a manual's 40011 is address 10"),
        ("modbus", "holding = 10", "input = 10", "only a whole holding register"),
        ("modbus", "holding = 11", "holding = 10", "would change inputs.valve too"),
        ("modbus", 'input = 25, type = "int16"', "input = 25", "is -8 or 65528; give its type"),
        ("modbus", "period = 0.02", "", "modbus.period: is missing"),
        ("opcua", "s=valve", "s=vlave", "BadNodeIdUnknown"),
        ("opcua", "ns=2;s=valve", "ns=two;s=valve", "is not a node id"),
        ("opcua", '"position"', '"place"', "is the id of 0 nodes"),
        ("opcua", "ns=2;s=enable", "i=2255", "is not a single number"),
        ("opcua", "//127", "//ann:hunter2@127", "keep credentials out of it"),
        ("opcua", "poll", 'password = "hunter2"\npoll', "keep it out of this file"),
        ("opcua", "poll", "password = hunter2\npoll", "not valid TOML"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(request, run, protocol, old, new, message):
    boiler = connect(request.getfixturevalue(protocol))
    edit(old, new)
    outcome = run("--write --evaluations 2")
    assert (outcome.status, boiler.writes, boiler.beats) == (2, [], 0)
    assert message in outcome.err
    assert "hunter2" not in outcome.err


def test_the_wrong_word_order_is_pointed_out(modbus, run):
    connect(modbus).fault = "frozen"
    edit(', word_order = "little"', "")
    outcome = run("--check")
    assert 'with word_order = "little" it would be 91.9' in outcome.err
    assert outcome.status == 1


@pytest.mark.parametrize(
    ("layout", "flags"),
    [
        ('type = "float32"', ["-t", "4:float", "-B"]),
        ('type = "int32", word_order = "little"', ["-t", "4:int"]),
    ],
)
def test_another_client_reads_what_was_written(modbus, run, layout, flags):
    def mbpoll(*values):
        command = [require_tool("mbpoll"), "-1", "-0", "-p", str(modbus.port), "-r", "12", *flags]
        done = subprocess.run(
            [*command, "127.0.0.1", "--", *values], capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.split()[-1]

    connect(modbus)
    mbpoll("-70")
    edit("[20, 90]", "[-90, -20]")
    edit(
        'holding = 10, type = "int16", scale = 0.1, readback = { input = 22, scale = 0.1 }',
        f"holding = 12, {layout}",
    )
    valves = [float(row["valve"]) for row in run("--write --evaluations 4").log]
    assert valves[0] == -70
    assert len(set(valves)) > 1
    assert float(mbpoll()) == pytest.approx(valves[-1], abs=1e-3)


def make_certificate(path, uri):
    key = rsa.generate_private_key(65537, 2048)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, path.name)])
    now, day = datetime.now(UTC), timedelta(1)
    draft = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    draft = draft.add_extension(
        x509.SubjectAlternativeName([x509.UniformResourceIdentifier(uri)]), False
    )
    pem = serialization.Encoding.PEM
    path.with_suffix(".crt").write_bytes(draft.sign(key, hashes.SHA256()).public_bytes(pem))
    plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    path.with_suffix(".key").write_bytes(key.private_bytes(pem, *plain))


class Guarded(OpcUa):
    """It takes only an encrypted channel, and only Ann: by her password or her certificate."""

    async def secure(self, server):
        server.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
        await server.load_certificate(Path("server.crt").read_bytes(), "pem")
        await server.load_private_key(Path("server.key").read_bytes(), format="pem")
        server.iserver.set_user_manager(self)

    def get_user(self, iserver, username=None, password=None, certificate=None):
        hers = x509.load_pem_x509_certificate(Path("ann.crt").read_bytes())
        is_hers = certificate == hers.public_bytes(serialization.Encoding.DER)
        return (
            User(UserRole.User) if is_hers or (username, password) == ("ann", "hunter2") else None
        )


def test_opc_ua_with_certificates_and_a_user(run, monkeypatch):
    for name in ("server", "client", "ann"):
        make_certificate(Path(name), f"urn:test:{name}")
    channel = 'certificate = "client.crt"\nprivate_key = "client.key"\n'
    channel += 'server_certificate = "server.crt"\n'

    def attempt(keys):
        boiler = connect(server)
        edit("poll", f"{keys}\npoll")
        outcome = run("--write --fresh --evaluations 3")
        assert "hunter" not in outcome.err + "".join(p.read_text() for p in Path().glob("*.json*"))
        assert bool(boiler.writes) == (outcome.status == 0)
        return outcome.status

    with Guarded() as server:
        Path("secret").write_bytes("hunter2\r\n".encode("utf-16"))
        assert attempt(channel + 'user = "ann"\npassword_file = "secret"') == 0
        assert attempt(channel + 'user_certificate = "ann.crt"\nuser_private_key = "ann.key"') == 0
        monkeypatch.setenv("ASKTELL_OPCUA_PASSWORD", "hunter2")
        assert attempt(channel + 'user = "ann"') == 0
        assert attempt('user = "ann"') == 2
        assert attempt(channel.replace("server.crt", "ann.crt") + 'user = "ann"\ntimeout = 1') == 2
        monkeypatch.setenv("ASKTELL_OPCUA_PASSWORD", "hunter3")
        assert attempt(channel + 'user = "ann"') == 2
