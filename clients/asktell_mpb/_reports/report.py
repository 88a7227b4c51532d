"""The files that a command leaves: CSV, and one HTML page that needs no other file."""

import html
import platform
from collections.abc import Iterable, Iterator, Sequence
from importlib import metadata
from pathlib import Path

from asktell_mpb._landscapes.measures import MEASURES
from asktell_mpb._reports import plots
from asktell_mpb._reports.comparison import Comparison
from asktell_mpb._reports.tables import write_csv

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 75rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
.table { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: left; border-bottom: 1px solid #e4e4e4 }
figure { margin: 1.5rem 0 }
img { max-width: 100% }
.note, figcaption { color: #555; font-size: .9em }
"""


def element(tag: str, text: str) -> str:
    return f"<{tag}>{html.escape(text)}</{tag}>"


def provenance(command: str, seeds: str) -> str:
    """All that it takes to make a report again."""
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("asktell", "numpy"))
    system = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    return f"<p>{element('code', command)}</p>" + element("p", f"{versions}, {system}. {seeds}")


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    head = (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
    )
    lines = [head, element("title", title), f"<style>{_STYLE}</style>", element("h1", title)]
    path.write_text("\n".join([*lines, *parts, "</html>\n"]), encoding="utf-8")


def write_comparison(
    comparison: Comparison, varied: Sequence[str], command: str, out: Path
) -> list[Path]:
    """`varied` names the fields of the setting to plot the measure against."""
    table, page = out / "bench.csv", out / "bench.html"
    write_csv(
        table,
        (
            {
                "algorithm": cell.algorithm,
                "setting": cell.setting,
                "environments": cell.case.scenario.environments,
                "hints": cell.case.hints,
                "batch": cell.case.batch,
                "seed": result.seed,
                "evaluations": result.evaluations,
                **{measure: getattr(result, measure) for measure in MEASURES},
                "outside_bounds": result.outside_bounds,
                **cell.case.protocol(),
            }
            for cell in comparison.cells
            for result in cell.results
        ),
    )
    first, last = comparison.seeds[0], comparison.seeds[-1]
    seeds = f"Seeds {first} to {last}." if last > first else f"Seed {first}."
    write_page(page, "Benchmark", [provenance(command, seeds), *_parts(comparison, varied)])
    return [table, page]


def _parts(comparison: Comparison, varied: Sequence[str]) -> Iterator[str]:
    yield element("h2", "Results")
    yield from (table.html() for table in comparison.tables())
    if len(comparison.settings) > 1:
        yield _against_setting(comparison, varied)
    yield element("h2", "Error over time")
    for setting in comparison.settings:
        runs = {
            cell.algorithm: cell.results for cell in comparison.cells if cell.setting == setting
        }
        yield plots.error_over_time(
            runs, f"{setting}: the mean error over a run (left) and after a change (right)."
        )
    yield element("h2", "Where they look")
    first = [cell for cell in comparison.cells if cell.setting == comparison.settings[0]]
    yield plots.points_asked(
        {cell.algorithm: cell.case for cell in first}, first[0].results[0].seed
    )


def _against_setting(comparison: Comparison, varied: Sequence[str]) -> str:
    cells, measure = comparison.cells, MEASURES[comparison.measure]
    # A field is an axis only if its value, a number, tells the settings apart.
    values = {getattr(cell.case.scenario, field) for cell in cells for field in varied[:1]}
    numeric = all(type(value) in (int, float) for value in values)
    axis = varied[0] if numeric and len(values) == len(comparison.settings) else None
    series = [
        plots.Series(
            algorithm,
            [
                (getattr(cell.case.scenario, axis) if axis else cell.setting, estimate)
                for cell in cells
                if cell.algorithm == algorithm and (estimate := cell.estimate(comparison.measure))
            ],
        )
        for algorithm in comparison.algorithms
    ]
    caption = f"{measure} by setting: the mean and its standard error."
    return plots.against_setting({axis or "Setting": series}, measure, caption)
