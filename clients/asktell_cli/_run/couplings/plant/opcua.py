"""OPC UA, through asyncua."""

import asyncio
import contextlib
import logging
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

import numpy as np
from asyncua import Client, ua
from asyncua.crypto import security_policies, uacrypto
from cryptography import x509

from asktell._internal import invalid, show
from asktell_cli._run.couplings.interface import Coupling, Setup
from asktell_cli._run.couplings.plant.link import Bad, Link, LinkLost, PlantKeys, Raw, TagKeys
from asktell_cli._run.couplings.plant.loop import plant
from asktell_cli._run.problem import blaming
from asktell_cli._run.problem.keys import AnyCase, Text, folded
from asktell_cli._run.text import decode

USER, PASSWORD = "ASKTELL_OPCUA_USER", "ASKTELL_OPCUA_PASSWORD"
KEY_PASSWORD = "ASKTELL_OPCUA_KEY_PASSWORD"
DEFAULT_PORT = 4840
SESSION_SECONDS = 30
"""A controller has only a few sessions. With asyncua's hour, each lost link would use one up."""

POLICIES = {
    "basic256sha256": security_policies.SecurityPolicyBasic256Sha256,
    "aes128sha256rsaoaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
    "aes256sha256rsapss": security_policies.SecurityPolicyAes256Sha256RsaPss,
}
MODES = {
    "sign": ua.MessageSecurityMode.Sign,
    "signandencrypt": ua.MessageSecurityMode.SignAndEncrypt,
}
TYPES: dict[ua.VariantType, type[Raw]] = {
    ua.VariantType.Boolean: np.bool_,
    ua.VariantType.SByte: np.int8,
    ua.VariantType.Byte: np.uint8,
    ua.VariantType.Int16: np.int16,
    ua.VariantType.UInt16: np.uint16,
    ua.VariantType.Int32: np.int32,
    ua.VariantType.UInt32: np.uint32,
    ua.VariantType.Int64: np.int64,
    ua.VariantType.UInt64: np.uint64,
    ua.VariantType.Float: np.float32,
    ua.VariantType.Double: np.float64,
}
_VARIANTS = {kind: variant for variant, kind in TYPES.items()}
_MISTAKES = ("BadNodeIdUnknown", "BadNodeIdInvalid", "BadAttributeIdInvalid", "BadUserAccessDenied")


class OpcUaKeys(PlantKeys):
    url: Text
    user: Text | None = None
    password_file: Text | None = None
    certificate: Text | None = None
    private_key: Text | None = None
    server_certificate: Text | None = None
    policy: Annotated[
        Literal["basic256sha256", "aes128sha256rsaoaep", "aes256sha256rsapss"], AnyCase
    ] = "basic256sha256"
    mode: Annotated[Literal["sign", "signandencrypt"], AnyCase] = "signandencrypt"
    user_certificate: Text | None = None
    user_private_key: Text | None = None


class NodeKeys(TagKeys):
    node: Text | None = None


def couple(setup: Setup) -> list[Coupling]:
    table = setup.problem.table
    with blaming(setup.problem.path):
        if isinstance(table, dict) and "password" in folded(table):
            raise invalid(
                "opcua.password", f"keep it out of this file: set {PASSWORD}, or password_file"
            )
        keys = OpcUaKeys.read(table, "opcua")
        link = OpcUa(keys, setup)
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # we say what went wrong, once
    return plant(setup, keys, link)


