"""ALSPT's options, from Table 2 of the paper, whose lengths are on a range of 100."""

from typing import Literal

from pydantic import Field

from asktell.algorithms import Options


class AlsptOptions(Options):
    order: Literal["npt", "ptc", "ptf", "ptc+f"] = Field(
        "ptc+f",
        description="Which optimum to track first: the first found (npt), or the best by its "
        "current fitness (ptc), its former fitness (ptf) or a blend of both (ptc+f).",
    )
    resolution: Literal["adaptive", "fine", "coarse"] = Field(
        "adaptive",
        description="Whether the step at which a climb ends (delta_min) adapts, or stays at its "
        "lower or upper bound.",
    )
    neighbours: int = Field(
        10, ge=1, le=10_000, description="Failed tries before the step is halved (maxNeighs)."
    )
    explore_step: float = Field(
        0.2, gt=0, le=1, description="First step from a random start (delta_init)."
    )
    track_step: float = Field(
        0.005, gt=0, le=1, description="First step from an archived optimum (delta_track)."
    )
    fine_step: float = Field(
        2e-6, ge=1e-15, le=1, description="Lower bound of delta_min, per dimension."
    )
    coarse_step: float = Field(
        1e-4, ge=1e-15, le=1, description="Upper bound of delta_min, per dimension."
    )
    tracking_share: float = Field(
        0.7,
        ge=0,
        le=1,
        description="Share of a period that tracking may take before delta_min doubles (mu_tr).",
    )
    memory_gain: float = Field(
        15.0,
        ge=0,
        le=1e6,
        description="Weight of the former fitness for each unit of shift (K_alpha, which is 0.15 "
        "on a range of 100).",
    )
    exclusion_radius: float = Field(
        0.1, ge=0, le=100, description="A climb ends this close to an archived optimum (r_lm)."
    )
    check_interval: int = Field(
        11, ge=1, le=1_000_000, description="Fewest evaluations between two checks for a change."
    )
    check_timing: Literal["neighbourhood", "any"] = Field(
        "neighbourhood",
        description="When a check that is due is made: as in the paper, once a neighbourhood has "
        "been explored and never while ranking; or at any evaluation.",
    )
    archive_size: int = Field(
        500, ge=1, le=2000, description="Most optima kept; the lowest makes room."
    )
