"""Reading every tag at once, over a link that may come and go."""

import asyncio
import math
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from asktell_cli._run.couplings.interface import Hold
from asktell_cli._run.couplings.plant.link import Bad, Link, LinkLost, Raw
from asktell_cli._run.couplings.plant.tags import Tag, Tags

HEARTBEAT_WRAP = 2**15  # so that it fits a signed register


@dataclass
class Scan:
    """Each tag has a value, a fault, or both."""

    raws: dict[Tag, Raw] = field(default_factory=dict)
    values: dict[Tag, float] = field(default_factory=dict)
    faults: dict[Tag, Bad] = field(default_factory=dict)

    def require(self, tags: list[Tag]) -> None:
        for tag in tags:
            if tag in self.faults:
                raise Hold(f"{tag.label} {self.faults[tag].reason}")


class Scanner:
    """Every write goes through it, and it makes none unless `may_write`."""

    def __init__(self, link: Link[Any], tags: Tags, *, may_write: bool) -> None:
        self._link, self._tags, self._may_write = link, tags, may_write
        self._is_connected = False
        self._changes: dict[Tag, tuple[float, float]] = {}  # a watched value, and when it came

    async def scan(self) -> Scan:
        """Raises `Hold` if the link is down."""
        tags = self._tags.all
        try:
            if not self._is_connected:
                await self._link.connect()
                self._is_connected = True
            results = await self._link.read([tag.address for tag in tags])
        except LinkLost as error:
            raise await self._lost(error) from None
        _honour_cancellation()
        scan = Scan()
        for tag, result in zip(tags, results, strict=True):
            if isinstance(result, Bad):
                scan.faults[tag] = result
                continue
            scan.raws[tag], scan.values[tag] = result, (value := tag.value(result))
            if fault := tag.fault(value) or self._frozen(tag, value):
                scan.faults[tag] = Bad(fault)
        return scan

    def _frozen(self, tag: Tag, value: float) -> str:
        if not tag.keys.frozen:
            return ""
        last, since = self._changes.get(tag, (math.nan, 0.0))
        if value != last:
            self._changes[tag] = value, time.monotonic()
        elif time.monotonic() - since > tag.keys.frozen:
            return f"is frozen at {value:g}"
        return ""

    async def write(self, values: dict[Tag, Raw]) -> list[str]:
        """Returns the refusals. Raises `Hold` if the link is down, and never reconnects."""
        if not (self._may_write and self._is_connected):
            raise Hold
        _honour_cancellation()
        try:
            results = await self._link.write([(tag.address, raw) for tag, raw in values.items()])
        except LinkLost as error:
            raise await self._lost(error) from None
        pairs = zip(values, results, strict=True)
        return [f"the write to {tag.label} {bad.reason}" for tag, bad in pairs if bad]

    async def beat(self, scan: Scan) -> list[str]:
        """Count the heartbeat on from its value in the scan. Returns any refusal."""
        tag = self._tags.heartbeat
        if tag is None or not self._may_write or tag not in scan.raws:
            return []
        raw = scan.raws[tag]
        wrap = 2 if isinstance(raw, np.bool_) else HEARTBEAT_WRAP
        if isinstance(raw, np.integer):
            wrap = min(wrap, int(np.iinfo(raw.dtype).max) + 1)
        count = int(raw) + 1 if np.isfinite(raw) else 0
        return await self.write({tag: type(raw)(count % wrap)})

    async def _lost(self, error: LinkLost) -> Hold:
        await self.close()
        return Hold(f"no link to {self._link}: {error}")

    async def close(self) -> None:
        self._is_connected = False
        await self._link.close()


def _honour_cancellation() -> None:
    """The protocols' libraries can swallow one, and no write may follow a Ctrl-C."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError
