"""The options of PSOLS, and the paper's names for their combinations."""

from typing import Literal

from pydantic import Field

from asktell.algorithms import Options


class PsolsOptions(Options):
    search: Literal["es", "nds", "rw"] = Field(
        "es",
        description="Every agent's local search: a (1+1) evolution strategy (es), naive directed "
        "search (nds) or a random walk (rw).",
    )
    competition: bool = Field(
        True, description="Whether the best agent gets an extra pass of nds in each round."
    )
    hibernation: bool = Field(
        True, description="Whether an agent whose step is below `min_step` sleeps until a change."
    )
    particles: int = Field(3, ge=2, le=100, description="Size of the swarm.")
    inertia: float = Field(
        0.729844, ge=0, lt=1, description="Share of its velocity that a particle keeps (w)."
    )
    attraction: float = Field(
        1.49618, gt=0, le=4, description="Pull towards the swarm's best (c2)."
    )
    max_speed: float = Field(
        0.2, gt=0, le=1, description="Most that a particle moves along one axis (v_max)."
    )
    fuzziness: float = Field(
        0.01,
        ge=0,
        le=1,
        description="Largest standard deviation of the noise on the swarm's best. It is lowered "
        "where it would keep the swarm from converging.",
    )
    convergence_radius: float = Field(
        0.1,
        gt=0,
        le=100,
        description="The swarm has converged when all of it is this close to its best (R_min).",
    )
    exclusion_radius: float = Field(
        0.2,
        ge=0,
        le=100,
        description="Only the fittest agent stays this close to where the swarm converged (zeta).",
    )
    nds_step: float = Field(0.005, gt=0, le=1, description="First step of nds (delta_init).")
    nds_discount: float = Field(
        0.2, gt=0, lt=1, description="Factor on that step once every axis has failed (b)."
    )
    nds_turn: Literal["axis", "pass"] = Field(
        "axis",
        description="What an agent's own nds does in a round: one axis, or a pass over all.",
    )
    random_step: float = Field(
        0.002, gt=0, le=1, description="First step of es, and every step of rw (sigma_init)."
    )
    distribution: Literal["normal", "uniform"] = Field(
        "normal", description="How the steps of es and rw are distributed."
    )
    es_growth: float = Field(
        1.5, gt=1, le=10, description="Factor on the step of es when all of a window succeeds."
    )
    es_window: int = Field(
        1, ge=1, le=10_000, description="Trials between two uses of the one-fifth rule."
    )
    min_step: float = Field(
        1e-4, gt=0, le=1, description="Step below which an agent hibernates (S_min)."
    )
    sentry: Literal["agent", "swarm"] = Field(
        "agent",
        description="The point that is measured again to detect a change: the best agent, or as "
        "in the paper the swarm's best.",
    )
    max_agents: int = Field(
        200, ge=1, le=1000, description="Most agents kept; the lowest makes room."
    )


def _variant(search: str, *, competition: bool, hibernation: bool) -> dict[str, str | bool]:
    return {"search": search, "competition": competition, "hibernation": hibernation}


VARIANTS = {
    "PSO-RW": _variant("rw", competition=False, hibernation=False),
    "PSO-ES": _variant("es", competition=False, hibernation=False),
    "PSO-NDS": _variant("nds", competition=False, hibernation=False),
    "HPSOLS": _variant("nds", competition=False, hibernation=True),
    "CPSO(NDS-NDS)": _variant("nds", competition=True, hibernation=False),
    "CPSO(ES-NDS)": _variant("es", competition=True, hibernation=False),
    "CHPSO(NDS-NDS)": _variant("nds", competition=True, hibernation=True),
    "CHPSO(ES-NDS)": _variant("es", competition=True, hibernation=True),
}
