"""The linear algebra underneath. It is imported at first use, since only `pilot` needs it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


@cache
def lapack() -> Any:
    from scipy.linalg import lapack

    return lapack


class _Limit:
    """The setting is the whole process's, so the first to enter makes it and the last undoes it."""

    lock = threading.Lock()
    users = 0
    before: list[tuple[Any, int]]


@cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    lapack()
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@contextmanager
def one_thread() -> Iterator[None]:
    """At these sizes more threads are slower, and their number would show in the last digits."""
    with _Limit.lock:
        if not _Limit.users:
            counts = ((library, library.num_threads) for library in _libraries())
            _Limit.before = [(library, count) for library, count in counts if count != 1]
            for library, _ in _Limit.before:
                library.set_num_threads(1)
        _Limit.users += 1
    try:
        yield
    finally:
        with _Limit.lock:
            _Limit.users -= 1
            if not _Limit.users:
                for library, count in _Limit.before:
                    library.set_num_threads(count)
