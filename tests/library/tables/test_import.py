"""Tables as people's tools write them give the same readings as a clean one, or a clear refusal."""

import io
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asktell import AskTellWarning, InvalidInput, Optimizer
from asktell._internal import make_spec, read_table

PROBLEM = {"goal": "max", "constraints": {"T °C": (None, 900)}, "context": {"load": (0, 10)}}
BOUNDS = {"flow": (0, 2000), "ratio": (0, 5)}
SPEC = make_spec(BOUNDS, **PROBLEM)
CLEAN = """\
time,flow,ratio,fitness,T °C,load
2026-12-23T10:00:00Z,1250.5,1.25,0.91,812,6.2
2026-12-23T13:01:00Z,980,2.125,-0.5,,7
"""
GERMAN = """\
Kessel 3 - Export vom 24.12.2026;;;;;
;;;;;
Timestamp;FLOW [kg/h];Ratio;Fitness;T °C;Load
;kg/h;-;%;°C;MW
23.12.2026 10:00;1.250,5;1,25;0,91;812;6,2

23.12.2026 13:01;980;2,125;-0,5;Bad;7
Ende
"""
AMERICAN = """\
sep=,
"Date","Time","flow","ratio","fitness","T °C","load",
12/23/2026,1:01:00 PM,980,2.125,(0.5),I/O Timeout,7,
12/23/2026,10:00:00 AM,"1,250.5",125E-2,.91,812,6.2,
Total,,"2,230.5",3.375,0.41,812,13.2,
"""
# A historian's add-in in a spreadsheet: no name over the times, and every row of full width.
PADDED = """\
,flow,ratio,fitness,T °C,load
,Feed,Air to fuel,Efficiency,Stack,Load
,1/min,-,%,°C,MW
,avg,avg,avg,avg,avg
23-Dec-26 13:01:00,980,2.125,-0.5,[-11059] No Good Data For Calculation,7
23-Dec-26 10:00:00,1250.5,1.25,0.91,812,6.2
End of report,,,,,
"""
# Each tag with its own time, an operator called Max, and columns named like our own marks.
PAIRED = """\
By;Zeit;flow;Zeit;ratio;fitness;T °C;load;Epoch;Change
Max;23.12.2026 10:00:00:000;1250,5;23.12.2026 10:00:00:000;1,25;0,91;812;6,2;1798020000;0
Max;23.12.2026 13:01:00:000;980;23.12.2026 13:01:00:000;2,125;-0,5;#WERT!;7;1798030860;1
"""
TEN_O_CLOCK = datetime(2026, 12, 23, 10, tzinfo=UTC).timestamp()


def rows(table, columns=None, spec=SPEC):
    readings = read_table(spec, table, columns).readings
    return str(
        [(r.time, r.x.tolist(), r.fitness, r.outputs, r.context, r.changed) for r in readings]
    )


def test_a_clean_table_is_read_as_it_stands():
    first, second = read_table(SPEC, CLEAN).readings
    assert (first.time, first.x.tolist(), first.fitness) == (TEN_O_CLOCK, [1250.5, 1.25], 0.91)
    assert (first.outputs, second.context) == ({"T °C": 812}, {"load": 7})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "text",
    [CLEAN, GERMAN, AMERICAN, GERMAN.replace(";", "\t"), CLEAN.replace(",", " | ")],
    ids=["clean", "German", "American", "tabs", "bars"],
)
def test_every_dialect_reads_the_same(text, line_end, encoding):
    assert rows(text.replace("\n", line_end).encode(encoding)) == rows(CLEAN)


@pytest.mark.parametrize("text", [PADDED, PAIRED], ids=["padded", "paired"])
def test_historians_layouts_read_the_same(text):
    assert rows(text) == rows(CLEAN)


def test_every_source_reads_the_same(tmp_path):
    (path := tmp_path / "old.csv").write_text(CLEAN, "utf-8")
    frame = pd.read_csv(path, parse_dates=["time"])
    sources = [path, str(path), io.StringIO(CLEAN), io.BytesIO(CLEAN.encode()), frame]
    sources += [frame.set_index("time").rename_axis(None), frame.convert_dtypes()]
    sources += [frame.to_dict("list"), frame.to_dict("records")]
    assert {rows(source) for source in sources} == {rows(CLEAN)}


