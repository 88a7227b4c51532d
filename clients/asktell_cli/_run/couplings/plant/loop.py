"""The cycle on a plant: move, wait, read.

One rule keeps it safe. A point is written only straight after a good reading, and only if nothing
has happened since. Otherwise the plant is measured where it stands, and that is told as the
point's `x`. So a start, a restart, a lost link and a move by hand are all the same case.
"""

import asyncio
import concurrent.futures
import math
import statistics
import time
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from asktell import AskTellError, Point
from asktell._internal import Space, Spec, Values, invalid
from asktell_cli._run.couplings.interface import Coupling, Finding, Hold, Result, Setup
from asktell_cli._run.couplings.plant.keyboard import next_line
from asktell_cli._run.couplings.plant.link import Link, PlantKeys, Raw
from asktell_cli._run.couplings.plant.scanner import Scan, Scanner
from asktell_cli._run.couplings.plant.tags import Tag, Tags, distance
from asktell_cli._run.problem import blaming
from asktell_cli._run.state.backends import Backend

LONGEST_POLL_SECONDS = 1.0
POLLS_IN_A_PERIOD = 4
READBACK_PERIODS = 10  # a readback that takes longer than this to arrive is worth a message


def plant(setup: Setup, keys: PlantKeys, link: Link[Any]) -> list[Coupling]:
    spec = setup.problem.spec
    if setup.workers > 1:
        raise invalid("--workers", "a plant is at one setting at a time")
    with blaming(setup.problem.path):
        if missing := [p.name for p in spec.bounds if p.name not in _steps(spec)]:
            problem = f"a plant needs the largest move of each set point, and {missing[0]} has none"
            raise invalid("max_step", problem)
        return [Plant(setup, keys, link, Tags(setup.problem, keys, link))]


def _steps(spec: Spec) -> Values:
    pairs = zip(spec.bounds, spec.max_step or (), strict=False)
    return {parameter.name: step for parameter, step in pairs if step}


