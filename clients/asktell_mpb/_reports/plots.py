"""The pictures of a report. Each function returns one as an HTML figure."""

import base64
import html
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from asktell._internal import MissingExtra
from asktell_mpb._landscapes.landscape import Landscape
from asktell_mpb._landscapes.measures import Result
from asktell_mpb._landscapes.peaks import Array
from asktell_mpb._reports.statistics import Estimate
from asktell_mpb._runs.case import Case

try:
    from matplotlib import rc_context, ticker
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
except ImportError:
    raise MissingExtra.named("bench") from None

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osD^vP"
_STYLE: Any = {"text.parse_math": False, "font.size": 9, "axes.titlesize": 10}
_PANEL = (4.4, 3.2)
_LEAST = 1e-6
"""Where a logarithmic axis of errors ends, since an error may be 0."""


@dataclass(frozen=True)
class Series:
    name: str
    points: Sequence[tuple[float | str, Estimate]]


@dataclass
class _Sheet:
    figure: Figure
    panels: list[Axes]

    def legend(self) -> None:
        """One legend below all the panels."""
        named = {
            label: handle
            for panel in self.panels
            for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
        }
        self.figure.legend(
            named.values(), named, loc="outside lower center", ncols=3, frameon=False
        )

    def html(self, caption: str) -> str:
        picture = io.BytesIO()
        self.figure.savefig(picture, format="png", dpi=130)
        data, text = base64.b64encode(picture.getvalue()).decode(), html.escape(caption)
        width = round(90 * self.figure.get_figwidth())
        return (
            f'<figure><img alt="{text}" width="{width}" src="data:image/png;base64,{data}">'
            f"<figcaption>{text}</figcaption></figure>"
        )


@contextmanager
def _sheet(count: int, panel: tuple[float, float] = _PANEL) -> Iterator[_Sheet]:
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    with rc_context(_STYLE):
        size = (max(panel[0] * columns, 5.5), panel[1] * rows + 0.4)
        figure = Figure(size, layout="constrained")
        yield _Sheet(figure, [figure.add_subplot(rows, columns, n + 1) for n in range(count)])


def _look(number: int) -> dict[str, Any]:
    return {"color": _COLOURS[number % len(_COLOURS)], "marker": _MARKERS[number % len(_MARKERS)]}


def _logarithmic(panel: Axes, axes: str) -> None:
    """Logarithmic axes labelled in plain numbers. Call it after plotting."""
    for name in axes:
        panel.set(**{f"{name}scale": "log"})
        axis = panel.xaxis if name == "x" else panel.yaxis
        low, high = axis.get_view_interval()
        if high / low < 200:
            steps = (1, 2, 5) if high / low > 6 else (1, 1.2, 1.5, 2, 3, 4, 5, 6, 8)
            axis.set_major_locator(ticker.LogLocator(subs=steps))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(ticker.NullFormatter())
    panel.grid(alpha=0.25)


def error_over_time(runs: Mapping[str, Sequence[Result]], caption: str) -> str:
    with _sheet(2) as sheet:
        whole, after = sheet.panels
        for number, (name, results) in enumerate(runs.items()):
            errors = np.array([result.environment_errors for result in results])
            _plot_band(whole, np.arange(errors.shape[1]) + 1, errors, number, name)
            marks = np.array(list(zip(*(result.recovery for result in results), strict=False)))
            _plot_band(after, marks[:, 0, 0], marks[:, :, 1].T, number, name)
        whole.set(xlabel="Landscape", ylabel="Offline error")
        whole.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
        after.set(xlabel="Evaluations since the change", ylabel="Error of the best so far")
        _logarithmic(whole, "y")
        _logarithmic(after, "xy")
        sheet.legend()
        return sheet.html(f"{caption} A band is one standard error either way.")


def _plot_band(panel: Axes, x: Any, runs: Array, number: int, name: str) -> None:
    """The mean of the runs, which are the rows, and its standard error."""
    look, mean = _look(number), np.maximum(runs.mean(axis=0), _LEAST)
    panel.plot(x, mean, label=name, markersize=3, linewidth=1.2, **look)
    if len(runs) > 1:
        error = runs.std(axis=0, ddof=1) / math.sqrt(len(runs))
        # A band that reaches to 0 would stretch the logarithmic axis without end.
        low = np.maximum(mean - error, mean / 10)
        panel.fill_between(x, low, mean + error, color=look["color"], alpha=0.2, linewidth=0)


