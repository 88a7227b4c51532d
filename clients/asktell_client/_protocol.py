"""Calls as HTTP requests, and replies as the library's values. Nothing here does I/O.

Arguments pass the library's own checks before they are sent. The wire is lenient, and would
otherwise accept what `Optimizer` refuses.
"""

import json
import uuid
import warnings
from collections.abc import Callable, Iterable, Mapping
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
    OMITTED,
    Names,
    Reading,
    Space,
    Spec,
    invalid,
    make_spec,
    read,
    read_bounds,
    read_count,
    read_flag,
    read_ids,
    read_table,
    read_values,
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
    warnings: Iterable[str] = ()  # the client's own, to be issued with the server's

    def result(self, reply: httpx.Response) -> T:
        if not reply.is_success:
            error = refusal(reply)
            if not (self.absent and isinstance(error, ServerError) and error.kind == self.absent):
                raise error
        try:
            value = self.parse(reply)
        except (ValueError, LookupError, TypeError):
            raise not_asktell(reply) from None
        for message in (*reply.headers.get_list("Asktell-Warning"), *self.warnings):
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

    def ask(self, n: int | None, context: Any) -> Call[Point | Batch]:
        body = _encode(self._asking(n, context))
        return Call("POST", "/ask", lambda reply: _points(reply, n), body, _new_key())

    def tell(self, *arguments: Any) -> Call[Receipt]:
        """Takes the arguments of `read`. The key keeps a retry's receipt from saying "repeated"."""
        body = _encode({"results": list(map(_result, read(self._space, *arguments)))})
        return Call("POST", "/tell", _receipt, body, _new_key())

    def step(self, n: int | None, context: Any, *arguments: Any) -> Call[Point | Batch]:
        asking, readings = self._asking(n, context), read(self._space, *arguments)
        body = _encode({"results": list(map(_result, readings)), **asking})
        # The told ids are a key already, and one that costs the server nothing to store.
        keyed = bool(readings) and all(reading.id is not None for reading in readings)
        headers = {} if keyed else _new_key()
        return Call("POST", "/step", lambda reply: _points(reply, n), body, headers)

    def hold(self, at: Any, learn: Any) -> Call[None]:
        x = None if at is None else self._space.read(at, "at")
        return _edit("POST", "/hold", at=x, learn=read_flag(learn, "learn"))

    def resume(self) -> Call[None]:
        return _edit("POST", "/resume")

    def update(self, bounds: Any, constraints: Any, max_step: Any, options: Any) -> Call[None]:
        """Only the server knows the spec as it stands, so the checks are its own."""
        given = {"bounds": bounds, "options": options}
        changes = {name: value for name, value in given.items() if value is not None}
        limits = {"constraints": constraints, "max_step": max_step}
        changes |= {name: value for name, value in limits.items() if value is not OMITTED}
        return _edit("PATCH", "", **changes)

    def forget(self, ids: Any) -> Call[None]:
        return _edit("POST", "/forget", ids=read_ids(ids))

    def import_history(self, spec: dict[str, Any], table: Any, columns: Any) -> Call[Receipt]:
        """The table is read here, so that only the numbers that are used are sent."""
        found = read_table(Spec.model_validate(spec), table, columns)
        body = _encode(_columns(found.readings, self._space.names))
        return Call("POST", "/history", _receipt, body, _new_key(), warnings=found.warnings)

    def best(self) -> Call[Setting | None]:
        def parse(reply: httpx.Response) -> Setting | None:
            return _setting(reply.json()) if reply.is_success else None

        return Call("GET", "/best", parse, absent="NoResult")

    def optima(self) -> Call[list[Setting]]:
        return Call("GET", "", lambda reply: list(map(_setting, reply.json()["optima"])))

    def status(self) -> Call[Status]:
        return Call("GET", "", _status)

    def spec(self) -> Call[dict[str, Any]]:
        return Call("GET", "", _spec)

    def snapshot(self) -> Call[str]:
        return Call("GET", "/snapshot", lambda reply: reply.text)

    def delete(self) -> Call[None]:
        return Call("DELETE", "", lambda reply: None, absent="NoOptimizer")

    def _asking(self, n: int | None, context: Any) -> dict[str, Any]:
        fields: dict[str, Any] = {"n": 1 if n is None else read_count(self._space, n)}
        if values := read_values(context, "context"):
            fields["context"] = values
        return fields


