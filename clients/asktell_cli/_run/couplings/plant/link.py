"""What a protocol must do: read and write typed numbers at its addresses."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from asktell_cli._run.problem.keys import AnyCase, Keys, Seconds

MAX_SAMPLES = 10_000

Address = TypeVar("Address")
"""Equal for the same place, and its `str` names that place for the user."""

Raw = np.number[Any] | np.bool_
"""A value as the controller holds it. Its type says how it is rounded, and where it overflows."""


class PlantKeys(Keys):
    """The keys of every protocol's table."""

    period: Seconds
    poll: Seconds | None = None
    samples: int = Field(default=1, ge=1, le=MAX_SAMPLES)
    timeout: Seconds = 5.0
    enable: Any = None
    heartbeat: Any = None
    on_exit: Annotated[Literal["leave", "best", "start"], AnyCase] = "leave"


class TagKeys(Keys):
    """The keys of every protocol's tags, besides those of the address."""

    scale: float = 1.0
    offset: float = 0.0
    valid: list[Annotated[float, Field(allow_inf_nan=True)]] | None = Field(
        default=None, min_length=2, max_length=2
    )
    frozen: Seconds | None = None
    readback: Any = None
    tolerance: float | None = Field(default=None, gt=0)


class Bad(NamedTuple):
    """In place of a value."""

    reason: str
    is_mistake: bool = False  # in the problem file, such as an address that does not exist


class LinkLost(Exception):
    """There is no connection, or no answer. A write may or may not have been made."""


class Link(ABC, Generic[Address]):
    """Its `str` names the server. It never sends a request twice, nor reconnects by itself."""

    tag_keys: ClassVar[type[TagKeys]]

    def shorthand(self, entry: Any) -> Any:
        """The table of keys that an entry of another form stands for."""
        return entry

    @abstractmethod
    def address(self, keys: Any, name: str, field: str, *, written: bool) -> Address:
        """From its `tag_keys`. Raises `InvalidInput`."""

    def overlap(self, first: Address, second: Address) -> bool:
        """Whether a write to one changes the other."""
        return first == second

    @abstractmethod
    async def connect(self) -> None:
        """Raises `LinkLost`, as `read` and `write` do."""

    @abstractmethod
    async def read(self, addresses: Sequence[Address]) -> list[Raw | Bad]: ...

    @abstractmethod
    async def write(self, values: Sequence[tuple[Address, Raw]]) -> list[Bad | None]:
        """Each value has the type that was last read there. Returns any refusal of each."""

    @abstractmethod
    async def close(self) -> None:
        """It never raises, and `connect` may follow."""