def against_setting(panels: Mapping[str, Sequence[Series]], measure: str, caption: str) -> str:
    """A panel for each thing varied. Numbers are joined by a line, and names are not."""
    with _sheet(len(panels)) as sheet:
        for panel, (varied, series) in zip(sheet.panels, panels.items(), strict=True):
            _plot_series(panel, series)
            panel.set(xlabel=varied, ylabel=measure)
        sheet.legend()
        return sheet.html(caption)


def _plot_series(panel: Axes, series: Sequence[Series]) -> None:
    values = list(dict.fromkeys(value for each in series for value, _ in each.points))
    numbers = sorted(value for value in values if not isinstance(value, str))
    numeric = len(numbers) == len(values)
    for number, each in enumerate(series):
        points = sorted(each.points, key=lambda point: point[0]) if numeric else each.points
        aside = 0.4 * ((number + 0.5) / len(series) - 0.5)
        panel.errorbar(
            [value if numeric else values.index(value) + aside for value, _ in points],
            [estimate.mean for _, estimate in points],
            [estimate.error or 0.0 for _, estimate in points],
            label=each.name,
            linestyle="-" if numeric else "",
            markersize=4,
            capsize=2,
            **_look(number),
        )
    if not numeric:
        panel.set_xticks(range(len(values)), map(str, values), rotation=30, ha="right")
    elif numbers[0] > 0 and numbers[-1] >= 20 * numbers[0]:
        _logarithmic(panel, "x")
    means = [estimate.mean for each in series for _, estimate in each.points]
    if min(means) > 0 and max(means) > 10 * min(means):
        _logarithmic(panel, "y")
    else:
        panel.set_ylim(bottom=0)
    panel.grid(alpha=0.25)


def ours_against_published(pairs: Mapping[str, Sequence[tuple[float, float]]], caption: str) -> str:
    """Pairs of (published, ours) by the name of their group."""
    with _sheet(1, (5.5, 5.0)) as sheet:
        panel = sheet.panels[0]
        groups = {name: np.maximum(group, _LEAST) for name, group in pairs.items()}
        for number, (name, group) in enumerate(groups.items()):
            panel.scatter(group[:, 0], group[:, 1], s=18, alpha=0.8, label=name, **_look(number))
        everything = np.concatenate(list(groups.values()))
        ends = (everything.min() / 1.5, everything.max() * 1.5)
        panel.plot(ends, ends, color="grey", linewidth=0.8)
        panel.set(xlim=ends, ylim=ends, aspect="equal")
        panel.set(xlabel="Published offline error", ylabel="Our offline error")
        _logarithmic(panel, "xy")
        sheet.legend()
        return sheet.html(caption)


def points_asked(cases: Mapping[str, Case], seed: int) -> str:
    """Each case's third landscape, in 2 dimensions, with the points asked on it."""
    with _sheet(len(cases), (4.0, 3.9)) as sheet:
        for panel, (name, case) in zip(sheet.panels, cases.items(), strict=True):
            panel.set(title=name, aspect="equal")
            try:
                _plot_points(panel, case, seed)
            except Exception:
                if case.entrant.is_ours:
                    raise
                # Somebody else's optimizer may be built for the benchmark's dimension alone.
                panel.text(0.5, 0.5, "It does not run in 2 dimensions.", ha="center")
                panel.set_axis_off()
        return sheet.html(
            "The points asked on the third landscape of a short run in 2 dimensions, from yellow"
            " (early) to purple (late). Lighter ground is higher. Rings mark the summits, and the"
            " large ring the highest."
        )


def _plot_points(panel: Axes, case: Case, seed: int) -> None:
    period = min(case.scenario.period, 1000)
    scenario = case.scenario.but(dims=2, period=period, environments=3, period_spread=0)
    landscape, points = Landscape(scenario, seed), []
    replace(case, service=None).drive(landscape, seed, lambda x, _: points.append(np.array(x)))
    side = np.linspace(scenario.low, scenario.high, 90)
    ground = np.array([[landscape.peek((x, y)) for x in side] for y in side])
    levels = np.unique(np.quantile(ground, np.linspace(0, 1, 14) ** 0.6))
    if len(levels) > 1:
        shades = [str(shade) for shade in np.linspace(0.55, 1, len(levels) - 1)]
        panel.contourf(side, side, ground, levels, colors=shades)
    summits = landscape.summits
    sizes = [220] + [70] * (len(summits) - 1)
    panel.scatter(summits[:, 0], summits[:, 1], s=sizes, facecolors="none", edgecolors=_COLOURS[0])
    asked = np.array(points[-period:])
    panel.scatter(asked[:, 0], asked[:, 1], c=np.arange(period), cmap="plasma_r", s=6, linewidths=0)
