import csv
import statistics

import pytest

import asktell_mpb
from asktell_mpb._landscapes.measures import MEASURES
from asktell_mpb._papers.catalogue import figures, papers
from asktell_mpb._papers.plan import Scope, make_plan
from tests.mpb.command import asktell, kept_runs


def reproduce(capsys, out, *arguments):
    outcome = asktell(capsys, "reproduce", *arguments, "--jobs", 1, "--out", out)
    assert outcome.code == 0, outcome.err
    lines = (out / "reproduction.csv").read_text(encoding="utf-8").splitlines()
    return outcome.out, list(csv.DictReader(lines))


@pytest.mark.parametrize("paper", papers().values(), ids=papers())
def test_the_full_plan_has_every_figure_and_each_algorithm_takes_its_options(paper):
    plan = make_plan(paper, Scope("full"))
    planned = [figure for each in plan.experiments for figure in each.figures] + plan.pooled
    unplanned = {figure.measure for figure in figures(paper) if figure not in planned}
    assert not unplanned & MEASURES.keys()
    assert bool(unplanned) == bool(paper.left_out)
    for experiment in plan.everything:
        described = experiment.case.description()
        assert experiment.options.items() <= described["options"].items()


def test_the_usual_plan_varies_one_thing_at_a_time():
    plan = make_plan(papers()["hdpso"], Scope())
    main, *others = plan.experiments
    assert (main.setting, len(main.seeds)) == ("scenario 2", 30)
    assert {(len(each.varied), len(each.seeds)) for each in others} == {(1, 5)}
    assert {key for each in others for key in each.varied} == {
        "peaks",
        "period",
        "shift",
        "pendulum",
    }
    told = {each.setting: each.case.entrant.options for each in others}
    assert told["shift=3"] == {"shift": 0.03, "peaks": 10}
    assert told["peaks=50"] == {"shift": 0.01, "peaks": 50}


def test_a_preview_says_so_and_sets_real_runs_beside_the_paper(capsys, tmp_path):
    out, rows = reproduce(capsys, tmp_path, "ALSPT", "--quick", "--runs", 2, "--environments", 1)
    errors = [asktell_mpb.run("alspt", "environments=1", seed=s).offline_error for s in (1, 2)]

    (row,) = [row for row in rows if row["tables"] == "Table 8; Table 9; Table 10"]
    assert (row["published_mean"], row["runs"]) == ("0.43", "2")
    assert float(row["mean"]) == statistics.fmean(errors)
    assert float(row["ratio_low"]) < float(row["ratio"]) == float(row["mean"]) / 0.43
    assert row["verdict"] == "undecided"
    text, page = ((tmp_path / f"reproduction.{kind}").read_text("utf-8") for kind in ("md", "html"))
    assert all("This is a preview" in each for each in (out, text, page))
    assert all("Masegosa" in each for each in (text, page))
    assert page.count('src="data:image') == 3


def test_a_report_of_finished_runs_shows_their_true_number(capsys, tmp_path):
    short = ["--environments", 1, "--jobs", 1, "--out", tmp_path]
    asktell(capsys, "bench", "-a", "dyns3", "--runs", 3, "--no-report", *short)
    kept = kept_runs(tmp_path)
    _, rows = reproduce(capsys, tmp_path, "dyns3", "--table", "ii", "--report-only", *short[:2])
    assert kept_runs(tmp_path) == kept
    assert [row["runs"] for row in rows] == ["3", "0", "0", "0", "0", "0"]
    assert [bool(row["verdict"]) for row in rows] == [True] + [False] * 5


def test_later_runs_add_to_a_record_which_alone_gives_the_report(capsys, tmp_path):
    record = tmp_path / "record.csv"
    record.write_text("# From our cluster.\n")
    short = ["dyns3", "--quick", "--environments", 1, "--record", record]
    reproduce(capsys, tmp_path / "first", *short, "--runs", 1)
    _, made = reproduce(capsys, tmp_path / "later", *short, "--runs", 2)
    assert [path.name for path in kept_runs(tmp_path / "later")] == ["seed-2.json"]

    _, rebuilt = reproduce(capsys, tmp_path / "report", *short, "--report-only")
    errors = [asktell_mpb.run("dyns3", "environments=1", seed=s).offline_error for s in (1, 2)]
    assert rebuilt == made
    assert float(made[0]["mean"]) == pytest.approx(statistics.fmean(errors), rel=1e-3)
    text = (tmp_path / "report/reproduction.md").read_text("utf-8")
    assert "holds 2 runs, of which asktell itself made 2. From our cluster." in text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"arguments;measure;values\n", "must begin with"),
        (b"arguments,measure,values\n-a AMSO,offline_error,1,5 2,5\n", "line 2"),
        (b"arguments,measure,values\n\n-a AMSO,offline_error,1 nan\n", "line 3"),
        (b"arguments,measure,values\n" + b"-a AMSO,offline_error,1\n" * 2, "repeats"),
        ("arguments,measure,values".encode("utf-16"), "UTF-8"),
    ],
)
def test_a_damaged_record_is_refused_and_left_alone(capsys, tmp_path, content, message):
    (record := tmp_path / "record.csv").write_bytes(content)
    code, _, err = asktell(capsys, "reproduce", "amso", "--record", record, "--out", tmp_path)
    assert (code, record.read_bytes()) == (2, content)
    assert message in err


def test_mean_ranks_are_on_the_papers_scale(capsys, tmp_path):
    _, rows = reproduce(capsys, tmp_path, "alspt", "--table", 3, "--runs", 1, "--environments", 1)
    ranks = [row for row in rows if row["measure"] == "kruskal_rank_offline_error"]
    assert [row["algorithm"] for row in ranks] == ["NPT", "PTC", "PTF", "PTC+F"]
    for column in ("mean", "published_mean"):
        mean = statistics.fmean(float(row[column]) for row in ranks)
        assert mean == pytest.approx(600.5, abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["alspt", "dyns"], "did you mean 'dyns3'"),
        (["alspt", "--table", 7], "alspt has 3, 4, 5"),
        (["--table", 4], "name the one paper"),
        (["--record", "nowhere.csv", "--report-only"], "no file nowhere.csv"),
        (["--fresh", "--report-only"], "every run again"),
        (["--quick", "--full"], "only one of"),
        (["alspt", "--environments", 0], "environments=0"),
    ],
)
def test_a_mistake_gets_one_line_before_any_run(capsys, tmp_path, arguments, message):
    code, out, err = asktell(capsys, "reproduce", *arguments, "--out", tmp_path)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not kept_runs(tmp_path)
