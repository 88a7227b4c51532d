"""Large values come out the same, and other threads run meanwhile."""

import json
import math
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from asktell_server._json import dumps, loads


@pytest.mark.parametrize("length", [0, 50, 51, 100, 101])
def test_the_pieces_join_up(length):
    value = {'a"b': ([[0.1, None]] * length, {"c": "ü"}), "d": [{"e": math.inf}] * length}
    assert dumps(value).decode() == json.dumps(value, separators=",:", ensure_ascii=False)
    assert b"Infinity" not in dumps(value, "null")


def test_other_threads_run_while_the_largest_batch_is_written_and_read():
    def with_turns(work, argument):
        with ThreadPoolExecutor(1) as pool:
            done, turns = pool.submit(work, argument), 0
            while not done.done():
                time.sleep(1e-4)
                turns += 1
        assert turns >= 5  # a single call into compiled code allows one or two
        return done.result()

    entry = [np.random.default_rng(1).random((10_000, 100)).tolist(), None]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(0.0005)  # as in the server
    try:
        assert with_turns(loads, with_turns(dumps, tuple(entry)).decode()) == entry
    finally:
        sys.setswitchinterval(interval)
