"""One boiler behind real OPC UA and Modbus servers, on loopback, with a link that can be cut."""

import asyncio
import logging
import socket
import struct
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from asyncua import Server, ua
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

NONSENSE = 999.0
MAX_STEP = 2.06  # between two values of the register, so that rounding could overstep it
PROBLEM = f"""
goal = "max"
seed = 1
max_step = {MAX_STEP}
[bounds]
valve = [20, 90]
[constraints]
co = {{ high = 60 }}
[context]
load = [4, 8]
"""


def efficiency(valve):
    return 92 - 0.01 * (valve - 50) ** 2


@dataclass
class Boiler:
    """`upsets` maps a count of writes to what happens just after that write."""

    valve: float = 70.0
    enable: bool = True
    heartbeat: int = 0
    fault: str = ""  # of the efficiency: "bad", "uncertain", "invalid" or "frozen"
    stuck_at: float | None = None
    is_locked: bool = False
    link: str = "up"  # or "cut", or "silent"
    upsets: dict = field(default_factory=dict)
    writes: list = field(default_factory=list)  # of where the valve really was, and the new value
    forbidden: int = 0  # writes while enable was off, the data bad or the valve stuck
    beats: int = 0
    reads: int = 0
    _looks_left: int = 0

    @property
    def position(self):
        return self.valve if self.stuck_at is None else self.stuck_at

    def read(self, name):
        if name == "efficiency":
            self.reads += 1
            noise = 1e-4 * (self.reads % 7) + 1e-3 * (self.reads % 2)
            frozen = 91.9 if self.fault == "frozen" else NONSENSE
            return frozen if self.fault else efficiency(self.position) + noise
        return {"co": 100 - self.position, "load": 6.0}.get(name) or getattr(self, name)

    def write(self, name, value):
        if name == "heartbeat":
            self.heartbeat, self.beats = value, self.beats + 1
            return
        self.forbidden += bool(not self.enable or self.fault or self.stuck_at is not None)
        self.writes.append((self.position, value))
        self.valve = value
        self.upsets.get(len(self.writes), lambda: None)()

    def upset(self, looks, **state):
        """Until the run has looked or connected that many times, however slow the machine."""
        self._looks_left, self._calm = looks, {name: getattr(self, name) for name in state}
        vars(self).update(state)

    def look(self):
        self._looks_left -= 1
        if self._looks_left == 0:
            vars(self).update(self._calm)


def connect(server):
    """Writes the problem file, and returns a new boiler behind the server."""
    tables = server.TABLES.replace("PORT", str(server.port))
    Path("problem.toml").write_text(f"{PROBLEM}{tables}period = 0.02\npoll = 0.02\n")
    server.boiler = Boiler()
    return server.boiler


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Served:
    """Runs a server in a thread. Clients come in at `port`, through the link."""

    def __init__(self):
        self.boiler, self.direct_port = Boiler(), free_port()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)

    def call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(300)

    def __enter__(self):
        self._thread.start()
        self.call(self.start())
        self._link = self.call(asyncio.start_server(self._relay, "127.0.0.1", 0))
        self.port = self._link.sockets[0].getsockname()[1]
        return self

    def __exit__(self, *error):
        self.call(self._end())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _end(self):
        self._link.close()
        await self.stop()
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)

    async def _relay(self, reader, writer):
        async def pump(source, sink):
            with suppress(OSError):
                while (data := await source.read(65536)) and self.boiler.link != "cut":
                    sink.write(data if self.boiler.link == "up" else b"")
            writer.close()
            inner_writer.close()

        self.boiler.look()
        inner_reader, inner_writer = await asyncio.open_connection("127.0.0.1", self.direct_port)
        await asyncio.gather(pump(reader, inner_writer), pump(inner_reader, writer))