@pytest.mark.parametrize(
    "spelling",
    [
        "2026/12/23 10:00:00",
        "23-Dec-26 10:00:00.000",
        "23/12/2026 10:00",
        "Wed, 23 Dec 2026 10:00:00 GMT",
        "December 23rd, 2026 10:00 a.m.",
        "2026-12-23 11:00:00 +0100",
        "2026-12-23 11:00:00,000 CET",
        "2026-12-23 05:00 UTC-5",
        "2026-12-23 01:00:00.000000 PM +03:00",
        "Wed Dec 23 11:00:00 CET 2026",
        str(TEN_O_CLOCK),
    ],
)
def test_usual_spellings_of_a_date(spelling):
    table = f"time;flow;ratio;fitness;load\n{spelling};1;1;1;1\n"
    assert read_table(SPEC, table).readings[0].time == TEN_O_CLOCK


def test_tags_are_mapped_and_other_columns_named():
    optimizer = Optimizer(BOUNDS, **PROBLEM)
    table = CLEAN.replace("flow", "FIC101.SP").replace("load", "load,flow,Operator")
    with pytest.warns(AskTellWarning, match="skipped: 'flow', 'Operator'"):
        assert optimizer.import_history(table, {"fic101.sp": "flow"}) == (2, 0, 0, 0)
    assert optimizer.import_history(GERMAN) == (0, 2, 0, 0)


def test_rows_that_cannot_be_used_are_counted_and_shown():
    table = CLEAN + "2026-12-24,-900,1,1,1,1\n2026-12-25,1,Shutdown,1,1,1\n"
    with pytest.warns(AskTellWarning) as caught:
        assert Optimizer(BOUNDS, **PROBLEM).import_history(table) == (2, 0, 1, 0)
    assert "outside the bounds; the first is row 4, where flow is -900" in str(caught[0].message)
    assert "the first is row 5" in str(caught[1].message)


def test_the_bounds_tell_a_decimal_comma_from_a_thousands_separator():
    table = "flow\tratio\tfitness\tload\n5\t1,250\t2,500\t1\n"
    reading = read_table(SPEC, table).readings[0]
    assert (reading.x[1], reading.fitness) == (1.25, 2.5)


def test_three_decimals_between_commas_are_decimals():
    spec = make_spec({"flow": (10, 2000)}, goal="max")
    readings = read_table(spec, "flow,fitness\n1.250,2.500\n500.125,1.000\n").readings
    assert [(r.x[0], r.fitness) for r in readings] == [(1.25, 2.5), (500.125, 1)]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("mode,a,fitness\nMin,1,1\nAuto,1,1\n", "as totals; the first is row 2"),
        ("a,fitness\n1,Bad\n", "No row of the table has a fitness"),
    ],
)
def test_rows_are_not_lost_in_silence(table, message):
    assert message in read_table(make_spec({"a": (0, 1)}, goal="max"), table).warnings[-1]


def test_a_history_of_ours_teaches_nothing_of_a_shutdown():
    history = """\
number,at,id,fitness,outcome,change,epoch,time,best_fitness,"a","edit"
1,2026-12-23T10:00:00.000+00:00,1,5.0,accepted,,,,5.0,0.5,
2,2026-12-23T10:01:00.000+00:00,,,hold,,,,5.0,,"{""at"":{""a"":0.5},""learn"":false}"
3,2026-12-23T10:02:00.000+00:00,2,0.0,accepted,,,,5.0,0.5,
4,2026-12-23T10:03:00.000+00:00,,,resume,,,,5.0,,{}
5,2026-12-23T10:04:00.000+00:00,3,9.0,forgotten,,,,9.0,0.6,
6,2026-12-23T10:05:00.000+00:00,4,6.0,accepted,,,,9.0,0.7,
"""
    for table in (history, pd.read_csv(io.StringIO(history))):
        readings, warnings = read_table(make_spec({"a": (0, 1)}, goal="max"), table)
        assert ([reading.fitness for reading in readings], warnings) == ([5, 6], [])


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("a,fitness,changed,epoch\n1,1,,4\n1,1,,5\n", None),
        ("a,fitness,Campaign\n1,1,4\n1,1,5\n", {"Campaign": "epoch"}),
    ],
)
def test_an_epoch_marks_a_change_in_our_columns_or_where_it_is_mapped(table, columns):
    readings = read_table(make_spec({"a": (0, 1)}, goal="max"), table, columns).readings
    assert [reading.changed for reading in readings] == [None, True]


