"""DynS3's options. The paper's lengths are on a range of 100."""

from typing import Literal

from pydantic import Field

from asktell.algorithms import Options


class DynS3Options(Options):
    search: Literal["s3", "s2", "s"] = Field(
        "s3", description="The local search; `s` and `s2` are reconstructions."
    )
    step: float = Field(
        0.01, gt=0, le=1, description="A climb's first step, as a fraction of the range (alpha)."
    )
    min_step: float = Field(
        1e-5, gt=0, le=1, description="A step this short has collapsed and is reset (epsilon)."
    )
    expansion: float = Field(
        1.1, ge=1, le=2, description="What S3 multiplies a step by after a success (c_e)."
    )
    contraction: float = Field(
        0.5, gt=0, le=1, description="What a step is multiplied by after a failure (c_c)."
    )
    sweeps: int = Field(
        50, ge=1, le=1_000_000, description="A climb's budget, in sweeps over all the axes."
    )
    stop_early: bool = Field(
        True, description="End a climb once the step along every axis has collapsed."
    )
    archive_size: int = Field(
        10, ge=0, le=1000, description="Points in the archive (n_a); 0 keeps only the last best."
    )
    crossover: bool = Field(
        True, description="After a change, cross the best member with a random point."
    )
    crossover_rate: float = Field(
        0.3, ge=0, le=1, description="The chance of inheriting one more coordinate (Cr)."
    )
    detection: bool = Field(True, description="Check for changes when no hint is given.")
    check_interval: int = Field(
        10, ge=1, le=1_000_000, description="Results without a hint between two checks."
    )
