"""Calls as HTTP requests, and replies as the library's values. Nothing here does I/O.

Arguments pass the library's own checks before they are sent. The wire is lenient, and would
otherwise accept what `Optimizer` refuses.
"""

import json
import uuid
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import httpx
import numpy as np

from asktell import (
    AskTellWarning,
    Batch,
    InvalidInput,
    InvalidSnapshot,
    Point,
    Receipt,
    Setting,
    Status,
)
from asktell._internal import (
    Reading,
    Space,
    invalid,
    make_spec,
    read,
    read_bounds,
    read_count,
    show,
)
from asktell.algorithms import FAILED
from asktell_client._errors import ServerError, not_asktell, refusal

T = TypeVar("T")


@dataclass(slots=True)
class Call(Generic[T]):
    """A request that is safe to send any number of times, and how to read its reply."""

    method: str
    route: str
    parse: Callable[[httpx.Response], T]
    body: bytes | None = None
    headers: dict[str, str] = field(default_factory=dict)
    absent: str = ""  # the error that only means "there is none", and is parsed like a success

    def result(self, reply: httpx.Response) -> T:
        if not reply.is_success:
            error = refusal(reply)
            if not (self.absent and isinstance(error, ServerError) and error.kind == self.absent):
                raise error
        try:
            value = self.parse(reply)
        except (ValueError, LookupError, TypeError):
            raise not_asktell(reply) from None
        for message in reply.headers.get_list("Asktell-Warning"):
            warnings.warn(message, AskTellWarning, stacklevel=4)
        return value


def open_optimizer(bounds: Any, **arguments: Any) -> Call["Protocol"]:
    """Create an optimizer or resume it. With no arguments at all, join one that exists."""
    given = {key: value for key, value in arguments.items() if value is not None}
    if bounds is None and not given:
        return Call("GET", "", Protocol)
    return Call("PUT", "", Protocol, _encode(_checked_spec(bounds, given)))


def restore(text: str | bytes) -> Call["Protocol"]:
    if not isinstance(text, str | bytes):
        problem = f"the snapshot must be JSON text, not {type(text).__name__}"
        raise InvalidSnapshot(problem, "snapshot")
    body = text.encode(errors="replace") if isinstance(text, str) else text
    return Call("PUT", "/snapshot", Protocol, body, _new_key())


class Protocol:
    """The calls on one optimizer. It is made from the reply that describes that optimizer."""

    def __init__(self, description: httpx.Response) -> None:
        self._space = Space(read_bounds(description.json()["spec"]["bounds"]))

    def ask(self, n: int | None) -> Call[Point | Batch]:
        body = _encode({"n": self._count(n)})
        return Call("POST", "/ask", lambda reply: self._points(reply, n), body, _new_key())

    def tell(self, *arguments: Any) -> Call[Receipt]:
        """Takes the arguments of `read`. The key keeps a retry's receipt from saying "repeated"."""
        body = _encode({"results": list(map(_result, read(self._space, *arguments)))})
        return Call("POST", "/tell", lambda reply: _record(Receipt, reply), body, _new_key())

    def step(self, n: int | None, *arguments: Any) -> Call[Point | Batch]:
        count = self._count(n)
        readings = read(self._space, *arguments)
        body = _encode({"results": list(map(_result, readings)), "n": count})
        # The told ids are a key already, and one that costs the server nothing to store.
        keyed = bool(readings) and all(reading.id is not None for reading in readings)
        headers = {} if keyed else _new_key()
        return Call("POST", "/step", lambda reply: self._points(reply, n), body, headers)

    def best(self) -> Call[Setting | None]:
        def parse(reply: httpx.Response) -> Setting | None:
            return self._setting(reply.json()) if reply.is_success else None

        return Call("GET", "/best", parse, absent="NoResult")

    def optima(self) -> Call[list[Setting]]:
        return Call("GET", "", lambda reply: list(map(self._setting, reply.json()["optima"])))

    def status(self) -> Call[Status]:
        return Call("GET", "", lambda reply: _record(Status, reply))

    def snapshot(self) -> Call[str]:
        return Call("GET", "/snapshot", lambda reply: reply.text)

    def delete(self) -> Call[None]:
        return Call("DELETE", "", lambda reply: None, absent="NoOptimizer")

    def _count(self, n: int | None) -> int:
        return 1 if n is None else read_count(self._space, n)

    def _points(self, reply: httpx.Response, n: int | None) -> Point | Batch:
        points = reply.json()["points"]
        x = np.array([point["x"] for point in points], dtype=float)
        batch = Batch([point["id"] for point in points], x, self._space.names)
        return batch[0] if n is None else batch

    def _setting(self, data: Mapping[str, Any]) -> Setting:
        return Setting(np.array(data["x"], dtype=float), data["fitness"], self._space.names)


def _checked_spec(bounds: Any, given: dict[str, Any]) -> dict[str, Any]:
    """Only what the user gave, since a field that is left out matches the stored one."""
    parameters = read_bounds(bounds)
    try:
        spec = make_spec(parameters, **{"goal": None, **given}).model_dump(mode="json")
    except InvalidInput as error:
        if error.field != "algorithm" or not isinstance(given["algorithm"], str):
            raise
        # It may be a plug-in that only the server has.
        return {"bounds": [parameter.model_dump() for parameter in parameters], **given}
    spec["options"] = {name: spec["options"][name] for name in given.get("options", ())}
    return {key: spec[key] for key in ("bounds", *given)}


def _result(reading: Reading) -> dict[str, Any]:
    optional = {
        "id": reading.id,
        "changed": reading.changed,
        "epoch": reading.epoch,
        "x": reading.x,
        "time": reading.time,
    }
    result: dict[str, Any] = {key: value for key, value in optional.items() if value is not None}
    if reading.id is not None or reading.x is not None:
        result["fitness"] = None if reading.fitness == FAILED else reading.fitness
    return result


def _record(kind: Any, reply: httpx.Response) -> Any:
    """A named tuple of the reply's fields. A later server may send more of them."""
    data = reply.json()
    return kind(*(data[name] for name in kind._fields))


def _new_key() -> dict[str, str]:
    return {"Idempotency-Key": uuid.uuid4().hex}


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise invalid("spec", f"{show(value)} cannot be sent to a server")


_ENCODER = json.JSONEncoder(separators=(",", ":"), default=_plain)


def _encode(body: Mapping[str, Any]) -> bytes:
    return _ENCODER.encode(body).encode()
