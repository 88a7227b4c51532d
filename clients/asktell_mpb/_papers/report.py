"""A reproduction as files: CSV, Markdown, and a page with pictures."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from asktell_mpb._landscapes.measures import Result
from asktell_mpb._papers.catalogue import Figure
from asktell_mpb._papers.plan import Plan
from asktell_mpb._papers.reproduction import METHOD, READING, Reproduction, about
from asktell_mpb._papers.verdicts import Row
from asktell_mpb._reports import plots
from asktell_mpb._reports.report import element, provenance, write_page
from asktell_mpb._reports.statistics import Estimate
from asktell_mpb._reports.tables import write_csv
from asktell_mpb._runs.case import Case

Results = Callable[[Case], Sequence[Result]]
"""The runs of a case that are at hand whole, for the pictures of their course."""


def write_reproduction(
    reproduction: Reproduction, results: Results, command: str, out: Path
) -> list[Path]:
    table, text, page = (out / f"reproduction.{kind}" for kind in ("csv", "md", "html"))
    write_csv(table, reproduction.records())
    text.write_text(reproduction.markdown(command), encoding="utf-8")
    write_page(page, reproduction.title, _parts(reproduction, results, command))
    return [table, text, page]


def _parts(reproduction: Reproduction, results: Results, command: str) -> Iterator[str]:
    yield provenance(command, "A row of n runs has the seeds 1 to n.")
    yield from (element("p", text) for text in (reproduction.caveat, *READING) if text)
    yield from (table.html() for table in reproduction.summary())
    yield from _overview(reproduction, results)
    yield element("h2", "Method")
    yield from (element("p", text) for text in (*METHOD, reproduction.origin) if text)
    for plan in reproduction.plans:
        yield element("h2", plan.paper.main)
        yield from (element("p", text) for text in about(plan.paper))
        if panels := _panels(plan, _errors(reproduction, plan)):
            name = plan.paper.marked(plan.paper.main)
            caption = f"{name}, one thing varied at a time: means and standard errors."
            yield plots.against_setting(panels, "Offline error", caption)
        yield from (table.html() for table in reproduction.tables(plan))


def _errors(reproduction: Reproduction, plan: Plan) -> list[tuple[Row, Estimate]]:
    """The rows of offline error that have been run."""
    rows = reproduction.rows[plan.paper.name]
    return [(row, row.ours) for row in rows if row.ours and row.figure.measure == "offline_error"]


def _overview(reproduction: Reproduction, results: Results) -> Iterator[str]:
    pairs = {
        plan.paper.marked(plan.paper.main): [
            (float(row.figure.mean), ours.mean) for row, ours in errors
        ]
        for plan in reproduction.plans
        if (errors := _errors(reproduction, plan))
    }
    if not pairs:
        return
    yield plots.ours_against_published(
        pairs, "Every row of offline error. Below the line, ours is lower."
    )
    firsts = {
        f"{first.algorithm}, {first.setting}": first.case
        for first in (plan.experiments[0] for plan in reproduction.plans)
        if results(first.case)
    }
    if firsts:
        yield plots.error_over_time(
            {name: results(case) for name, case in firsts.items()},
            "The mean error over a run (left) and after a change (right).",
        )
        yield plots.points_asked({name.split(",")[0]: case for name, case in firsts.items()}, 1)


def _panels(plan: Plan, errors: list[tuple[Row, Estimate]]) -> dict[str, list[plots.Series]]:
    """Ours and the paper's against each thing that was varied alone, and for each variant."""
    points: dict[str, dict[float | str, tuple[Row, Estimate]]] = {}
    main = None
    for row, ours in errors:
        if row.experiment is None or len(row.experiment.varied) > 1:
            continue
        if plan.is_main(row.experiment):
            main = (row, ours)
        if not row.experiment.varied:
            points.setdefault("Variant", {})[plan.paper.marked(row.algorithm)] = (row, ours)
        for key, value in row.experiment.varied.items():
            axis = key if row.algorithm == plan.paper.main else f"{key} ({row.algorithm})"
            points.setdefault(axis, {})[value] = (row, ours)
    for axis in points.keys() & {"peaks", "dims", "shift", "period", "changing_peaks"}:
        if main and main[0].experiment:
            points[axis][getattr(main[0].experiment.case.scenario, axis)] = main
    return {
        axis: [
            plots.Series("Ours", [(value, ours) for value, (_, ours) in found.items()]),
            plots.Series("Published", [(v, _printed(row.figure)) for v, (row, _) in found.items()]),
        ]
        for axis, found in points.items()
        if len(found) > 1
    }


def _printed(figure: Figure) -> Estimate:
    return Estimate(float(figure.mean), figure.standard_error, figure.runs or 1)
