"""The contract suite that every algorithm passes, for use with pytest.

from asktell.testing import AlgorithmContract

class TestMine(AlgorithmContract):
    name = "mine"
"""

from asktell._errors import MissingExtra

try:
    import hypothesis  # noqa: F401
    import pytest
except ImportError as error:
    raise MissingExtra.named("testing") from error

pytest.register_assert_rewrite(
    *(f"{__name__}._{part}" for part in ("plant", "protocol", "resuming", "search"))
)

from asktell.testing._plant import PlantContract
from asktell.testing._protocol import ProtocolContract
from asktell.testing._resuming import ResumingContract
from asktell.testing._search import SearchContract


class AlgorithmContract(ProtocolContract, PlantContract, ResumingContract, SearchContract):
    """Every test of the contract, for the registered algorithm called `name`."""


__all__ = ["AlgorithmContract"]
