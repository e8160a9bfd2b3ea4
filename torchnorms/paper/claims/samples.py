"""Samples, and the tests of their means and ranks. Every p-value is two-sided."""

import functools
import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from torchnorms.model.statistics import Estimate
from torchnorms.paper.studies.plan import ALIVE
from torchnorms.paper.table import Rows

LARGE_SAMPLE = 30  # a formula for p is trusted from this size, unless many values are the same
MANY_TIES = 0.2  # the share of a sample that one value must make up
RESAMPLES = (1_999, 19_999)  # the second only where the first leaves a verdict in doubt


@dataclass(frozen=True, eq=False)
class Sample:
    """Values that are independent of each other."""

    values: np.ndarray
    seeds: tuple[Hashable, ...] = ()  # of each value; samples with the same are paired
    survived: np.ndarray | None = None  # of lifetimes that can collapse

    @classmethod
    def of(cls, rows: Rows, column: str) -> "Sample":
        """Rows that share their seeds, as run 0 of several settings may, give one value."""
        rows = Rows(row for row in rows if column in row)
        number = "lifetime" if rows and "lifetime" in rows[0] else "run"
        if not all("luck" in row and number in row for row in rows):
            return cls(rows.column(column))
        groups = dict(sorted(rows.groups("luck", number).items()))
        values = [np.mean([row[column] for row in same]) for same in groups.values()]
        return cls(np.array(values), tuple((number, *key) for key in groups))

    @classmethod
    def of_lifetimes(cls, rows: Rows, column: str, collapses: bool) -> "Sample":
        rows = Rows(row for row in rows if column in row)
        survived = cls.of(rows, "payoff").values > ALIVE if collapses else None
        return replace(cls.of(rows, column), survived=survived)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def mean(self) -> float:
        return float(self.values.mean()) if len(self) else 0.0

    def is_paired_with(self, other: "Sample") -> bool:
        return bool(self.seeds) and self.seeds == other.seeds

    @property
    def collapse_margins(self) -> tuple[float, float]:
        """How far its 95% interval reaches down and up, if it allows for unseen collapses."""
        if self.survived is None:
            return 0, 0
        return Estimate.with_collapses(self.values, self.survived).margins


class Mean(NamedTuple):
    value: float
    errors: tuple[float, float]  # standard errors, downwards and upwards
    freedom: float

    @classmethod
    def of(cls, values: np.ndarray) -> "Mean":
        error = float(values.std(ddof=1)) / math.sqrt(len(values)) if np.ptp(values) else 0.0
        return cls(float(values.mean()), (error, error), len(values) - 1)

    @classmethod
    def of_difference(cls, first: Sample, second: Sample) -> "Mean":
        """Student's for pairs, or else Welch's; and no narrower than unseen collapses make it."""
        if first.is_paired_with(second):
            mean = cls.of(first.values - second.values)
        else:
            a, b = (cls.of(sample.values) for sample in (first, second))
            error = math.hypot(a.errors[0], b.errors[0])
            spread = sum(one.errors[0] ** 4 / one.freedom for one in (a, b))
            mean = cls(a.value - b.value, (error, error), error**4 / spread if error else a.freedom)
        sides = zip(first.collapse_margins, second.collapse_margins[::-1], strict=True)
        down, up = (max(mean.errors[0], math.hypot(*side) / mean._reach) for side in sides)
        return mean._replace(errors=(down, up))

    @property
    def _reach(self) -> float:
        return float(special.stdtrit(self.freedom, 0.975))

    def p_above(self, bound: float) -> float:
        """Below a level exactly when that level's interval lies above the bound."""
        return self._p(self.value - bound, self.errors[0])

    def p_below(self, bound: float) -> float:
        return self._p(bound - self.value, self.errors[1])

    def p_inside(self, low: float, high: float) -> float:
        return max(self.p_above(low), self.p_below(high))

    def _p(self, distance: float, error: float) -> float:
        if distance <= 0:
            return 1.0
        return float(2 * special.stdtr(self.freedom, -distance / error)) if error else 0.0

    def __str__(self) -> str:
        down, up = (self._reach * error for error in self.errors)
        value, low, high = (round(self.value + shift, 2) + 0.0 for shift in (0, -down, up))
        return f"{value:.2f} [{low:.2f}, {high:.2f}]"


def p_of_means(first: Sample, second: Sample) -> float:
    """Of equal means: the t test, or for small or tied samples a permutation test."""
    mean = Mean.of_difference(first, second)
    p = min(mean.p_above(0), mean.p_below(0))
    paired = first.is_paired_with(second)
    samples = [first.values - second.values] if paired else [first.values, second.values]
    if not mean.value or not _needs_permutations(samples):
        return p
    # Permutations know nothing of unseen collapses, nor of unequal spreads at unequal sizes.
    collapses = first.survived is not None or second.survived is not None
    uneven = len(first) != len(second) and all(map(np.ptp, samples))
    return max(_permuted(samples, p), p if collapses or uneven else 0)


def rank_test(first: Sample, second: Sample) -> tuple[float, float]:
    """Wilcoxon's rank-sum test, or for pairs his signed-rank test.

    Returns the share of the ranks that is in the first's favour, and p.
    """
    if first.is_paired_with(second):
        differences = np.round(first.values - second.values, 9)  # so that equal ones tie
        differences = differences[differences != 0]
        if not len(differences):
            return 0.5, 1.0
        ranks = stats.rankdata(abs(differences)) * np.sign(differences)
        share = float(ranks[ranks > 0].sum() / abs(ranks).sum())
        if not _needs_permutations([differences]):
            return share, float(stats.wilcoxon(differences).pvalue)
        return share, _permuted([ranks], 2 * stats.norm.sf(abs(ranks.sum()) / math.hypot(*ranks)))
    ranks = stats.rankdata(np.concatenate([first.values, second.values]))
    if not np.ptp(ranks):
        return 0.5, 1.0
    test = stats.mannwhitneyu(first.values, second.values)
    share = float(test.statistic) / len(first) / len(second)
    if _needs_permutations([first.values, second.values]):
        return share, _permuted(np.split(ranks, [len(first)]), test.pvalue)
    return share, float(test.pvalue)


def _needs_permutations(samples: list[np.ndarray]) -> bool:
    return any(
        len(one) < LARGE_SAMPLE
        or np.unique(one, return_counts=True)[1].max() > MANY_TIES * len(one)
        for one in samples
    )


def _permuted(samples: list[np.ndarray], approximate: float) -> float:
    """Two samples are dealt anew, and one has its signs flipped: in all ways, if they are few.

    Where no random arrangement is as extreme as the data, the approximate p says how far out it is.
    """
    centre = np.concatenate(samples).mean() if len(samples) == 2 else 0
    # Sorted, so that the order of a table's rows does not move p.
    p = _p_of_sum(*(tuple(np.sort(sample) - centre) for sample in samples))
    return min(p, float(approximate)) if p == 1 / (RESAMPLES[0] + 1) else p


@functools.lru_cache(maxsize=1024)
def _p_of_sum(*samples: tuple[float, ...]) -> float:
    if len(samples[0]) == 1:
        return 1.0
    for count in RESAMPLES:
        p = stats.permutation_test(
            samples,
            lambda first, *_, axis: abs(first.sum(axis)).round(8),  # so that equal sums tie
            permutation_type="samples" if len(samples) == 1 else "independent",
            vectorized=True,
            n_resamples=count,
            batch=2_000,
            alternative="greater",
            random_state=0,
        ).pvalue
        if not 0.001 < p < 0.1:
            break
    return float(p)
