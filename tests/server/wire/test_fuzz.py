"""Whatever a body holds, it is applied or clearly refused. The parsers run here, for speed."""

import re
from contextlib import contextmanager
from itertools import product

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from asktell import AskTellError
from asktell._internal import Engine, Reading, make_spec
from asktell_server._problems import status_of
from asktell_server._service.edits import _EDITS, _read
from asktell_server._service.loaded import Loaded
from asktell_server._store.journal import Row
from asktell_server._wire.calls import parse_call
from asktell_server._wire.edits import parse_edit, parse_table
from asktell_server._wire.specs import parse_spec

fuzz = settings(
    max_examples=200,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)

SPEC = {"bounds": {"a": [0, 1], "b": [1, 9, "int"]}, "goal": "max", "algorithm": "random"}
SPEC |= {"constraints": {"t": [None, 9]}, "context": {"c": [0, 9]}}
SAMPLES = [
    '{"id": 1, "fitness": 3.2, "changed": true, "epoch": 2, "time": 1.5, "x": [0.5, 2], "n": 2}',
    '{"results": [{"id": 1, "fitness": 1, "params": {"a": 0, "b": 1}}, {"changed": 1}]}',
    '{"id": [1, 2], "fitness": [1, null], "x": {"a": [0, 1], "b": [1, 2]}, "time": [1, 2]}',
    '{"points": [{"id": 1, "x": [0, 1], "params": {"a": 0, "b": 1}}], "fitness": 2}',
    "id=1&fitness=3.2&x=[0,1]&changed=T",
    "1 3.2 T epoch=3 time=2026-12-23T10:00:00Z x.a=0.5 x.b=2\n2 nan",
    '{"bounds": [{"name": "a", "low": 0, "high": 1}], "goal": "max", "start": [0], "seed": "7"}',
    '{"id": 1, "fitness": 1, "outputs": {"t": 1}, "measured_context": {"c": 1}, "context.c": 2}',
    "1 3.2 out.t=8 measured_context.c=1 context.c=2",
    '{"fitness": [1, 2], "x": [[0, 1], [1, 2]], "outputs": {"t": [1, null]}}',
    '{"bounds": {"a": {"values": [0, 1], "unit": "m"}}, "constraints": {"t": [1, 5]}}',
    '{"at": {"a": 0, "b": 1}, "learn": false}',
    '{"ids": [3]}',
]
WORDS = [
    *"{}[]:,;=&\"'\\\0\n %+-.eD#*é\ud800",
    *["[]", "{}", "[[1]]", '{"a": [1, 2]}', "null", "true", "nan", "1e999", "9" * 40, "0", "-1"],
    *['"id"', '"x"', '"results"', '"fitness"', '"params"', '"time"', '"low"', '"a"', "x.a", "out."],
]


@st.composite
def bodies(draw):
    """A good body with some of its parts replaced, as bytes."""
    parts = re.findall(r'"[^"]*"|[\w.]+|\[[^][]*\]|.', draw(st.sampled_from(SAMPLES)), re.S)
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(parts) - 1))
        parts[at] = draw(st.sampled_from(["", parts[at]])) + draw(st.sampled_from(["", *WORDS]))
    return "".join(parts).encode(draw(st.sampled_from(["utf-8"] * 5 + ["utf-16"])), "surrogatepass")


def running():
    """Points 1 and 2 are pending, and 3 has its result."""
    engine = Engine(make_spec(**SPEC))
    engine.ask(3, {"c": 1})
    engine.tell([Reading(3, 1.0)])
    return engine


@contextmanager
def applied_or_refused():
    try:
        yield
    except AskTellError as error:
        assert status_of(error) < 500
        assert error.field
        assert len(str(error)) < 500


@fuzz
@given(bodies() | st.binary(max_size=20))
def test_any_body_is_applied_or_refused(body):
    for verb, form in product(["ask", "tell", "step"], ["json", "text"]):
        with applied_or_refused():
            call = parse_call(verb, body, {"format": form})
            Loaded("plant", running(), Row(1)).apply(call)
    for kind in ("hold", "update", "forget"):
        with applied_or_refused():
            arguments = parse_edit(kind, body)
            _EDITS[kind](running(), **arguments)
    with applied_or_refused():
        table = parse_table(body, None)
        running().import_history(_read(running(), table, None).readings)
    with applied_or_refused():
        make_spec(**{**SPEC, **parse_spec(body)})


@fuzz
@given(st.floats(allow_nan=False, allow_infinity=False))
@pytest.mark.parametrize("spelling", ["{!r}", "{:+.17e}", "{:30.17g}"])
def test_a_number_arrives_with_every_digit(spelling, number):
    word = spelling.format(number)
    for form in ("1 %s", '{"id": 1, "fitness": %s}', "{id: 1, fitness: %s}", "id=1&fitness=%s"):
        [result] = parse_call("tell", form % word, {"format": "text"}).results
        assert result.fitness == number
