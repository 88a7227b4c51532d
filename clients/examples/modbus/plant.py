"""A simulated chiller and cooling tower behind a Modbus TCP server, at the port in problem.toml.

python plant.py               # serves until Ctrl-C
python plant.py COMMAND ...   # serves for as long as the command runs
"""

import asyncio
import math
import random
import signal
import struct
import sys
import time
import tomllib
from pathlib import Path

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

PORT = tomllib.loads(Path(__file__).with_name("problem.toml").read_text())["modbus"]["port"]
READ_INPUT_REGISTERS, FAN = 4, 10


class Tower:
    def __init__(self):
        self.fan, self.began = 25.0, time.monotonic()

    async def on_request(self, function, first, address, count, registers, written):
        if written and address == FAN:
            self.fan = written[0] / 10
        if function == READ_INPUT_REGISTERS:
            registers[:4] = self.measure()

    def measure(self):
        """A faster fan spares the chiller, but takes power and makes noise."""
        wet_bulb = 18 + 3 * math.sin((time.monotonic() - self.began) / 20)
        power = 100 + 120 * wet_bulb / self.fan + 30 * (self.fan / 50) ** 3 + random.gauss(0, 0.2)
        noise = 72 + 50 * math.log10(self.fan / 50) + random.gauss(0, 0.1)
        high, low = struct.unpack(">HH", struct.pack(">f", power))
        return [low, high, round(10 * noise), round(10 * wet_bulb)]


async def main(command):
    bits = [[SimData(0, values=True, datatype=DataType.BITS)] for _ in range(2)]
    holding = [SimData(FAN, values=[250, 0], datatype=DataType.REGISTERS)]
    inputs = [SimData(20, count=4, datatype=DataType.REGISTERS)]
    device = SimDevice(1, (*bits, holding, inputs), action=Tower().on_request)
    server = ModbusTcpServer(device, address=("127.0.0.1", PORT))
    await server.serve_forever(background=True)
    print(f"the cooling tower is at 127.0.0.1:{PORT}", file=sys.stderr)
    if not command:
        await asyncio.Event().wait()
    child = await asyncio.create_subprocess_exec(*command)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the command
    status = await child.wait()
    await server.shutdown()
    return status


sys.exit(asyncio.run(main(sys.argv[1:])))
