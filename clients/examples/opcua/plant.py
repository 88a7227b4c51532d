"""A simulated boiler behind an OPC UA server, at the address in problem.toml.

python plant.py               # serves until Ctrl-C
python plant.py COMMAND ...   # serves for as long as the command runs
"""

import asyncio
import logging
import math
import random
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

from asyncua import Server, ua

URL = tomllib.loads(Path(__file__).with_name("problem.toml").read_text())["opcua"]["url"]
FLOAT = ua.VariantType.Float
TAGS = {
    "Valve.SP": ua.Variant(70.0, FLOAT),
    "Optimizer.Enable": ua.Variant(True),
    "Optimizer.Heartbeat": ua.Variant(0, ua.VariantType.Int16),
}


def measure(valve, seconds):
    load = 6 + math.sin(seconds / 20)
    excess_air = valve - 8 * load
    return {
        "Valve.PV": valve + random.gauss(0, 0.05),
        "Load": load,
        "Efficiency": 92 - 0.01 * excess_air**2 + random.gauss(0, 0.03),
        "CO": 20 + 300 / (1 + math.exp(excess_air / 4)) + random.gauss(0, 1),
    }


async def main(command):
    logging.disable(logging.WARNING)
    server = Server()
    await server.init()
    server.set_endpoint(URL)
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    namespace = await server.register_namespace("urn:asktell:boiler")
    readings = {name: ua.Variant(value, FLOAT) for name, value in measure(70, 0).items()}
    nodes = {}
    for name, value in {**TAGS, **readings}.items():
        node = ua.NodeId(name, namespace)
        nodes[name] = await server.nodes.objects.add_variable(node, f"{namespace}:{name}", value)
        await nodes[name].set_writable(name in TAGS)

    async with server:
        print(f"the boiler is at {URL}", file=sys.stderr)
        child, began = command and subprocess.Popen(command), time.monotonic()
        if child:
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the command
        while not child or child.poll() is None:
            valve = await nodes["Valve.SP"].read_value()
            for name, value in measure(valve, time.monotonic() - began).items():
                await nodes[name].write_value(value, FLOAT)
            await asyncio.sleep(0.02)
    return child.returncode


sys.exit(asyncio.run(main(sys.argv[1:])))
