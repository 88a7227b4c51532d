"""Means, and the tests that the papers use to tell algorithms apart."""

import importlib.util
import itertools
import math
import statistics
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from asktell._internal import MissingExtra
from asktell_mpb._landscapes.peaks import Array

SIGNIFICANCE = 0.05

Sample = Sequence[float]


class Test(StrEnum):
    """Wilcoxon's signed ranks and the paired t-test pair runs by seed, which is by landscape."""

    MANN_WHITNEY = "mann-whitney"
    WILCOXON = "wilcoxon"
    T = "t"
    PAIRED_T = "paired-t"


@dataclass(frozen=True, slots=True)
class Estimate:
    mean: float
    error: float | None
    """The standard error of the mean, which one run does not have."""
    runs: int

    @classmethod
    def of(cls, sample: Sample) -> "Estimate":
        runs = len(sample)
        error = statistics.stdev(sample) / math.sqrt(runs) if runs > 1 else None
        return cls(statistics.fmean(sample), error, runs)

    def __str__(self) -> str:
        return figure(self.mean) + ("" if self.error is None else f" ± {figure(self.error, 2)}")


def figure(value: float, digits: int = 3) -> str:
    """A number to so many significant digits, with an exponent only if it is tiny."""
    if abs(value) >= 10 ** (digits - 1) or value == 0:
        return f"{value:.0f}"
    return f"{value:#.{digits}g}".rstrip(".")


def _scipy() -> Any:
    from scipy import stats  # late, since it takes a second and a lone algorithm needs none

    return stats


def require() -> None:
    """Raise `MissingExtra` unless the tests can be made."""
    if importlib.util.find_spec("scipy") is None:
        raise MissingExtra.named("bench")


def _p_value(test: str, *samples: Sample, **options: object) -> float:
    """A p-value from scipy; 1 where the samples are too few or too alike to have one."""
    if all(list(sample) == list(samples[0]) for sample in samples):
        return 1.0
    function = getattr(_scipy(), test)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        p = float(function(*samples, **options).pvalue)
    return 1.0 if math.isnan(p) else p


def compare(first: Sample, second: Sample, test: Test) -> float:
    """The two-sided p-value of a difference between two algorithms."""
    if test is Test.T:
        return _p_value("ttest_ind", first, second, equal_var=False)
    names = {
        Test.MANN_WHITNEY: "mannwhitneyu",
        Test.WILCOXON: "wilcoxon",
        Test.PAIRED_T: "ttest_rel",
    }
    return _p_value(names[test], first, second)


def kruskal_wallis(samples: Sequence[Sample]) -> float:
    return _p_value("kruskal", *samples)


def holm(p_values: Sample) -> list[float]:
    """p-values adjusted for being tested together (Holm, 1979), in the order given."""
    adjusted, highest = [1.0] * len(p_values), 0.0
    for place, index in enumerate(np.argsort(p_values).tolist()):
        highest = max(highest, (len(p_values) - place) * p_values[index])
        adjusted[index] = min(highest, 1.0)
    return adjusted


def standings(samples: Sequence[Sample], test: Test) -> tuple[list[int], list[float | None]]:
    """Each sample's rank, lower values being better, and its adjusted p-value against the best.

    A rank is 1 more than the number of samples that are significantly better.
    """
    pairs = list(itertools.combinations(range(len(samples)), 2))
    p_values = holm([compare(samples[i], samples[j], test) for i, j in pairs])
    best = int(np.argmin([statistics.fmean(sample) for sample in samples]))
    places = [1] * len(samples)
    against_best: list[float | None] = [None] * len(samples)
    for (i, j), p in zip(pairs, p_values, strict=True):
        if p < SIGNIFICANCE:
            places[i if _is_higher(samples[i], samples[j], test) else j] += 1
        if best in (i, j):
            against_best[j if i == best else i] = p
    return places, against_best


def runs_needed(algorithms: int, test: Test) -> int:
    """The fewest runs at which `standings` can tell any two apart, however far apart they are."""
    pairs, runs = math.comb(algorithms, 2), 2
    while pairs:
        low = [float(run) for run in range(runs)]
        if pairs * compare(low, [1e6 + 2 * value for value in low], test) < SIGNIFICANCE:
            return runs
        runs += 1
    return 1


def _is_higher(first: Sample, second: Sample, test: Test) -> bool:
    """The direction of a difference as the test sees it, which for ranks need not be the mean's."""
    if test is Test.MANN_WHITNEY:
        return bool(np.sign(np.subtract.outer(first, second)).sum() > 0)
    if test is Test.WILCOXON:
        differences = np.subtract(first, second)
        differences = differences[differences != 0]
        return bool(np.sign(differences) @ ranks(np.abs(differences)) > 0)
    return statistics.fmean(first) > statistics.fmean(second)


def ranks(values: Array) -> Array:
    """Each value's rank among them all, from 1, with ties sharing the mean of theirs."""
    ranked: Array = _scipy().rankdata(values).reshape(values.shape)
    return ranked


def friedman(means: Sequence[Sample]) -> tuple[list[float], float | None]:
    """From each algorithm's means by setting: its mean rank, and a p-value for three or more."""
    mean_ranks: list[float] = _scipy().rankdata(means, axis=0).mean(axis=1).tolist()
    return mean_ranks, _p_value("friedmanchisquare", *means) if len(means) > 2 else None


def half_width(errors: Sequence[tuple[float, int]]) -> float:
    """Of Welch's 95% interval for a sum of means, from each one's standard error and runs."""
    variance = sum(error**2 for error, _ in errors)
    if not variance:
        return 0.0
    freedom = 1 / sum((error**2 / variance) ** 2 / (runs - 1) for error, runs in errors)
    return float(_scipy().t.ppf(1 - SIGNIFICANCE / 2, freedom)) * math.sqrt(variance)
