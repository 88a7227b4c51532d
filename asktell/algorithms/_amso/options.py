"""AMSO's options, from Table 3 of the paper, whose lengths are on a range of 100."""

from typing import Self

from pydantic import Field, model_validator

from asktell.algorithms import Options

MOST = 1000  # individuals: clustering takes time and memory in their square


class AMSOOptions(Options):
    individuals: int = Field(100, ge=2, le=MOST, description="Particles at the start (gSize).")
    min_individuals: int = Field(
        70, ge=2, le=MOST, description="The fewest to top up to (MIN_INDIS)."
    )
    max_individuals: int = Field(
        300, ge=2, le=MOST, description="The most to top up to (MAX_INDIS)."
    )
    individuals_step: int = Field(
        10, ge=0, le=MOST, description="Particles more or fewer for each swarm won or lost (step)."
    )
    tolerated_loss: int = Field(
        3, ge=0, le=MOST, description="Swarms that may be lost without cutting particles (alpha)."
    )
    swarm_size: int = Field(7, ge=2, le=100, description="The most particles in a swarm (subSize).")
    overlap: float = Field(
        0.5, ge=0, le=1, description="Two swarms that overlap by more than this merge (beta)."
    )
    converged_radius: float = Field(
        1e-6,
        gt=0,
        le=1,
        description="A swarm this small retires, as a fraction of the range (epsilon).",
    )
    trace_gap: int = Field(
        1500, ge=1, le=100_000, description="Results over which to watch the swarm count (delta)."
    )
    drop_rate: float = Field(
        0.002, gt=0, le=1, description="Add particles when fewer swarms than this go per result."
    )
    inertia: float = Field(0.6, ge=0, le=1, description="The inertia weight (omega).")
    acceleration: float = Field(
        1.7, gt=0, le=4, description="The pull of a particle's and its swarm's best (eta1, eta2)."
    )
    learning: bool = Field(
        True, description="A swarm's best tries the coordinates of each improved particle."
    )
    centre: bool = Field(True, description="Measure a swarm's centre after each sweep.")
    mirror: bool = Field(True, description="Particles bounce off the bounds; otherwise they stop.")
    detection: bool = Field(True, description="Check for changes when no hint is given.")
    check_interval: int = Field(
        30, ge=1, le=1_000_000, description="Results without a hint between two checks."
    )
    kick: float = Field(
        0.0,
        ge=0,
        le=1,
        description="Not in the paper: random speed given to each particle at a change. Set it "
        "to how far a peak moves, as a fraction of the range.",
    )

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.min_individuals > self.max_individuals:
            raise ValueError("min_individuals is above max_individuals")
        return self