class OpcUa(Served):
    TYPES = {  # noqa: RUF012
        **dict.fromkeys(("valve", "position", "co"), ua.VariantType.Float),
        **dict.fromkeys(("efficiency", "load"), ua.VariantType.Double),
        "enable": ua.VariantType.Boolean,
        "heartbeat": ua.VariantType.Int16,
    }
    STATUS = {"bad": "BadSensorFailure", "uncertain": "UncertainLastUsableValue"}  # noqa: RUF012
    TABLES = """
[inputs]
valve = { node = "ns=2;s=valve", readback = "position" }
[outputs]
fitness = { node = "nsu=urn:boiler;s=efficiency", valid = [0, 1000] }
[opcua]
url = "opc.tcp://127.0.0.1:PORT"
enable = "ns=2;s=enable"
heartbeat = "ns=2;s=heartbeat"
"""

    async def secure(self, server):
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])

    async def start(self):
        logging.getLogger("asyncua").setLevel(logging.CRITICAL)
        self._server = server = Server()
        await server.init()
        server.set_endpoint(f"opc.tcp://127.0.0.1:{self.direct_port}")
        await self.secure(server)
        await server.register_namespace("urn:boiler")
        for name, kind in self.TYPES.items():
            initial = ua.Variant(self.boiler.read(name), kind)
            node = await server.nodes.objects.add_variable(ua.NodeId(name, 2), f"2:{name}", initial)
            await node.set_writable(name in ("valve", "heartbeat"))
            server.iserver.aspace.set_attribute_value_callback(
                node.nodeid, ua.AttributeIds.Value, self._read
            )
        server.iserver.attribute_service.write = self._write
        self._own_write = type(server.iserver.attribute_service).write
        await server.start()

    def _read(self, node, attribute):
        name = node.Identifier
        if name == "efficiency":
            self.boiler.look()
        status = self.STATUS.get(self.boiler.fault if name == "efficiency" else "", "Good")
        value = ua.Variant(self.boiler.read(name), self.TYPES[name])
        return ua.DataValue(value, ua.StatusCode(status))

    async def _write(self, parameters, user=None):
        """As strict as a Siemens or Kepware server."""
        if parameters.NodesToWrite[0].NodeId.NamespaceIndex != 2:
            return await self._own_write(self._server.iserver.attribute_service, parameters)
        results = []
        for each in parameters.NodesToWrite:
            name, data, status = each.NodeId.Identifier, each.Value, "Good"
            if data.SourceTimestamp or data.ServerTimestamp:
                status = "BadWriteNotSupported"
            elif data.Value.VariantType != self.TYPES[name]:
                status = "BadTypeMismatch"
            elif self.boiler.is_locked and name == "valve":
                status = "BadNotWritable"
            else:
                self.boiler.write(name, data.Value.Value)
            results.append(ua.StatusCode(status))
        return results

    async def stop(self):
        await self._server.stop()


class Modbus(Served):
    TABLES = """
[inputs]
valve = { holding = 10, type = "int16", scale = 0.1, readback = { input = 22, scale = 0.1 } }
[outputs]
fitness = { input = 20, type = "float32", word_order = "little", valid = [0, 1000] }
co = { input = 23, type = "uint32", scale = 0.01 }
[sensors]
load = { input = 25, type = "int16", scale = 0.5, offset = 10 }
[modbus]
host = "127.0.0.1"
port = PORT
enable = { input = 26, bit = 3 }
heartbeat = { holding = 11, type = "uint16" }
"""
    SPARE = 12  # holding registers from here on are plain memory

    async def start(self):
        bits = [[SimData(0, values=False, datatype=DataType.BITS)] for _ in range(2)]
        words = [[SimData(first, count=8, datatype=DataType.REGISTERS)] for first in (10, 20)]
        device = SimDevice(1, (*bits, *words), action=self._on_request)
        self._server = ModbusTcpServer(device, address=("127.0.0.1", self.direct_port))
        await self._server.serve_forever(background=True)

    async def _on_request(self, function, first, address, count, registers, written):
        boiler = self.boiler
        if written and address < self.SPARE:
            if boiler.is_locked and address == 10:
                return ExcCodes.ILLEGAL_VALUE
            boiler.write(
                *(("valve", written[0] / 10) if address == 10 else ("heartbeat", written[0]))
            )
        elif function == 3:
            registers[:2] = round(10 * boiler.valve), boiler.heartbeat
        elif function == 4 and address == 20:
            boiler.look()
            if boiler.fault in ("bad", "uncertain"):
                return ExcCodes.DEVICE_FAILURE
            registers[:2] = struct.unpack(">HH", struct.pack(">f", boiler.read("efficiency")))[::-1]
        elif function == 4:
            co, load = round(100 * boiler.read("co")), 2**16 - 8
            registers[2:7] = round(10 * boiler.position), 0, co, load, 1 + 8 * boiler.enable
        return None

    async def stop(self):
        await self._server.shutdown()
