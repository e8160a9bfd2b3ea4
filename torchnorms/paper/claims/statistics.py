"""The statistical checks that claims are made of, and the rule that turns them into a verdict.

A check has two-sided p-values: one that shows what it says, and one that speaks against it.
Failing to find a difference shows nothing: sameness needs a margin.
"""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

LEVEL = 0.05
LEAST_SAMPLE = 8  # fewer values can agree exactly by chance, and so give an interval of no width
PAYOFF_MARGIN = 0.3  # 5% of the most that settlement pays
RULES_MARGIN = 0.5  # the paper gives rule counts in halves
SHARE_MARGIN = 0.25  # a little more than 30 runs can resolve
TIE = 0.1  # means that are shown to be this close have no order


class Check(NamedTuple):
    label: str
    measured: str
    support: float = 1.0
    against: float = 1.0
    tied: float = 1.0


class _Mean(NamedTuple):
    value: float
    error: float
    freedom: float
    interval: tuple[float, float]

    @classmethod
    def of(cls, sample: np.ndarray, less: np.ndarray | None = None) -> "_Mean":
        """Student's estimate of a mean, or Welch's of a difference of two."""
        with warnings.catch_warnings():  # SciPy warns of a sample whose values are all the same
            warnings.simplefilter("ignore", RuntimeWarning)
            if less is None:
                test, value, error = stats.ttest_1samp(sample, 0), sample.mean(), stats.sem(sample)
            else:
                test = stats.ttest_ind(sample, less, equal_var=False)
                value = sample.mean() - less.mean()
                error = math.hypot(stats.sem(sample), stats.sem(less))
        interval = test.confidence_interval(1 - LEVEL) if error else (value, value)
        return cls(value, error, test.df, interval)

    def p_inside(self, low: float, high: float) -> float:
        """Below a level exactly when that level's interval lies in the range."""
        return self._p(min(self.value - low, high - self.value))

    def p_outside(self, low: float, high: float) -> float:
        return self._p(max(low - self.value, self.value - high))

    def _p(self, distance: float) -> float:
        if distance <= 0:
            return 1.0
        return float(2 * stats.t.sf(distance / self.error, self.freedom)) if self.error else 0.0

    def __str__(self) -> str:
        value, low, high = (round(x, 2) + 0.0 for x in (self.value, *self.interval))
        return f"{value:.2f} [{low:.2f}, {high:.2f}]"


def within(label: str, sample: np.ndarray, low: float, high: float = math.inf) -> Check:
    """The mean lies in a range."""
    if len(sample) < LEAST_SAMPLE:
        return _too_few(label, sample)
    mean = _Mean.of(sample)
    return Check(label, str(mean), mean.p_inside(low, high), mean.p_outside(low, high))


def gap(label: str, first: np.ndarray, second: np.ndarray, least: float) -> Check:
    """The first mean, less the second, is at least `least`."""
    if min(len(first), len(second)) < LEAST_SAMPLE:
        return _too_few(label, first, second)
    mean = _Mean.of(first, second)
    text = f"{first.mean():.2f} − {second.mean():.2f} = {mean}"
    return Check(label, text, mean.p_inside(least, math.inf), mean.p_outside(least, math.inf))


def ahead(label: str, first: np.ndarray, second: np.ndarray) -> Check:
    """The first is higher, both in its mean and by the rank-sum test."""
    if min(len(first), len(second)) < LEAST_SAMPLE:
        return _too_few(label, first, second)
    mean, (higher, p) = _Mean.of(first, second), _rank_sum(first, second)
    return Check(
        label,
        f"{first.mean():.2f} vs {second.mean():.2f}, {_p(p)}",
        support=p if higher and mean.value > 0 else 1.0,
        against=p if not higher and mean.value < 0 else 1.0,
        tied=mean.p_inside(-TIE, TIE),
    )


def alike(label: str, first: np.ndarray, second: np.ndarray) -> Check:
    """The payoffs are within the margin. If that isn't shown, the rank-sum test speaks against."""
    if min(len(first), len(second)) < LEAST_SAMPLE:
        return _too_few(label, first, second)
    mean, (_, p) = _Mean.of(first, second), _rank_sum(first, second)
    text = f"{first.mean():.2f} − {second.mean():.2f} = {mean}, {_p(p)}"
    return Check(label, text, mean.p_inside(-PAYOFF_MARGIN, PAYOFF_MARGIN), p)


def share(label: str, hits: Sequence[bool] | np.ndarray, low: float, high: float = 1.0) -> Check:
    """The share of hits lies in a range, by Clopper and Pearson's exact interval."""
    count, n = int(sum(hits)), len(hits)
    if n < LEAST_SAMPLE:
        return Check(label, f"{count} of {n}, too few" if n else "no data")
    least, most = stats.binomtest(count, n).proportion_ci(1 - LEVEL)
    inside = max(
        stats.binom.sf(count - 1, n, low) if low > 0 else 0,
        stats.binom.cdf(count, n, high) if high < 1 else 0,
    )
    outside = min(stats.binom.cdf(count, n, low), stats.binom.sf(count - 1, n, high))
    text = f"{count} of {n} [{least:.0%}, {most:.0%}]"
    return Check(label, text, min(1.0, 2 * float(inside)), min(1.0, 2 * float(outside)))


def as_often(label: str, hits: Sequence[bool] | np.ndarray, count: int, of: int) -> Check:
    """The share is within the margin of the paper's. Fisher's exact test speaks against."""
    near = share(label, hits, max(0, count / of - SHARE_MARGIN), min(1, count / of + SHARE_MARGIN))
    if len(hits) < LEAST_SAMPLE:
        return near
    ours = int(sum(hits))
    p = float(stats.fisher_exact([[ours, len(hits) - ours], [count, of - count]]).pvalue)
    return Check(label, f"{near.measured}, {_p(p)}", near.support, p)


def outcomes(checks: Sequence[Check], allowance: float = 1.0) -> list[str]:
    """Each check's own verdict, or "tied". One of many is refuted only at Bonferroni's level.

    allowance: how many times larger the variance of a mean may be than its sample says.
    """

    def shown(p: float, level: float) -> bool:
        return bool(p < 2 * stats.norm.sf(stats.norm.isf(level / 2) * math.sqrt(allowance)))

    def outcome(check: Check) -> str:
        if shown(check.support, LEVEL):
            return "holds"
        if shown(check.tied, LEVEL):
            return "tied"
        return "differs" if shown(check.against, LEVEL / len(checks)) else "undecided"

    return [outcome(check) for check in checks]


def verdict(found: Sequence[str], most: bool = False) -> str:
    """Whether all outcomes hold, ties aside, or with `most`, more than half of them."""
    if most:
        if 2 * found.count("holds") > len(found):
            return "holds"
        return "differs" if 2 * found.count("differs") >= len(found) else "undecided"
    if "differs" in found or set(found) == {"tied"}:
        return "differs"
    return "undecided" if "undecided" in found else "holds"


def _rank_sum(first: np.ndarray, second: np.ndarray) -> tuple[bool, float]:
    if np.ptp(np.concatenate([first, second])) == 0:
        return False, 1.0
    test = stats.mannwhitneyu(first, second)
    return bool(test.statistic > len(first) * len(second) / 2), float(test.pvalue)


def _p(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def _too_few(label: str, *samples: np.ndarray) -> Check:
    if not all(map(len, samples)):
        return Check(label, "no data")
    means = " vs ".join(f"{sample.mean():.2f} (n = {len(sample)})" for sample in samples)
    return Check(label, f"{means}, too few")
