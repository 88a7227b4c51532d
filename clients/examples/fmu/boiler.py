"""A boiler whose best air flow follows its load. PythonFMU packs it as an FMU."""

import math

from pythonfmu import Fmi2Causality, Fmi2Slave, Real


class Boiler(Fmi2Slave):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.u_valve, self.load, self.efficiency, self.co = 70.0, 6.0, 87.0, 20.0
        self.register_variable(Real("u_valve", causality=Fmi2Causality.input))
        for name in ("load", "efficiency", "co"):
            self.register_variable(Real(name, causality=Fmi2Causality.output))

    def do_step(self, time, step):
        self.load = 6 + 1.5 * math.sin(time / 3000)
        excess_air = self.u_valve - 8 * self.load
        share = 1 - math.exp(-step / 15)  # it settles with a time constant of 15 s
        self.efficiency += share * (92 - 0.01 * excess_air**2 - self.efficiency)
        self.co += share * (20 + 300 / (1 + math.exp(excess_air / 4)) - self.co)
        return True
