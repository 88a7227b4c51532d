"""`asktell.Optimizer`, for an optimizer that lives on an `asktell serve` server."""

from asktell_client._async import AsyncRemoteOptimizer
from asktell_client._errors import ServerError, Unreachable
from asktell_client._sync import RemoteOptimizer

__all__ = ["AsyncRemoteOptimizer", "RemoteOptimizer", "ServerError", "Unreachable"]
