"""The checks that claims are made of, and the rule that turns them into a verdict.

A check has two-sided p-values: one that shows what it says, and one that speaks against it.
Failing to find a difference shows nothing: sameness needs a margin.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from torchnorms.paper.claims.samples import Mean, Sample, p_of_means, rank_test
from torchnorms.paper.sizes import Size

LEVEL = 0.05
LEAST_SAMPLE = 8  # fewer values can agree exactly by chance, and so give an interval of no width
TIE = 0.02  # means that are shown to be this close, as a share of the larger, have no order
SIMILAR = 0.1  # payoffs that are this close, as a share, are similar
RULES_MARGIN = 0.5  # the paper gives rule counts in halves
MANY = 0.25  # the share of runs that parts the paper's "a few" from its "many"

Hits = Sequence[bool] | np.ndarray


class Check(NamedTuple):
    label: str
    measured: str
    support: float = 1.0
    against: float = 1.0
    tied: float = 1.0
    part: str = ""  # of a claim that says several things, none of which may rest on ties alone


def within(label: str, sample: np.ndarray, low: float, high: float = math.inf) -> Check:
    """The mean lies in a range."""
    if len(sample) < LEAST_SAMPLE:
        return _too_few(label, Sample(sample))
    mean = Mean.of(sample)
    outside = min(mean.p_below(low), mean.p_above(high))
    return Check(label, str(mean), mean.p_inside(low, high), outside)


def ahead(label: str, first: Sample, second: Sample) -> Check:
    """The first mean is higher."""
    if min(len(first), len(second)) < LEAST_SAMPLE:
        return _too_few(label, first, second)
    tied = _p_close(first, second, TIE)
    if tied < LEVEL:
        return Check(label, f"{_means(first, second)}, tied", tied=tied)
    p = p_of_means(first, second)
    return _directed(label, f"{_means(first, second)}, {_p(p)}", p, first.mean > second.mean)


def on_balance(label: str, readings: Mapping[str, Check]) -> Check:
    """One reading shows it, and no other speaks against; refuted if the others agree or tie."""
    checks = readings.values()
    measured = " and ".join(f"{name} {check.measured}" for name, check in readings.items())
    if {check.measured for check in checks} == {"no data"}:
        measured = "no data"
    support, against = (min(getattr(c, side) for c in checks) for side in ("support", "against"))
    if max(support, against) < LEVEL:
        measured += ", so the curves cross"
    agreed = max(c.against for c in checks if c.tied >= LEVEL) if against < 1 else 1.0
    return Check(
        label,
        measured,
        support=min(1.0, len(checks) * support) if against >= LEVEL else 1.0,
        against=min(1.0, len(checks) * against) if agreed < LEVEL else 1.0,
        tied=max(check.tied for check in checks),
    )


def keeps_up(label: str, first: Sample, second: Sample) -> Check:
    """The first mean is similar to the second, or higher."""
    if min(len(first), len(second)) < LEAST_SAMPLE:
        return _too_few(label, first, second)
    least = replace(second, values=(1 - SIMILAR) * second.values)
    p = p_of_means(first, least)
    measured = f"{first.mean:.2f} vs {1 - SIMILAR:.0%} of {second.mean:.2f}, {_p(p)}"
    return _directed(label, measured, p, first.mean > least.mean)


def no_difference(label: str, first: Sample, second: Sample, least: int = Size.runs) -> Check:
    """The paper's test finds none, and the means are similar. Refuted if neither is so.

    least: the paper's sample. A smaller one would find no difference more easily than it did.
    """
    size = min(len(first), len(second))
    if size < min(least, LEAST_SAMPLE):
        return _too_few(label, first, second)
    mean, (favour, p) = Mean.of_difference(first, second), rank_test(first, second)
    similar = _p_close(first, second, SIMILAR)
    measured = f"{first.mean:.2f} − {second.mean:.2f} = {mean}"
    if p < LEVEL and (favour - 0.5) * mean.value <= 0:
        return Check(label, f"{measured}, but the ranks point the other way")
    return Check(
        label,
        f"{measured}, ranks {_p(p)}" + (f", fewer than {least} runs" if size < least else ""),
        support=similar if p >= LEVEL and size >= least else 1.0,
        against=p if similar >= LEVEL else 1.0,
    )


def share(label: str, hits: Hits, low: float, high: float = 1.0) -> Check:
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


def as_often(label: str, hits: Hits, count: int, of: int) -> Check:
    """A minority, and from half to twice the paper's share. Fisher's exact test speaks against."""
    minority, ours, n = share(label, hits, 0, 0.5), int(sum(hits)), len(hits)
    if n < LEAST_SAMPLE:
        return minority
    p = float(stats.fisher_exact([[ours, n - ours], [count, of - count]]).pvalue)
    near = count * n <= 2 * ours * of <= 4 * count * n and n >= of
    return Check(label, f"{minority.measured}, {_p(p)}", minority.support if near else 1.0, p)


def occurs(label: str, hits: Hits) -> Check:
    """There is a hit. Refuted if hits are too rare for the paper to have met one in an example."""
    rare = share(label, hits, LEVEL)
    return rare._replace(support=0.0 if any(hits) and len(hits) >= LEAST_SAMPLE else 1.0)


def outcomes(checks: Sequence[Check], allowance: float = 1.0) -> list[str]:
    """Each check's own verdict, or "tied". One of many is refuted only at Bonferroni's level.

    allowance: how many times larger the variance of a mean may be than its sample says.
    """

    def shown(p: float, level: float) -> bool:
        return bool(p < 2 * special.ndtr(special.ndtri(level / 2) * math.sqrt(allowance)))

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
    if "differs" in found:
        return "differs"
    return "holds" if "holds" in found and "undecided" not in found else "undecided"


def _p_close(first: Sample, second: Sample, closeness: float) -> float:
    margin = closeness * max(abs(first.mean), abs(second.mean), 1e-9)  # two zeros are close
    return Mean.of_difference(first, second).p_inside(-margin, margin)


def _directed(label: str, measured: str, p: float, higher: bool) -> Check:
    return Check(label, measured, p if higher else 1.0, 1.0 if higher else p)


def _means(first: Sample, second: Sample) -> str:
    """Small means get a third decimal, which the life of a pasture that dies early needs."""
    decimals = 3 if 0 < max(abs(first.mean), abs(second.mean)) < 0.2 else 2
    return f"{first.mean:.{decimals}f} vs {second.mean:.{decimals}f}"


def _p(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def _too_few(label: str, *samples: Sample) -> Check:
    if not all(map(len, samples)):
        return Check(label, "no data")
    means = " vs ".join(f"{sample.mean:.2f} (n = {len(sample)})" for sample in samples)
    return Check(label, f"{means}, too few")