class OpcUa(Link[str]):
    """An address is a node's id, or a name that is a string id in just one namespace."""

    tag_keys = NodeKeys

    def __init__(self, keys: OpcUaKeys, setup: Setup) -> None:
        self._url, self._timeout = _checked_url(keys.url), keys.timeout
        self._identity = Identity(keys, setup)
        self._client: Client | None = None
        self._nodes: dict[str, ua.NodeId | Bad] = {}

    def shorthand(self, entry: Any) -> Any:
        return {"node": entry} if isinstance(entry, str) else entry

    def address(self, keys: NodeKeys, name: str, field: str, *, written: bool) -> str:
        address = (keys.node or name).strip()
        try:
            if "=" in address:
                ua.NodeId.from_string(address)
        except (ua.UaError, ValueError):
            raise invalid(
                field, f'{show(address)} is not a node id, such as "ns=2;s=Valve"'
            ) from None
        return address

    async def connect(self) -> None:
        self._client = client = Client(self._url, self._timeout, watchdog_intervall=self._timeout)
        client.name = client.description = "asktell"
        client.session_timeout = 1000 * max(SESSION_SECONDS, round(3 * self._timeout))
        self._nodes = {}  # a server that has restarted may number its namespaces anew
        with _as_link_lost():
            await self._identity.present(client)
            await client.connect()

    async def _node(self, client: Client, address: str) -> ua.NodeId | Bad:
        if "=" not in address:
            count = len(await client.get_namespace_array())
            nodes = [ua.NodeId(address, index) for index in range(1, count)]
            kinds = await client.uaclient.read_attributes(nodes, ua.AttributeIds.NodeClass)
            found = [node for node, kind in zip(nodes, kinds, strict=True) if _status(kind) is None]
            if len(found) != 1:
                return Bad(f"is the id of {len(found)} nodes; give the node's whole id", True)
            return found[0]
        node = ua.NodeId.from_string(address)
        if not (uri := getattr(node, "NamespaceUri", None)):
            return node
        if uri not in (namespaces := await client.get_namespace_array()):
            return Bad(f"is in none of the server's namespaces: {', '.join(namespaces)}", True)
        return ua.NodeId(node.Identifier, namespaces.index(uri))

    async def read(self, addresses: Sequence[str]) -> list[Raw | Bad]:
        """Whole data values, since `read_values` drops their status."""
        assert self._client
        with _as_link_lost():
            for address in addresses:
                if not isinstance(self._nodes.get(address), ua.NodeId):
                    self._nodes[address] = await self._node(self._client, address)
            nodes = [self._nodes[address] for address in addresses]
            known = [node for node in nodes if isinstance(node, ua.NodeId)]
            read = self._client.uaclient.read_attributes
            values = iter(await read(known, ua.AttributeIds.Value) if known else [])
            return [node if isinstance(node, Bad) else _raw(next(values)) for node in nodes]

    async def write(self, values: Sequence[tuple[str, Raw]]) -> list[Bad | None]:
        """With the node's exact type and no timestamp, or many servers would refuse it."""
        assert self._client
        nodes: list[Any] = [self._nodes[address] for address, _ in values]
        data = [ua.DataValue(ua.Variant(raw.item(), _VARIANTS[type(raw)])) for _, raw in values]
        for value in data:
            value.StatusCode = None
        write = self._client.uaclient.write_attributes
        with _as_link_lost():
            try:
                results = await write(nodes, data, ua.AttributeIds.Value)
            except ua.uaerrors.BadUserAccessDenied as error:  # for the whole request
                results = [ua.StatusCode(error.code)] * len(nodes)
        return [None if code.is_good() else Bad(f"is refused: {code.name}") for code in results]

    async def close(self) -> None:
        client, self._client = self._client, None
        if client:
            with contextlib.suppress(Exception):
                async with asyncio.timeout(self._timeout):
                    await client.disconnect()
            with contextlib.suppress(Exception):
                client.disconnect_socket()

    def __str__(self) -> str:
        return self._url


def _checked_url(url: str) -> str:
    if "@" in url:
        raise invalid("opcua.url", f"keep credentials out of it: give user, and set {PASSWORD}")
    with contextlib.suppress(ValueError):
        parts = urlsplit(url.strip())
        if parts.scheme == "opc.tcp" and parts.hostname:
            port = "" if parts.port else f":{DEFAULT_PORT}"
            return parts._replace(netloc=parts.netloc + port).geturl()
    raise invalid("opcua.url", f'expected one such as "opc.tcp://host:4840", got {show(url)}')