def test_a_log_of_asktell_run_is_read():
    (log,) = (Path(__file__).parents[2] / "fixtures" / "runs" / "82fe632").glob("*.csv")
    optimizer = Optimizer({"volts": (0, 48), "taps": (1, 9, "int")}, goal="max")
    assert optimizer.import_history(log).accepted == len(log.read_text().splitlines()) - 1
    assert optimizer.best.fitness == pytest.approx(pd.read_csv(log).fitness.max())


HEADER = "time,flow,ratio,fitness,load\n"


@pytest.mark.parametrize(
    ("table", "columns", "message"),
    [
        (HEADER + "03/04/2026 10:00,1,1,1,1\n", None, "row 2, column 'time'.*day or the month"),
        (HEADER + "13/04/2026,1,1,1,1\n04/13/2026,1,1,1,1\n", None, "day or the month"),
        (HEADER + "2026-12-23 10:00 IST,1,1,1,1\n", None, "zone"),
        (HEADER + "23:58,1,1,1,1\n23:59,1,1,1,1\n00:00,1,1,1,1\n", None, "row 4.*no date"),
        (HEADER + '1,1,1,"1,234",1\n', None, "row 2, column 'fitness'.*thousands"),
        (HEADER + "1,1,1,1,1\n\n2,1,1.2.3,1,1\n", None, "row 4, column 'ratio': expected a number"),
        (HEADER + "1,1,1,5,1,1\n", None, "row 2 has 6 cells, and the header has 5"),
        (HEADER + "1,1,1,1,1\n2,1", None, "row 3 has 2 cells"),
        (HEADER + "1,1,250,1,1\n", None, "no row can be used.*ratio is 250"),
        (HEADER.replace("time", "FLOW ").replace(",flow", ",Flow"), None, "two columns"),
        (HEADER.replace("ratio", "ration"), None, "no column is called 'ratio'.*'ration'"),
        (HEADER, {"flow": "FIC101.SP"}, "the table's name comes first"),
        (HEADER, {"FIC101.SP": "flow"}, "no column 'FIC101.SP'"),
        ("flow;ratio;fitness;load\n1.250;1;1;1\n980;1;1;1\n", None, "row 2.*thousands"),
        (PAIRED.replace("980;23.12.2026 13:01", "980;23.12.2026 12:40"), None, "row 3.*differ"),
        ("TagName,DateTime,Value\nFIC1,2026-12-23 10:00,3\n", {"FIC1": "flow"}, "row for each tag"),
        (b"", None, "no header"),
        (b"PK\x03\x04", None, "save the sheet as CSV"),
        (7, None, "expected a CSV file or a data frame"),
        ({"flow": [1] * 100_001, "ratio": [], "fitness": [], "load": []}, None, "at most 100000"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_what_is_ambiguous_is_refused_and_nothing_applied(table, columns, message):
    optimizer = Optimizer(BOUNDS, **PROBLEM)
    before = optimizer.snapshot()
    with pytest.raises(InvalidInput, match=message):
        optimizer.import_history(table, columns)
    assert optimizer.snapshot() == before


PIECES = [*',;\t "\n\r:./-+e%\0é', "1", "99", "000", "2026", "Dec", "PM", "Z", "nan", "1e999"]


@pytest.mark.filterwarnings("ignore::asktell.AskTellWarning")
@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(
    st.sampled_from([CLEAN, GERMAN, AMERICAN]),
    st.lists(
        st.tuples(st.integers(0, 200), st.integers(0, 4), st.sampled_from(PIECES)), max_size=6
    ),
    st.sampled_from(["utf-8", "cp1252", "utf-16"]),
    st.integers(0, 400),
)
def test_a_damaged_table_is_read_or_refused(text, edits, encoding, cut):
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    optimizer = Optimizer(BOUNDS, algorithm="random", **PROBLEM)
    try:
        receipt = optimizer.import_history(text.encode(encoding)[: 500 - cut])
    except InvalidInput as error:
        assert error.field == "table"
        assert optimizer.status.told == 0
    else:
        assert optimizer.status.told == receipt.accepted <= 4
