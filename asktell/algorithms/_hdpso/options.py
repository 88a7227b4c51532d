"""The options of HdPSO. Those without a symbol fill a gap in the paper or depart from it."""

from typing import Literal, Self

from pydantic import Field, model_validator

from asktell.algorithms import Options


class HdpsoOptions(Options):
    shift: float = Field(
        0.01,
        ge=1e-9,
        le=1,
        description="How far a peak moves at a change, a fact about the problem (s).",
    )
    peaks: int = Field(
        10,
        ge=1,
        le=1_000_000,
        description="Number of peaks, a fact about the problem. It sets r_excl and r_conv.",
    )
    finder_size: int = Field(10, ge=2, le=100, description="Particles in the finder swarm.")
    tracker_size: int = Field(
        5, ge=2, le=20, description="Particles in a tracker swarm, at most `finder_size`."
    )
    finder_constriction: float = Field(
        0.5, gt=0, lt=1, description="The finder's constriction factor (chi)."
    )
    tracker_constriction: float = Field(
        0.6, gt=0, lt=1, description="The trackers' constriction factor (chi)."
    )
    finder_draws: int = Field(
        3,
        ge=1,
        le=10,
        description="Places drawn for each particle of a new finder; those beyond r_excl of "
        "every tracker are taken first.",
    )
    finder_rest: float = Field(
        0.1,
        ge=0,
        le=1,
        description="Longest that the finder waits for the trackers to freeze after a change, as "
        "a share of the last period.",
    )
    scatter: float = Field(
        0.5, gt=0, le=100, description="How far a change scatters a tracker, in shifts (P)."
    )
    freezing_distance: float = Field(
        0.05,
        ge=0,
        le=100,
        description="A tracker has stalled when its best moves less than this in three sweeps, "
        "in shifts. With 0 none freezes.",
    )
    tracker_exclusion: float = Field(
        1 / 3,
        ge=0,
        le=10,
        description="Of two trackers this close the lower is dropped, as a share of r_excl.",
    )
    cloud: float = Field(
        0.2, gt=0, le=100, description="First radius of fine-tuning, in shifts (r_cloud)."
    )
    cloud_shrink_min: float = Field(
        0.6, gt=0, le=1, description="Least factor on that radius after a round (Wmin)."
    )
    cloud_shrink_max: float = Field(
        0.9, gt=0, le=1, description="Greatest factor on that radius after a round (Wmax)."
    )
    min_cloud: float = Field(1e-6, ge=1e-15, le=1, description="Radius at which fine-tuning ends.")
    tuning_tries: int = Field(10, ge=0, le=1000, description="Fine-tuning points in a round.")
    opening_rounds: int = Field(
        4, ge=0, le=100, description="Rounds of fine-tuning after a change, before any swarm moves."
    )
    tree_size: int = Field(
        10_000,
        ge=0,
        le=20_000,
        description="Points at which the tree starts afresh (fewer above 10 dimensions). With 0 "
        "there is no short-term memory.",
    )
    maturity_threshold: float = Field(
        0.7,
        ge=0,
        le=1,
        description="Share of recent predictions that must be right for the tree to veto a point.",
    )
    strict_trackers: bool = Field(
        False,
        description="Whether trackers, like the finder, skip moves that the tree vetoes and take "
        "only those that improve, as in the paper.",
    )
    environments: int = Field(
        100,
        ge=0,
        le=1000,
        description="Past environments remembered. With 0 there is no long-term memory.",
    )
    recognition_rounds: int = Field(
        3,
        ge=0,
        le=100,
        description="An environment is recognised after coming closer more than this many rounds "
        "running (M).",
    )
    recall_rate: float = Field(
        0.5, gt=0, le=1, description="Share of the way to a remembered optimum in one pull (r_f)."
    )
    trend_length: int = Field(
        4,
        ge=1,
        le=1000,
        description="Check for a change when mean fitness has fallen over this many results (k).",
    )
    check_interval: int = Field(
        20, ge=1, le=1_000_000, description="Most results between two checks, whatever the trend."
    )
    check_timing: Literal["round", "any"] = Field(
        "any",
        description="When a check that is due is made: at the start of a round, where the paper's "
        "prose puts it; or at any evaluation.",
    )
    max_trackers: int = Field(
        100, ge=1, le=500, description="Most trackers kept; the lowest makes room."
    )

    @model_validator(mode="after")
    def _check_pairs(self) -> Self:
        if self.tracker_size > self.finder_size:
            raise ValueError("tracker_size must not exceed finder_size")
        if self.cloud_shrink_min > self.cloud_shrink_max:
            raise ValueError("cloud_shrink_min must not exceed cloud_shrink_max")
        return self
