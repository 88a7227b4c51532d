"""What `asktell run` adds to one evaluation of the beam example, beside running it bare.

python -m tests.cli.run.figures.overhead [pilot]

Bare is the solver alone, started again and again on a deck that is already written. The cost of
starting `asktell` is taken out by subtracting a short run from a long one.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time

from tests.cli.run.command import COMMAND, EXAMPLES, edit

SHORT, LONG, ROUNDS = 50, 1050, 3


def cost(action):
    """Seconds of CPU, this process's and its children's, and of the clock."""
    cpu, clock = sum(os.times()[:4]), time.perf_counter()
    action()
    return sum(os.times()[:4]) - cpu, time.perf_counter() - clock


def bare():
    for _ in range(LONG - SHORT):
        subprocess.run(["./solver", "beam.inp"], check=True)


def run(evaluations):
    flags = ["--fresh", "--log", "log.csv", "--evaluations", str(evaluations)]
    return cost(lambda: subprocess.run([*COMMAND, *flags], check=True, capture_output=True))


def main():
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(shutil.copytree(EXAMPLES / "beam", folder, dirs_exist_ok=True))
        subprocess.run(["gfortran", "solver.f90", "-o", "solver"], check=True)
        subprocess.run([*COMMAND, "--check"], check=True, capture_output=True)
        shutil.copy("problem.runs/check/beam.inp", ".")
        if sys.argv[1:] != ["pilot"]:
            edit('algorithm = "pilot"\noptions = { exploration = 1 }', "")
        rounds = [(cost(bare), run(SHORT), run(LONG)) for _ in range(ROUNDS)]
    for kind, name in enumerate(("CPU", "clock")):
        each = 1000 / (LONG - SHORT)
        alone = each * statistics.median(bare[kind] for bare, _, _ in rounds)
        whole = each * statistics.median(long[kind] - short[kind] for _, short, long in rounds)
        print(f"{name}: bare {alone:.1f} ms, with asktell run {whole:.1f} ms")


if __name__ == "__main__":
    main()
