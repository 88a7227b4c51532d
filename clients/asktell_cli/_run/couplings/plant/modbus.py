"""Modbus TCP, through pymodbus."""

import logging
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusException

from asktell._internal import invalid
from asktell_cli._run.couplings.interface import Coupling, Setup
from asktell_cli._run.couplings.plant.link import Bad, Link, LinkLost, PlantKeys, Raw, TagKeys
from asktell_cli._run.couplings.plant.loop import plant
from asktell_cli._run.display import Display
from asktell_cli._run.problem import blaming
from asktell_cli._run.problem.keys import AnyCase, Keys, Text

ADDRESSES = 2**16
# Each area, with the number that manuals give to its address 0, and the method that reads it.
AREAS = {
    "coil": (1, "read_coils"),
    "discrete": (10001, "read_discrete_inputs"),
    "input": (30001, "read_input_registers"),
    "holding": (40001, "read_holding_registers"),
}
BIT_AREAS = ("coil", "discrete")
LIKELY = (1e-6, 1e7)  # the size of a process value; one with its words swapped is mostly outside
_MISTAKES = (ExcCodes.ILLEGAL_FUNCTION, ExcCodes.ILLEGAL_ADDRESS)

Order = Annotated[Literal["big", "little"], AnyCase]
Type = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]


class Layout(Keys):
    """Given in [modbus] for every tag, or in one tag for itself."""

    unit: int = Field(default=1, ge=0, le=255)
    word_order: Order = "big"
    byte_order: Order = "big"


class ModbusKeys(PlantKeys, Layout):
    host: Text
    port: int = Field(default=502, ge=1, le=65535)


class RegisterKeys(TagKeys, Layout):
    coil: int | None = None
    discrete: int | None = None
    input: int | None = None
    holding: int | None = None
    type: Annotated[Type, AnyCase] | None = None
    bit: int | None = Field(default=None, ge=0, le=15)


@dataclass(frozen=True)
class Register:
    area: str
    start: int
    type: str | None
    bit: int | None
    unit: int
    word_order: str
    byte_order: str

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.type or "int16").newbyteorder(">")

    @property
    def count(self) -> int:
        return self.dtype.itemsize // 2

    def _reordered(self, words: Any) -> Any:
        """From the device's order to the most significant byte first, or back."""
        words = words[::-1] if self.word_order == "little" else words
        return (words.byteswap() if self.byte_order == "little" else words).copy()

    def decode(self, registers: list[int]) -> Raw:
        raw: Raw = self._reordered(np.array(registers, ">u2")).view(self.dtype)[0]
        return raw if self.bit is None else np.bool_(int(raw) >> self.bit & 1)

    def encode(self, raw: Raw) -> list[int]:
        return list(map(int, self._reordered(np.array([raw], self.dtype).view(">u2"))))

    def __str__(self) -> str:
        words = f"{self.word_order} word order" if self.count > 1 else ""
        details = [self.type, words, "" if self.bit is None else f"bit {self.bit}"]
        return ", ".join([f"{self.area} {self.start}", *filter(None, details)])


def couple(setup: Setup) -> list[Coupling]:
    with blaming(setup.problem.path):
        keys = ModbusKeys.read(setup.problem.table, "modbus")
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # we say what went wrong, once
    return plant(setup, keys, Modbus(keys, setup.display))