def _edit(method: str, route: str, **fields: Any) -> Call[None]:
    """The key keeps a retry from undoing what another operator has done since."""
    return Call(method, route, lambda reply: None, _encode(fields), _new_key())


def _checked_spec(bounds: Any, given: dict[str, Any]) -> dict[str, Any]:
    """Only what the user gave, since a field that is left out matches the stored one."""
    parameters = read_bounds(bounds)
    if "start" in given:  # the plant of an optimizer that exists may be outside its bounds
        given["start"] = Space(parameters).read(given["start"], "start")
    try:
        checked = make_spec(parameters, **{"goal": None, **given, "start": None})
    except InvalidInput as error:
        # The server may have a plug-in, or an optimizer of this name with another algorithm.
        is_plug_in = error.field == "algorithm" and isinstance(given["algorithm"], str)
        if not (is_plug_in or (error.field.startswith("options") and "algorithm" not in given)):
            raise
        return {"bounds": [parameter.model_dump() for parameter in parameters], **given}
    spec: dict[str, Any] = checked.model_dump(mode="json") | {"start": given.get("start")}
    spec["options"] = {name: spec["options"][name] for name in given.get("options", ())}
    return {key: spec[key] for key in ("bounds", *given)}


def _result(reading: Reading) -> dict[str, Any]:
    optional = {
        "id": reading.id,
        "changed": reading.changed,
        "epoch": reading.epoch,
        "x": reading.x,
        "time": reading.time,
        "outputs": reading.outputs,
        "measured_context": reading.context,
    }
    result: dict[str, Any] = {key: value for key, value in optional.items() if value is not None}
    if reading.id is not None or reading.x is not None:
        result["fitness"] = None if reading.fitness == FAILED else reading.fitness
    return result


def _columns(readings: Iterable[Reading], names: Names) -> dict[str, Any]:
    """A column for each field and name, which is a third the size of an object for each result."""
    results = list(map(_result, readings))
    columns: dict[str, Any] = {}
    for key in dict.fromkeys(key for result in results for key in result):
        values: Any = [result.get(key) for result in results]
        if key == "x":
            values = dict(zip(names.labels, np.transpose(values), strict=True))
        elif key in ("outputs", "measured_context"):
            used = dict.fromkeys(name for row in values for name in row or ())
            values = {name: [(row or {}).get(name) for row in values] for name in used}
        columns[key] = values
    return columns or {"results": []}


def _names(params: dict[str, Any]) -> Names:
    """From each reply, since an edit may change which parameters are integers."""
    return Names(tuple(params), tuple(name for name in params if type(params[name]) is int))


def _points(reply: httpx.Response, n: int | None) -> Point | Batch:
    points = reply.json()["points"]
    x = np.array([point["x"] for point in points], dtype=float)
    batch = Batch([point["id"] for point in points], x, _names(points[0]["params"]))
    return batch[0] if n is None else batch


def _setting(data: Mapping[str, Any]) -> Setting:
    x = np.array(data["x"], dtype=float)
    return Setting(x, data["fitness"], _names(data["params"]), data.get("outputs"))


def _receipt(reply: httpx.Response) -> Receipt:
    data = reply.json()
    return Receipt._make(data[name] for name in Receipt._fields)


def _status(reply: httpx.Response) -> Status:
    """A server of another release may send more attributes, or fewer."""
    data = reply.json()
    data["warnings"] = tuple(data.get("warnings", ()))
    attributes = {name: data[name] for name in Status.__annotations__ if name in data}
    return Status._make(data[name] for name in Status._fields)._having(**attributes)


def _spec(reply: httpx.Response) -> dict[str, Any]:
    spec = reply.json()["spec"]
    return {**spec, "seed": int(spec["seed"])}


def _new_key() -> dict[str, str]:
    return {"Idempotency-Key": uuid.uuid4().hex}


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return list(value)
    raise invalid("spec", f"{show(value)} cannot be sent to a server")


_ENCODER = json.JSONEncoder(separators=(",", ":"), default=_plain)


def _encode(body: Mapping[str, Any]) -> bytes:
    return _ENCODER.encode(body).encode()
