"""The tables and the words of a reproduction, for the terminal, Markdown and HTML alike."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from asktell_mpb._landscapes.measures import MEASURES
from asktell_mpb._papers import verdicts
from asktell_mpb._papers.catalogue import Paper, figures
from asktell_mpb._papers.plan import OTHER_RUNS, PAPERS_ENVIRONMENTS, Plan, Scope
from asktell_mpb._papers.verdicts import KRUSKAL_RANK, VERDICTS, Results, Row
from asktell_mpb._reports.tables import Table

_HEADS = ["Algorithm", "Setting", "Runs", "Ours", "Published", "Source", "Verdict"]

METHOD = (
    "Each row is Moving Peaks scenario 2 with the changes named under Setting. Seeds count from 1,"
    " every evaluation is counted, and no algorithm is told of a change. Ours is the mean ± its"
    " standard error. A published spread is a standard deviation (sd) or a standard error (se).",
    "A verdict is Welch's two-sided t-test at the 5% level, against the nearest value that rounds"
    " to the printed one. Where a paper gives no spread, our standard deviation stands in for it."
    " DynS3's runs all met one sequence of landscapes, so each of its figures counts as a single"
    " run with our standard deviation, which makes the test lenient."
    " There is no correction for the number of rows, so one true match in twenty shows as better"
    " or worse. With few runs, “matches” says only that the test found no difference: read the"
    " standard error. All rows use the same seeds, so they share their luck with landscapes.",
)


class Reproduction:
    def __init__(self, plans: Sequence[Plan], scope: Scope, results: Results) -> None:
        self.plans, self.scope, self.results = plans, scope, results
        self.rows = {plan.paper.name: verdicts.rows(plan, results) for plan in plans}

    @property
    def title(self) -> str:
        return "The papers, reproduced" + (": a preview" if self.scope.is_preview else "")

    @property
    def caveat(self) -> str:
        """What a reader must know before trusting the rows, if anything."""
        if not self.scope.is_preview:
            return self._shortfall()
        return (
            f"This is a preview: the papers' runs have {PAPERS_ENVIRONMENTS} landscapes, and these"
            f" have {self.scope.environments}. Errors are highest early in a run, so the"
            " verdicts are only a guide."
        )

    def _shortfall(self) -> str:
        runs = [row.runs for rows in self.rows.values() for row in rows]
        few = sum(count < OTHER_RUNS for count in runs)
        if not few:
            return ""
        return (
            f"{few} of the {len(runs)} rows have fewer than {OTHER_RUNS} runs and are provisional:"
            " runs differ widely with their landscapes, and a single one gets no verdict."
            " Without --report-only or --runs, the command completes them."
        )

    def summary(self) -> Table:
        lines = []
        for plan in self.plans:
            rows = self.rows[plan.paper.name]
            main = [
                row
                for row in rows
                if row.experiment
                and plan.is_main(row.experiment)
                and row.figure.measure == "offline_error"
            ]
            # Where a paper's tables disagree, the figure that most of them print.
            texts = _texts(max(main, key=lambda row: len(row.sources))) if main else [""] * 7
            counts = Counter(row.verdict for row in rows)
            tally = [str(counts[verdict]) for verdict in (*VERDICTS, "")]
            lines.append([plan.paper.main, *texts[2:5], texts[6], *tally])
        return Table(
            "Summary",
            [
                "Paper",
                "Runs",
                "Ours",
                "Published",
                "Verdict",
                "Better",
                "Match",
                "Worse",
                "Untested",
            ],
            lines,
            "Left: the offline error on scenario 2. Right: the verdicts of all the paper's rows.",
        )

    def tables(self, paper: Paper) -> Iterator[Table]:
        rows = self.rows[paper.name]
        for measure in dict.fromkeys(row.figure.measure for row in rows):
            title = MEASURES[measure.removeprefix(KRUSKAL_RANK)]
            ranked = measure.startswith(KRUSKAL_RANK)
            yield Table(
                f"{paper.main}: {title.lower()}{', mean rank' if ranked else ''}",
                _HEADS,
                [_texts(row) for row in rows if row.figure.measure == measure],
                "Scaled to the paper's number of runs; lower is better." if ranked else "",
            )

    def records(self) -> Iterator[dict[str, Any]]:
        """Every row as plain data, for CSV."""
        for paper, rows in self.rows.items():
            for row in rows:
                yield {
                    "paper": paper,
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
                }

    def markdown(self, command: str) -> str:
        blocks = [f"# {self.title}", f"Generated by `{command}`.", self.caveat, *METHOD]
        blocks += ["## Summary", self.summary().markdown(), self.summary().note]
        for plan in self.plans:
            blocks += [f"## {plan.paper.main}", *about(plan.paper)]
            for table in self.tables(plan.paper):
                blocks += [f"### {table.title}", table.markdown(), table.note]
        return "\n\n".join(filter(None, blocks)) + "\n"


def about(paper: Paper) -> Iterator[str]:
    """The paragraphs that introduce a paper's tables."""
    yield paper.citation
    notes = [
        f"Our readings of the paper, and why rows differ, are in docs/algorithms/{paper.name}.md."
    ]
    if paper.one_landscape:
        notes.append("Its spreads leave out the variation between landscapes, and are not used.")
    if paper.left_out:
        notes.append(f"Left out: {paper.left_out}")
    yield " ".join(notes)
    rivals = [each for each in figures(paper, "cited") if each.measure == "offline_error"]
    listed = (
        f"{each.algorithm} {each.mean}" for each in sorted(rivals, key=lambda f: float(f.mean))
    )
    yield f"Offline errors that it reports for others on scenario 2: {', '.join(listed)}."


def _texts(row: Row) -> list[str]:
    sources = ", ".join(source.removeprefix("Table ") for source in row.sources)
    return [
        row.algorithm,
        row.setting,
        str(row.runs),
        str(row.ours or "not run"),
        str(row.figure),
        f"Table{'s' if len(row.sources) > 1 else ''} {sources}",
        row.verdict + (" (provisional)" if row.verdict and row.runs < OTHER_RUNS else ""),
    ]
