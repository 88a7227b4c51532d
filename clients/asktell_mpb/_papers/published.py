"""What others have published for a setting, to show beside a benchmark's own results."""

from collections import Counter
from collections.abc import Iterator

from asktell_mpb._landscapes.measures import MEASURES
from asktell_mpb._landscapes.scenario import Scenario
from asktell_mpb._papers.catalogue import Figure, figures, papers
from asktell_mpb._papers.plan import PAPERS_ENVIRONMENTS
from asktell_mpb._reports.comparison import Published
from asktell_mpb._runs.case import Case
from asktell_mpb._runs.entrant import Entrant

# The lowest offline error among the seven entries, on F1 to F12.
_COMPETITION = "1.10 1.27 1.77 1.96 2.16 1.85 3.36 5.61 4.18 16.38 2.14 4.09"
_COMPETITION_SOURCE = (
    "the best of seven entries on this instance, 31 runs each, as parsed from the official data"
    " in Utility/CEC2025/SubmissionData.md of github.com/matejmoravec/EDOLAB-MATLAB"
)
_PAPERS_SOURCE = "as printed in each algorithm's paper"


def published(scenario: Scenario) -> Iterator[Published]:
    """Whatever the number of landscapes: each figure says how many its own runs had."""
    scenario = scenario.but(environments=PAPERS_ENVIRONMENTS)
    unhinted = Case(Entrant(""), scenario).conditions()
    hinted = Case(Entrant(""), scenario, hints=True).conditions()
    for number, error in enumerate(_COMPETITION.split(), 1):
        if scenario == Scenario.parse(f"F{number}"):
            yield Published("CEC 2025 best", {"offline_error": error}, _COMPETITION_SOURCE, hinted)
    usual = Scenario()
    changes = {key: value for key, value in scenario if value != getattr(usual, key)}
    for paper in papers().values():
        by_measure: dict[str, list[Figure]] = {}
        for figure in figures(paper):
            is_main = paper.run_as(figure) == paper.main and not (figure.options or figure.pooled)
            if is_main and figure.measure in MEASURES and figure.changes == changes:
                by_measure.setdefault(figure.measure, []).append(figure)
        if by_measure:
            texts = {measure: str(_most_printed(found)) for measure, found in by_measure.items()}
            yield Published(paper.main, texts, _PAPERS_SOURCE, unhinted)


def _most_printed(found: list[Figure]) -> Figure:
    """Where a paper's tables disagree, the figure that most of them print."""
    counts = Counter(float(figure.mean) for figure in found)
    return max(found, key=lambda figure: (counts[float(figure.mean)], bool(figure.spread)))