class Modbus(Link[Register]):
    tag_keys = RegisterKeys

    def __init__(self, keys: ModbusKeys, display: Display) -> None:
        self._keys, self._display = keys, display
        self._client: AsyncModbusTcpClient | None = None

    def address(self, keys: RegisterKeys, name: str, field: str, *, written: bool) -> Register:
        areas = [area for area in AREAS if getattr(keys, area) is not None]
        if len(areas) != 1:
            example = '{ holding = 10, type = "int16" }'
            raise invalid(field, f"give one of {', '.join(AREAS)}, as in {example}")
        layout = {
            key: getattr(keys if key in keys.model_fields_set else self._keys, key)
            for key in Layout.model_fields
        }
        register = Register(areas[0], getattr(keys, areas[0]), keys.type, keys.bit, **layout)
        if not 0 <= register.start <= ADDRESSES - register.count:
            raise invalid(field, f"an address is from 0 to 65535{_numbering(register)}")
        if register.area in BIT_AREAS and (keys.type or keys.bit is not None):
            raise invalid(field, f"a {register.area} is one bit, so it has no type and no bit")
        if keys.bit is not None and register.count > 1:
            raise invalid(field, "a bit is of one register, so leave the type out")
        if written and (register.area not in ("holding", "coil") or keys.bit is not None):
            raise invalid(field, "only a whole holding register or a coil can be written")
        return register

    def overlap(self, first: Register, second: Register) -> bool:
        is_apart = first.start + first.count <= second.start
        is_apart |= second.start + second.count <= first.start
        return (first.unit, first.area) == (second.unit, second.area) and not is_apart

    async def connect(self) -> None:
        keys = self._keys
        self._client = AsyncModbusTcpClient(
            keys.host, port=keys.port, timeout=keys.timeout, retries=0, reconnect_delay=0
        )
        if not await self._client.connect():
            raise LinkLost("it does not take the connection")

    async def _call(self, method: str, register: Register, *values: Any, **count: int) -> Any:
        """The reply, or `Bad`: pymodbus returns the device's refusal, and does not raise it."""
        try:
            send: Callable[..., Awaitable[Any]] = getattr(self._client, method)
            reply = await send(register.start, *values, **count, device_id=register.unit)
        except (ModbusException, OSError) as error:
            raise LinkLost("it does not answer") from error
        if not reply.isError():
            return reply
        code = reply.exception_code
        name = ExcCodes(code).name if code in list(ExcCodes) else f"exception {code}"
        advice = _numbering(register) if code == ExcCodes.ILLEGAL_ADDRESS else ""
        return Bad(f"is refused: {name.lower().replace('_', ' ')}{advice}", code in _MISTAKES)

    async def read(self, addresses: Sequence[Register]) -> list[Raw | Bad]:
        """One request for each, since many devices refuse one that spans a gap in their map."""
        return [await self._read(register) for register in addresses]

    async def _read(self, register: Register) -> Raw | Bad:
        reply = await self._call(AREAS[register.area][1], register, count=register.count)
        if isinstance(reply, Bad):
            return reply
        if register.area in BIT_AREAS and reply.bits:
            return np.bool_(reply.bits[0])
        if len(reply.registers) != register.count:
            return Bad("came back with the wrong length")
        raw = register.decode(reply.registers)
        if register.type is None and raw < 0:
            return Bad(f"is {raw} or {int(raw) + ADDRESSES}; give its type, int16 or uint16", True)
        if isinstance(raw, np.floating) and raw and not LIKELY[0] < abs(raw) < LIKELY[1]:
            order = "big" if register.word_order == "little" else "little"
            other = replace(register, word_order=order).decode(reply.registers)
            if LIKELY[0] < abs(float(other)) < LIKELY[1]:
                advice = f'with word_order = "{order}" it would be {other:g}'
                self._display.note(str(register), f"{register} reads {raw:g}; {advice}")
        return raw

    async def write(self, values: Sequence[tuple[Register, Raw]]) -> list[Bad | None]:
        replies = [await self._write(register, raw) for register, raw in values]
        return [reply if isinstance(reply, Bad) else None for reply in replies]

    async def _write(self, register: Register, raw: Raw) -> Any:
        if register.area == "coil":
            return await self._call("write_coil", register, bool(raw))
        words = register.encode(raw)
        if len(words) == 1:
            reply = await self._call("write_register", register, words[0])
            # Some devices have only the function that writes several registers.
            if not (isinstance(reply, Bad) and "illegal function" in reply.reason):
                return reply
        return await self._call("write_registers", register, words)

    async def close(self) -> None:
        if self._client:
            self._client.close()

    def __str__(self) -> str:
        return f"{self._keys.host}:{self._keys.port}"


def _numbering(register: Register) -> str:
    first = AREAS[register.area][0]
    for number in (first, first * 10 - 9):  # manuals write five digits, or six
        if first > 1 and 0 <= register.start - number < (number - 1) // (first // 10000):
            return f"; a manual's {register.start} is address {register.start - number}"
    return "; addresses count from 0"