@contextlib.contextmanager
def _as_link_lost() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # asyncua raises plain ones too, when a socket closes under it
        raise LinkLost(str(error) or "it does not answer") from error


def _status(value: ua.DataValue) -> str | None:
    """Its name, unless it is Good. One that is left out is Good."""
    return None if value.StatusCode is None or value.StatusCode.is_good() else value.StatusCode.name


def _raw(value: ua.DataValue) -> Raw | Bad:
    if status := _status(value):
        return Bad(f"has the status {status}", status in _MISTAKES)
    variant = value.Value
    if variant is None or variant.Value is None:
        return Bad("has no value")
    if variant.VariantType not in TYPES or isinstance(variant.Value, list):
        return Bad(f"is not a single number, but {show(variant.Value)}", True)
    return TYPES[variant.VariantType](variant.Value)


class Identity:
    """Who we are to the server, and how the channel is secured. No secret is ever shown."""

    def __init__(self, keys: OpcUaKeys, setup: Setup) -> None:
        self._keys, self._problem = keys, setup.problem
        self._user = keys.user or os.environ.get(USER)
        self._password = os.environ.get(PASSWORD)
        if keys.password_file:
            try:
                self._password = decode(self._file("password_file")).partition("\n")[0]
            except UnicodeDecodeError:
                raise invalid("opcua.password_file", "is not text") from None
        if self._user and self._password is None:
            raise invalid("opcua.user", f"needs a password: set {PASSWORD}, or password_file")
        self._application = self._pair("certificate", "private_key")
        self._person = self._pair("user_certificate", "user_private_key")
        self._server = self._pem_or_der("server_certificate") if keys.server_certificate else None
        given = keys.model_fields_set & {"policy", "mode", "server_certificate"}
        if given and not self._application:
            raise invalid(f"opcua.{min(given)}", "needs a certificate and a private_key")
        if self._application and not self._server:
            setup.display.say("without server_certificate, any server at this address is trusted")
        if self._user and not (self._application and keys.mode == "signandencrypt"):
            setup.display.say("the channel is not encrypted, so the password may not be either")

    def _file(self, key: str) -> bytes:
        path: Path = self._problem.beside(getattr(self._keys, key))
        try:
            return path.read_bytes()
        except OSError as error:
            raise invalid(f"opcua.{key}", f"cannot read {path}: {error.strerror}") from None

    def _pem_or_der(self, key: str) -> uacrypto.CertProperties:
        """By its content. asyncua goes by the extension, and takes `.crt` and `.key` for DER."""
        content = self._file(key)
        extension = "pem" if b"-----BEGIN" in content else "der"
        return uacrypto.CertProperties(content, extension, os.environ.get(KEY_PASSWORD))

    def _pair(self, *keys: str) -> list[uacrypto.CertProperties]:
        given = [key for key in keys if getattr(self._keys, key)]
        if len(given) == 1:
            raise invalid(f"opcua.{given[0]}", f"give both {' and '.join(keys)}")
        return list(map(self._pem_or_der, given))

    async def present(self, client: Client) -> None:
        if self._user:
            client.set_user(self._user)
            client.set_password(self._password or "")
        if self._person:
            certificate, key = self._person
            client.user_certificate = await _certificate(certificate)
            client.user_private_key = await uacrypto.load_private_key(
                key.path_or_content, key.password, key.extension
            )
        if self._application:
            certificate, key = self._application
            # A server refuses a client whose name is not the one in its certificate.
            extensions = (await _certificate(certificate)).extensions
            with contextlib.suppress(x509.ExtensionNotFound, IndexError):
                names = extensions.get_extension_for_class(x509.SubjectAlternativeName).value
                client.application_uri = names.get_values_for_type(x509.UniformResourceIdentifier)[
                    0
                ]
            policy, mode = POLICIES[self._keys.policy], MODES[self._keys.mode]
            await client.set_security(policy, certificate, key, None, self._server, mode)


async def _certificate(given: uacrypto.CertProperties) -> x509.Certificate:
    read: x509.Certificate = await uacrypto.load_certificate(given.path_or_content, given.extension)
    return read