@dataclass
class Plant(Coupling):
    is_plant: ClassVar[bool] = True

    keys: PlantKeys
    link: Link[Any]
    tags: Tags

    def __post_init__(self) -> None:
        self._display = self.setup.display
        self._scanner = Scanner(self.link, self.tags, may_write=self.setup.write)
        self._poll = self.keys.poll or min(
            LONGEST_POLL_SECONDS, self.keys.period / POLLS_IN_A_PERIOD
        )
        self._parameters = {p.name: p for p in self.setup.problem.spec.bounds}
        self._start: Values = {}
        self._left_at: Values = {}  # the set points, as we last wrote or measured them
        self._measured_at: Values = {}
        self._context: Values = {}
        self._is_by_hand = False  # somebody has moved it since the optimizer was last free
        self._may_move = False  # nothing has happened since the last good reading
        self._last_id = 0
        self._has_written = False
        self._answer: concurrent.futures.Future[str] | None = None

    # Starting

    async def open(self) -> Values:
        scan = await self._first_scan()
        with blaming(self.setup.problem.path):
            for tag, bad in scan.faults.items():
                if bad.is_mistake:
                    raise invalid(tag.label, f"{tag.address} {bad.reason}")
        if not self.setup.write:
            self._display.say("only reading, and keeping nothing; --write moves the plant")
        while True:
            try:
                scan = await self._scanner.scan()
                scan.require(self.tags.inputs)
                break
            except Hold as hold:
                self._display.hold(str(hold))
                await asyncio.sleep(self._poll)
        with blaming(self.setup.problem.path):
            for tag in self.tags.inputs:
                if fault := self._misfit(tag, scan.raws[tag]):
                    raise invalid(tag.label, fault)
        self._start = self._left_at = self._measured_at = _named(self.tags.inputs, scan)
        self._context = _named([tag for tag in self.tags.sensors if tag not in scan.faults], scan)
        space = Space(self.setup.problem.spec.bounds)
        return space.names.label(space.nearest(np.array(list(self._start.values()))))

    async def _first_scan(self) -> Scan:
        """A link that has never been up is more likely a mistake than an outage."""
        try:
            return await self._scanner.scan()
        except Hold as hold:
            raise AskTellError(str(hold)) from None

    def _misfit(self, tag: Tag, raw: Raw) -> str:
        parameter, (least, most) = self._parameters[tag.name], tag.span(raw)
        if parameter.low < least or parameter.high > most:
            return f"its type and scale hold {least:g} to {most:g}, which is less than its bounds"
        step, finest = _steps(self.setup.problem.spec)[tag.name], abs(tag.keys.scale)
        if not isinstance(raw, np.floating) and step < finest:
            return f"it moves in steps of {finest:g}, which is more than its max_step"
        return ""

    async def begin(self, optimizer: Backend, done: int) -> None:
        self._optimizer = optimizer

    # The cycle

    async def context(self) -> Values:
        return self._context

    async def evaluate(self, point: Point) -> Result:
        is_new, self._last_id = point.id != self._last_id, point.id
        try:
            if self._may_move and is_new and not await self._is_overruled():
                await self._move(point.params)
            return await self._measure()
        except Hold as hold:
            self._display.hold(str(hold))  # before the wait
            await asyncio.sleep(self._poll if self.setup.write else self.keys.period)
            raise

    async def _is_overruled(self) -> bool:
        """A hold must not undo what an operator does by hand while it lasts, as in a shutdown."""
        if self._is_by_hand:
            self._is_by_hand = (await self._optimizer.look())[0].holding
        return self._is_by_hand

    async def _move(self, wanted: Values) -> bool:
        """Take one step towards a setting. Returns whether there was one to take."""
        self._may_move = False
        spec = await self._optimizer.spec()  # an operator may have narrowed it just now
        moves = self._moves(spec, wanted, await self._ready_to_move())
        if not moves:
            return False
        text = ", ".join(
            f"{tag.name} from {self._left_at[tag.name]:.7g} to {tag.value(raw):.7g}"
            for tag, raw in moves.items()
        )
        if not self.setup.write:
            self._display.say(f"would move {text}")
            return False
        if self.setup.confirm:
            was_holding = (await self._optimizer.look())[0].holding
            if not await self._confirmed(f"move {text}? [y/N]"):
                return False
            if was_holding != (await self._optimizer.look())[0].holding:
                raise Hold("the optimizer was held or resumed meanwhile")
            spec = await self._optimizer.spec()
            # What is written is what was agreed to, or as much of it as is still within reach.
            agreed = self._left_at | {tag.name: tag.value(raw) for tag, raw in moves.items()}
            if not (moves := self._moves(spec, agreed, await self._ready_to_move())):
                return False
        self._left_at = self._left_at | {tag.name: tag.value(raw) for tag, raw in moves.items()}
        if refusals := await self._scanner.write(moves):
            if not self._has_written:
                raise AskTellError(refusals[0])
            raise Hold(refusals[0])
        self._has_written = True
        return True

    async def _ready_to_move(self) -> Scan:
        """The last look before a write, so no heartbeat comes between them."""
        scan = await self._scanner.scan()
        self._require_control(scan, self._left_at)
        self._require_reading(scan)
        return scan

    def _moves(self, spec: Spec, wanted: Values, scan: Scan) -> dict[Tag, Raw]:
        steps = _steps(self.setup.problem.spec) | _steps(spec)  # it can be edited, but not removed
        moves = {}
        for p in spec.bounds:
            set_point = self.tags.set_points[p.name]
            now = scan.raws[set_point.tag]
            readback = scan.values[set_point.readback] if set_point.readback else None
            raw = set_point.next_raw(p, steps[p.name], wanted[p.name], now, readback)
            if raw != now:
                moves[set_point.tag] = raw
        return moves

    async def _confirmed(self, question: str) -> bool:
        """The plant is watched meanwhile, and whatever happens to it withdraws the move."""
        self._display.say(question)
        answer = self._answer = self._answer or next_line()
        withdrawn = None
        while not answer.done():
            await asyncio.sleep(self._poll)
            try:
                await self._watch(self._left_at)
            except Hold as hold:
                withdrawn = hold
        self._answer = None
        if not answer.result():
            raise invalid("--confirm", "the input has ended, so there is nobody to ask")
        if withdrawn:
            raise withdrawn
        return answer.result().strip().lower() in ("y", "yes")

    async def _measure(self) -> Result:
        """One attempt at a reading where the plant stands. Raises `Hold`."""
        self._may_move = False
        scan = await self._settled()
        here = _named(self.tags.inputs, scan)
        end = time.monotonic() + self.keys.period
        while (left := end - time.monotonic()) > 0:
            await asyncio.sleep(min(left, self._poll))
            scan = await self._watch(here)
        samples = [self._require_reading(scan)]
        while len(samples) < self.keys.samples:
            await asyncio.sleep(self._poll)
            samples.append(self._require_reading(await self._watch(here)))
        taken_at = time.time()
        await self._prove_alive(here, samples[-1])

        for name, value in here.items():
            if value != self._left_at[name]:
                self._display.say(f"{name} is at {value:.7g}, not at {self._left_at[name]:.7g}")
                self._is_by_hand |= value != self._measured_at[name]  # or a write was lost
        outputs, self._context = (
            {tag.name: statistics.mean(sample.values[tag] for sample in samples) for tag in tags}
            for tags in (self.tags.outputs, self.tags.sensors)
        )
        self._left_at = self._measured_at = here
        self._may_move = True
        return Result.of(outputs, dict(self._context), x=here, time=taken_at)

    async def _settled(self) -> Scan:
        """The period starts from a scan in which all is well and each readback has arrived."""
        patience = time.monotonic() + READBACK_PERIODS * self.keys.period
        while self._lagging(scan := await self._watch(None)) and time.monotonic() < patience:
            await asyncio.sleep(self._poll)
        return self._require_reading(scan)

    async def _prove_alive(self, here: Values, sample: Scan) -> None:
        """A value that is watched for freezing counts only once it has moved again."""
        unproven = [tag for tag in self.tags.measurements if tag.keys.frozen]
        while unproven:
            await asyncio.sleep(self._poll)
            scan = await self._watch(here)
            scan.require(unproven)
            unproven = [tag for tag in unproven if scan.values[tag] == sample.values[tag]]

    async def _watch(self, here: Values | None) -> Scan:
        scan = await self._scanner.scan()
        for refusal in await self._scanner.beat(scan):
            self._display.note("heartbeat", refusal)
        self._require_control(scan, here)
        return scan

    def _require_control(self, scan: Scan, here: Values | None) -> None:
        """The operator lets us act, and has not moved a set point away from `here`."""
        if (enable := self.tags.enable) and scan.values.get(enable) == 0:
            raise Hold("enable is off")
        scan.require(self.tags.controls)
        for name, value in _named(self.tags.inputs, scan).items():
            if here is not None and value != here[name]:
                is_ours = value == self._left_at[name]  # a server can be late to show a write
                raise Hold("" if is_ours else f"someone else has moved {name} to {value:.7g}")

    def _require_reading(self, scan: Scan) -> Scan:
        scan.require(self.tags.measurements)
        if lagging := self._lagging(scan):
            raise Hold(lagging)
        return scan

    def _lagging(self, scan: Scan) -> str:
        for name, (tag, readback, tolerance) in self.tags.set_points.items():
            if readback is None:
                continue
            gap = distance(self._parameters[name], scan.values[tag], scan.values[readback])
            if abs(gap) > tolerance:
                values = f"{scan.values[readback]:.7g}, and its set point {scan.values[tag]:.7g}"
                return f"the readback of {name} is {values} (see tolerance)"
        return ""

    # Ending

    async def finish(self) -> None:
        if self.keys.on_exit == "leave" or not self.setup.write:
            return
        status, best = await self._optimizer.look()
        goal = self._start if self.keys.on_exit == "start" else best and best.params
        try:
            if status.holding:
                raise Hold("an operator holds the optimizer")
            if not goal:
                raise Hold("there is no best setting yet")
            self._display.say(f"going to the {self.keys.on_exit}; Ctrl-C leaves the plant as it is")
            await self._walk(goal)
        except Hold as hold:
            self._display.say(f"leaving the plant as it is: {hold or 'it has not settled'}")

    async def _walk(self, goal: Values) -> None:
        """At the pace of the cycle, and no further once anyone else has had a hand in it."""
        while True:
            expected = self._left_at
            if not self._may_move:
                await self._measure()
            if self._left_at != expected:
                raise Hold("its set points are not as they were written")
            if not await self._move(goal) or self._left_at == goal:
                return

    async def close(self) -> None:
        await self._scanner.close()

    async def check(self, point: Point) -> list[Finding]:
        scan, findings = await self._first_scan(), []
        tags = self.tags
        for tag in dict.fromkeys([*tags.inputs, *tags.measurements, *tags.controls, *tags.all]):
            value, source = scan.values.get(tag, math.nan), str(tag.address)
            fault = f"it {scan.faults[tag].reason}" if tag in scan.faults else ""
            if tag in tags.inputs and not fault:
                fault, p = self._misfit(tag, scan.raws[tag]), self._parameters[tag.name]
                source += "" if p.low <= value <= p.high else "; outside its bounds"
            findings.append(Finding(tag.table, tag.name, value, source, fault))
        return findings


def _named(tags: list[Tag], scan: Scan) -> Values:
    return {tag.name: scan.values[tag] for tag in tags}
