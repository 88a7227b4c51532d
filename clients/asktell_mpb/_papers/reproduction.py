"""The tables and the words of a reproduction, for the terminal, Markdown and HTML alike."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from asktell_mpb._landscapes.measures import MEASURES, TRACKING
from asktell_mpb._papers import verdicts
from asktell_mpb._papers.catalogue import Paper, figures
from asktell_mpb._papers.plan import PAPERS_ENVIRONMENTS, Plan, Scope
from asktell_mpb._papers.verdicts import FEWEST_RUNS, KRUSKAL_RANK, MARGIN, VERDICTS, Row, Samples
from asktell_mpb._reports import statistics
from asktell_mpb._reports.tables import Table

_RESULT_HEADS = ["Runs", "Ours", "Published", "Ratio (95% interval)", "Verdict"]

READING = (
    "Each row sets a figure from a paper beside the mean of our runs. The ratio is ours over the"
    " paper's, and its interval gives the verdict.",
    f"Equivalent: the whole interval lies between {1 - MARGIN:g} and {1 + MARGIN:g}, so ours is"
    f" within {MARGIN:.0%} of the paper's. Lower or higher: it does not, and it lies wholly below"
    " or above 1. Either way the figure is not reproduced; a lower error is no better a match than"
    " a higher one. Undecided: none of these can be said.",
    "A reconstruction is an algorithm that we could not build from its paper alone. Its verdicts"
    " judge our guesses as much as the paper.",
)
METHOD = (
    "Each row is Moving Peaks scenario 2 with the changes named under Setting. Seeds count from 1,"
    " every evaluation is counted, and no algorithm is told of a change. Ours is the mean ± its"
    " standard error. A published spread is a standard deviation (sd) or a standard error (se).",
    "Errors are skewed: a few bad runs make much of a mean. The interval is therefore Welch's for"
    " the logarithm of the ratio. It includes the paper's own sampling error and the rounding of"
    " its figure, so some rows stay undecided however often we run them. Where a paper gives no"
    " spread, ours stands in for it, in proportion to the mean. A row with fewer than"
    f" {FEWEST_RUNS} runs is undecided.",
    "There is no correction for the number of rows, so up to one true match in twenty shows as"
    " lower or higher. All rows use the same seeds, so they share their luck with landscapes.",
)


class Reproduction:
    def __init__(
        self, plans: Sequence[Plan], scope: Scope, samples: Samples, origin: str = ""
    ) -> None:
        """`origin` says where the runs came from, if not from this command."""
        self.plans, self.scope, self.samples, self.origin = plans, scope, samples, origin
        self.rows = {plan.paper.name: verdicts.rows(plan, samples) for plan in plans}

    @property
    def title(self) -> str:
        return "The five papers' figures beside ours" + (": a preview" * self.scope.is_preview)

    @property
    def caveat(self) -> str:
        """What a reader must know before trusting the rows, if anything."""
        if self.scope.is_preview:
            return (
                f"This is a preview: the papers' runs have {PAPERS_ENVIRONMENTS} landscapes, and"
                f" these have {self.scope.environments}. Errors are highest early in a run, so the"
                " ratios and verdicts are only a guide."
            )
        runs = [row.runs for rows in self.rows.values() for row in rows]
        if few := sum(count < FEWEST_RUNS for count in runs):
            return (
                f"{few} of the {len(runs)} rows have fewer than {FEWEST_RUNS} runs, too few for a"
                " verdict. Without --report-only or --runs, the command completes them."
            )
        return ""

    def main_row(self, plan: Plan) -> Row | None:
        """The offline error on scenario 2. Where tables disagree, the one that most print."""
        rows = [
            row
            for row in self.rows[plan.paper.name]
            if row.experiment
            and plan.is_main(row.experiment)
            and row.figure.measure == "offline_error"
        ]
        return max(rows, key=lambda row: len(row.sources), default=None)

    def summary(self) -> Iterator[Table]:
        mains = [(plan.paper, row) for plan in self.plans if (row := self.main_row(plan))]
        if mains:
            yield Table(
                "Offline error on scenario 2",
                ["Algorithm", *_RESULT_HEADS],
                [[paper.marked(row.algorithm), *_result(row)] for paper, row in mains],
            )
        shares = sum(
            row.verdict == "equivalent" and row.figure.measure in TRACKING
            for rows in self.rows.values()
            for row in rows
        )
        note = (
            "A figure that several tables print is one row. --full adds the crossed settings and"
            " the parameter studies."
        )
        if shares:
            note += f" {shares} equivalent rows count peaks found, for which {MARGIN:.0%} is lax."
        yield Table(
            "Verdicts of all rows",
            ["Paper", *map(str.capitalize, VERDICTS), "Published figures covered"],
            [self._tally(plan.paper.marked(plan.paper.main), [plan]) for plan in self.plans]
            + [self._tally("All", self.plans)] * (len(self.plans) > 1),
            note,
        )

    def _tally(self, name: str, plans: Sequence[Plan]) -> list[str]:
        rows = [row for plan in plans for row in self.rows[plan.paper.name]]
        counts = Counter(row.verdict for row in rows)
        covered = sum(len(row.sources) for row in rows if row.runs)
        printed = sum(len(figures(plan.paper)) for plan in plans)
        share = f"{covered} of {printed} ({covered / printed:.0%})"
        return [name, *(str(counts[verdict]) for verdict in VERDICTS), share]

    def tables(self, plan: Plan) -> Iterator[Table]:
        paper, rows = plan.paper, self.rows[plan.paper.name]
        for measure in dict.fromkeys(row.figure.measure for row in rows):
            title = MEASURES[measure.removeprefix(KRUSKAL_RANK)]
            ranked = measure.startswith(KRUSKAL_RANK)
            yield Table(
                f"{paper.main}: {title.lower()}{', mean rank' if ranked else ''}",
                ["Algorithm", "Setting", *_RESULT_HEADS, "Source"],
                [
                    [paper.marked(row.algorithm), row.setting, *_result(row), _source(row)]
                    for row in rows
                    if row.figure.measure == measure
                ],
                "Scaled to the paper's number of runs; lower is better." if ranked else "",
            )
        if plan.trials and (main := self.main_row(plan)):
            yield self._trials(plan, main)

    def _trials(self, plan: Plan, main: Row) -> Table:
        lines = []
        for label, experiment in {"As in the rows above": plan.main, **plan.trials}.items():
            rows = verdicts.rows_of(plan.paper, experiment, self.samples)
            row = next(row for row in rows if row.figure == main.figure)
            runs, ours, _, ratio, _ = _result(row)
            error = row.ours and row.ours.error
            deviation = statistics.figure(error * math.sqrt(row.runs), 2) if error else ""
            lines.append([label, runs, ours, deviation, ratio, experiment.case.arguments()])
        return Table(
            f"{plan.paper.main}: other readings",
            ["Reading", "Runs", "Ours", "sd", "Ratio (95% interval)", "asktell bench"],
            lines,
            f"Offline error on scenario 2, where the paper has {main.figure}."
            f" {plan.paper.about_trials}",
        )

    def records(self) -> Iterator[dict[str, Any]]:
        """Every row as plain data, for CSV."""
        for paper in (plan.paper for plan in self.plans):
            for row in self.rows[paper.name]:
                yield {
                    "paper": paper.name,
                    "tables": "; ".join(row.sources),
                    "algorithm": row.algorithm,
                    "setting": row.setting,
                    "environments": self.scope.environments,
                    "measure": row.figure.measure,
                    "runs": row.runs,
                    "mean": row.ours and row.ours.mean,
                    "standard_error": row.ours and row.ours.error,
                    "published_mean": float(row.figure.mean),
                    "published_spread": row.figure.spread,
                    "published_spread_kind": row.figure.spread_kind,
                    "published_runs": row.figure.runs,
                    "verdict": row.verdict,
                    "ratio": row.ratio and row.ratio.value,
                    "ratio_low": row.ratio and row.ratio.low,
                    "ratio_high": row.ratio and row.ratio.high,
                    "reconstruction": row.algorithm in paper.reconstructed,
                }

    def markdown(self, command: str) -> str:
        def blocks_of(tables: Iterator[Table]) -> list[str]:
            return [text for t in tables for text in (f"### {t.title}", t.markdown(), t.note)]

        blocks = [f"# {self.title}", self.caveat, *READING, "## Summary"]
        blocks += blocks_of(self.summary())
        blocks += ["## Method", f"Generated by `{command}`.", *METHOD, self.origin]
        for plan in self.plans:
            blocks += [f"## {plan.paper.main}", *about(plan.paper), *blocks_of(self.tables(plan))]
        return "\n\n".join(filter(None, blocks)) + "\n"


def about(paper: Paper) -> Iterator[str]:
    """The paragraphs that introduce a paper's tables."""
    yield paper.citation
    notes = [f"How we read the paper, and why rows differ, is in docs/algorithms/{paper.name}.md."]
    if paper.one_landscape:
        notes.append(
            "All its runs met one sequence of landscapes, so each of its figures counts as a single"
            " run with our spread. Only a large difference can show."
        )
    if paper.left_out:
        notes.append(f"Left out: {paper.left_out}")
    yield " ".join(notes)
    rivals = [each for each in figures(paper, "cited") if each.measure == "offline_error"]
    listed = (
        f"{each.algorithm} {each.mean}" for each in sorted(rivals, key=lambda f: float(f.mean))
    )
    yield f"Offline errors that it reports for others on scenario 2: {', '.join(listed)}."


def _result(row: Row) -> list[str]:
    ours, ratio = str(row.ours or "not run"), str(row.ratio or "")
    return [str(row.runs), ours, str(row.figure), ratio, row.verdict]


def _source(row: Row) -> str:
    numbers = ", ".join(source.removeprefix("Table ") for source in row.sources)
    return f"Table{'s' if len(row.sources) > 1 else ''} {numbers}"
