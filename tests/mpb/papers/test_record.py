"""The manual says what the recorded runs say, and the code still gives those runs."""

from dataclasses import replace

import pytest

from asktell_mpb._papers.catalogue import papers
from asktell_mpb._papers.plan import Scope, make_plan
from asktell_mpb._papers.record import OPENING, OPENING_LANDSCAPES, Record
from asktell_mpb._papers.reproduction import Reproduction
from tests.docs.pages import ROOT

RECORD = Record(ROOT / "docs" / "reproduction-runs.csv")
PLANS = [make_plan(paper, Scope()) for paper in papers().values()]
CASES = {each.case.arguments(): each.case for plan in PLANS for each in plan.everything}
COMMAND = "asktell reproduce --report-only --record docs/reproduction-runs.csv"
FOUR_DIGITS = 6e-4


@pytest.fixture(scope="module")
def reproduction():
    return Reproduction(PLANS, Scope(), RECORD.sample, RECORD.note)


def test_the_manuals_report_is_that_of_the_record(reproduction):
    page = (ROOT / "docs" / "reproduction.md").read_text("utf-8")
    assert page == reproduction.markdown(COMMAND), f"run {COMMAND}, and copy its reproduction.md"
    assert "not run" not in page


def test_the_readmes_table_is_that_of_the_record(reproduction):
    lines = (ROOT / "README.md").read_text("utf-8").splitlines()
    _, tallies = reproduction.summary()
    for plan, tally in zip(PLANS, tallies.rows, strict=False):
        row = reproduction.main_row(plan)
        cells = [f"{row.ours.mean:.2f}", row.figure.mean, str(row.ratio), row.verdict]
        expected = f"| {' | '.join(cells)} | {' / '.join(tally[1:5])} |"
        (line,) = [line for line in lines if line.endswith(expected)]
        assert f"/{plan.paper.name}.md" in line
        assert ("reconstruction" in line) == (plan.paper.main in plan.paper.reconstructed)


@pytest.mark.parametrize("plan", PLANS, ids=papers())
def test_an_algorithms_page_gives_its_recorded_figure(reproduction, plan):
    page = (ROOT / "docs" / "algorithms" / f"{plan.paper.name}.md").read_text("utf-8")
    row = reproduction.main_row(plan)
    said = f"{row.ours} over {row.runs} runs, against the paper's {row.figure.mean}: {row.verdict}."
    assert said in " ".join(page.replace("*", "").split())


@pytest.mark.parametrize(
    "arguments",
    [*(plan.main.case.arguments() for plan in PLANS), "-a AMSO --hints --free-reevaluation"],
)
def test_a_run_opens_as_recorded(arguments):
    case = CASES[arguments]
    short = replace(case, scenario=case.scenario.but(environments=OPENING_LANDSCAPES))
    assert [short.run(1).offline_error] == pytest.approx(RECORD.sample(case, OPENING), FOUR_DIGITS)


def test_a_whole_run_is_as_recorded():
    case = CASES["-a 'CHPSO(ES-NDS)' -s scenario2,period=500"]
    result = case.run(7)
    for measure in papers()["psols"].measures:
        assert getattr(result, measure) == pytest.approx(
            RECORD.sample(case, measure)[6], FOUR_DIGITS
        )
