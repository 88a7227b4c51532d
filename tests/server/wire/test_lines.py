"""The line form."""

import pytest
from websockets.sync.client import connect

from tests.server.api import Api, twin
from tests.server.wire.results import FAILED, HINTED, ONE, PLAIN, TWO, told


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("1 3.2", ONE),
        ("1 3.2 1\r\n\r\n2\t4.5 0\r\n", TWO),
        ("           1   0.32D+01 T  \n 2 .45Q1 .FALSE.", TWO),
        ("1 3.14-114\n2 -.5+100", [(1, 3.14e-114, ""), (2, -0.5e100, "")]),
        ("1.0000 3.2 changed=true", HINTED),
        ("changed=1\n1 3.2", [(None, None, "hinted"), *ONE]),
        ("1 -nan", FAILED),
        ("1 +Infinity", FAILED),
        ("1 3.2\r\n".encode("utf-16"), ONE),
        (PLAIN, ONE),
        ("1 3.2\n\0\0\0", ONE),
        ("\x021 3.2\x03", ONE),
        ("1 3.2\\n", ONE),
        ("1 3.2 1\r2 4.5\r", TWO),
        ("1;3.2;TRUE;", HINTED),
        ("1,3.2,1\n2,+4.5E+00", TWO),
        ("1 -   3.2", [(1, -3.2, "")]),
        ("1 +9.90000000E+37", FAILED),
        ("id=1 fitness=3.2", ONE),
        ("fitness=3.2 x.x0=1 X.x%31= 0.5", [(None, 3.2, "")]),
    ],
)
def test_lines_are_read_as_their_writers_mean_them(edge, lines, expected):
    assert edge.post("/tell?format=text", lines).is_success
    assert told(edge) == expected


def test_a_line_takes_a_padded_epoch_and_time(edge):
    assert edge.post("/tell?format=text", "1 3.2 F EPOCH=    7 time= 1.5D0").text == "1 0 0 0\n"
    assert edge.history()[0].items() >= {"epoch": 7, "time": 1.5}.items()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("2 *****", "overflowed"),
        ("2**********", "overflowed"),
        ("2 3,14", "decimal comma"),
        ("2 3-1", "not a number"),
        ("2 1_000", "not a number"),
        ("2 3.2 x.x0=1 x.x0=2", "twice"),
        ("2 3.2 outt.heat=1", "did you mean 'out'"),
        ("2 3.2 out.heat=hot", "out.heat: 'hot' is not a number"),
        ("2, 3,1", "decimal comma"),
        ("2,314", "with spaces between"),
        ("2 3.2 0.5", "true or false"),
        ("2 3.2 0 1", "id fitness"),
        ("2 3.2 epok=1", "did you mean 'epoch'"),
        ("2 3.2 1 changed=0", "twice"),
    ],
)
def test_a_bad_line_is_named_in_one_line_of_text(edge, line, words):
    response = edge.post("/step?format=text", f"\n1 3.2\n{line}\n")
    assert (response.status_code, response.text.count("\n")) == (422, 1)
    assert response.text.startswith("line 3: ")
    assert words in response.text
    assert told(edge) == []


def test_lines_out_carry_every_digit(http, server, name):
    bounds = [[0, 1e-9], [0, 9, "int"]]
    api, local = Api(http, server.url, name).created(bounds=bounds), twin(bounds=bounds)

    def read(response):
        return [
            (int(i), float(x), int(k)) for i, x, k in map(str.split, response.text.splitlines())
        ]

    batch = local.ask(2)
    assert read(api.post("/ask?format=text&n=2")) == [(p.id, *p.x) for p in batch]
    point = local.step(1, 0.1 + 0.2)
    assert read(api.post("/step?format=text", f"1 {0.1 + 0.2}")) == [(point.id, *point.x)]
    best = api.send("GET", "/best?format=text").text
    assert [float(word) for word in best.split()] == [0.1 + 0.2, *batch.x[0]]
    api.tell(changed=True)
    assert api.send("GET", "/best?format=text").text.split() == ["nan", *best.split()[1:]]


def test_the_stream_speaks_lines_too(edge):
    with connect(edge.url.replace("http", "ws", 1) + "/stream?format=text&n=2") as socket:
        socket.send("1 3,2")
        assert socket.recv(120).startswith("error: line 1: fitness")
        socket.send(b"1 3.2")
        assert [line.split()[0] for line in socket.recv(120).splitlines()] == ["4", "5"]
