"""A mean over independent replicates, with its interval. docs/intervals.md gives the methods."""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

TAIL = 0.025  # on each side of an interval


@dataclass(frozen=True)
class Estimate:
    mean: float
    sd: float | None  # None, like the interval, from a single replicate
    n: int
    ci95: tuple[float, float] | None
    survived: float | None = None  # the share of lifetimes; None where none can collapse

    @classmethod
    def of(cls, samples: Any) -> "Estimate":
        """With Student's t interval."""
        values = np.array(samples, np.float64).ravel()
        mean, n = float(values.mean()), len(values)
        if n < 2:
            return cls(mean, None, n, None)
        half = _t_quantile(n, TAIL) * (sd := float(values.std(ddof=1))) / n**0.5
        return cls(mean, sd, n, (mean - half, mean + half))

    @classmethod
    def with_collapses(cls, samples: Any, survived: Any, unseen_survivor: float = 0) -> "Estimate":
        """Of an amount that a collapse takes to 0, allowing for collapses that were not seen.

        The Clopper–Pearson bounds on the share that survives, and the t intervals within the
        survivors and within the rest, are added in quadrature on each side.

        unseen_survivor: what a survivor is taken to get if the sample has none.
        """
        values, alive = np.asarray(samples, np.float64), np.asarray(survived, bool)
        n, share = len(values), float(alive.mean())
        kept = float(values[alive].mean()) if share else unseen_survivor
        # One that collapses inside the window keeps a part, but the next may keep nothing.
        lost = kept - float(values[~alive].mean()) if 0 < share < 1 else kept
        at_stake = max(kept, lost, key=abs)
        shifts = sorted((bound - share) * at_stake for bound in _share_bounds(int(alive.sum()), n))
        noise = [t_margin(v) * len(v) / n for v in (values[alive], values[~alive]) if len(v) > 1]
        below, above = (math.hypot(shift, *noise) for shift in shifts)
        return cls.of(values)._with(below, above, share)

    @classmethod
    def of_bounded(cls, samples: Any, survived: Any, most: float) -> "Estimate":
        """Of an amount from 0 to `most`, anywhere in which a fate that was not seen may put it."""
        found = cls.with_collapses(samples, survived)
        if found.survived in (0, 1):
            unseen, noise = _share_bounds(0, found.n)[1], cls.of(samples).half_width
            below, above = (math.hypot(unseen * (end - found.mean), noise) for end in (0, most))
            found = found._with(below, above, found.survived)
        return found.within(0, most)

    @classmethod
    def of_share(cls, samples: Any) -> "Estimate":
        """Of shares from 0 to 1, which a lifetime that was not seen may take to either end.

        Each bound is Gaffke's: a quantile of the mean, under uniformly random weights, of the
        samples and one more at that end. It is read off the beta distribution of the same range,
        mean and variance, and so is exactly Clopper and Pearson's where all samples are 0 or 1.
        """
        values = np.array(samples, np.float64).ravel()
        interval = _least_share(values), 1 - _least_share(1 - values)
        return dataclasses.replace(cls.of(values), ci95=interval)

    @classmethod
    def of_difference(cls, differences: Any, first: "Estimate", second: "Estimate") -> "Estimate":
        """`differences` are the samples of `first` minus those of `second`, seed by seed.

        Where either can collapse, their margins are combined as Newcombe does. A correlation
        counts only if it widens the interval: an unseen collapse may strike one side alone.
        """
        paired = cls.of(differences)
        if first.survived is None and second.survived is None:
            return paired
        opposed = 0.0  # minus the correlation
        if first.sd and second.sd and paired.sd:
            excess = paired.sd**2 - first.sd**2 - second.sd**2
            opposed = min(max(excess / (2 * first.sd * second.sd), 0), 1)
        sides = zip(first.margins, reversed(second.margins), strict=True)
        below, above = (math.sqrt(a * a + b * b + 2 * opposed * a * b) for a, b in sides)
        return paired._with(below, above, None)

    @classmethod
    def of_mean(
        cls, samples: Any, parts: Sequence["Estimate"], is_payoff: bool = True
    ) -> "Estimate":
        """Where `samples` average to the mean of `parts`, which may all miss the same rare cases.

        A payoff's only rare case is a collapse.
        """
        plain = cls.of(samples)
        is_safe = all(part.survived is None for part in parts)
        if is_safe and is_payoff:
            return plain
        below, above = np.maximum(np.mean([part.margins for part in parts], 0), plain.half_width)
        shares = [1 if part.survived is None else part.survived for part in parts]
        return plain._with(float(below), float(above), None if is_safe else float(np.mean(shares)))

    @classmethod
    def of_least(cls, parts: Sequence["Estimate"]) -> "Estimate":
        """Of the lowest of several means.

        The lowest lower end fails only if the truly lowest part's does. Any of the upper ends may
        fail, so their margins are widened to share the tail among them, as Bonferroni does.
        """
        least = min(parts, key=lambda part: part.mean)
        if least.ci95 is None:
            return least
        wider = _t_quantile(least.n, TAIL / len(parts)) / _t_quantile(least.n, TAIL)
        high = min(part.mean + wider * part.margins[1] for part in parts)
        return dataclasses.replace(least, ci95=(min(part.ends[0] for part in parts), high))

    def within(self, least: float, most: float) -> "Estimate":
        """Without the values that the mean cannot have. Student's interval is left whole."""
        if self.survived is None:
            return self
        below, above = np.clip((self.mean - least, most - self.mean), 0, self.margins)
        return self._with(float(below), float(above), self.survived)

    def _with(self, below: float, above: float, survived: float | None) -> "Estimate":
        interval = self.ci95 and (self.mean - below, self.mean + above)
        return dataclasses.replace(self, ci95=interval, survived=survived)

    @property
    def ends(self) -> tuple[float, float]:
        """Of the interval; both are the mean if there is none."""
        return self.ci95 or (self.mean, self.mean)

    @property
    def margins(self) -> tuple[float, float]:
        """How far the interval reaches below and above the mean; 0 if there is none."""
        return self.mean - self.ends[0], self.ends[1] - self.mean

    @property
    def half_width(self) -> float:
        """The longer of the margins."""
        return max(self.margins)

    @property
    def symmetric(self) -> bool:
        return math.isclose(*self.margins, abs_tol=1e-12 * abs(self.mean))

    def in_short(
        self,
        mean: Callable[[float], str] = "{:.2f}".format,
        margin: Callable[[float], str] | None = None,
        unit: str = "",
    ) -> str:
        """As in "3.71 ± 0.05", or "3.71 (3.40 to 3.75)" if the interval is longer on one side.

        mean, margin: how the mean is written, and the interval's numbers if they differ.
        """
        said, margin = mean(self.mean), margin or mean
        if self.ci95 is None:
            return said + unit
        if self.symmetric:
            return f"{said} ± {margin(self.half_width)}{unit}"
        return f"{said}{unit} ({margin(self.ci95[0])} to {margin(self.ci95[1])})"

    def as_share(self) -> str:
        """As in "87% (80% to 91%)"."""
        return self.in_short(percentage, "{:.0%}".format)

    def __str__(self) -> str:
        said = f"95% interval {self.ci95[0]:.2f} to {self.ci95[1]:.2f}, " if self.ci95 else ""
        survived = "" if self.survived is None else f", {percentage(self.survived)} survived"
        return f"{self.mean:.2f} ({said}n = {self.n}{survived})"


def t_margin(values: np.ndarray, tail: float = TAIL) -> float:
    """Half of Student's interval for the mean of two values or more."""
    return _t_quantile(len(values), tail) * float(values.std(ddof=1)) / len(values) ** 0.5


@functools.cache
def _t_quantile(n: int, tail: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(n - 1, 1 - tail))


def _share_bounds(count: int, n: int) -> tuple[float, float]:
    """Clopper and Pearson's."""
    from scipy.special import betaincinv

    low = betaincinv(count, n - count + 1, TAIL) if count else 0
    high = betaincinv(count + 1, n - count, 1 - TAIL) if count < n else 1
    return float(low), float(high)


def _least_share(shares: np.ndarray) -> float:
    from scipy.special import betaincinv

    if not (most := shares.max()):
        return 0.0
    extended = np.append(shares, 0) / most
    mean, variance = extended.mean(), extended.var() / (len(extended) + 1)
    weight = mean * (1 - mean) / variance - 1
    return float(most * betaincinv(mean * weight, (1 - mean) * weight, TAIL))


def gini(incomes: np.ndarray) -> np.ndarray:
    """Over the last axis: 0 if all have the same, even nothing, and near 1 if one has all.

    It is the sum of |a - b| over pairs, divided by n times the sum of |a|,
    which keeps it below 1 where some are in debt.
    """
    agents, total = incomes.shape[-1], abs(incomes).sum(-1)
    gaps = (np.sort(incomes) * np.arange(1 - agents, agents, 2)).sum(-1)
    return np.maximum(gaps, 0) / (agents * np.where(total > 0, total, 1))


def percentage(share: float) -> str:
    """With as many decimals as it takes to say 0% only of none, and 100% only of all."""
    nearest = min(share, 1 - share)
    return f"{share:.{max(0, math.ceil(-math.log10(nearest)) - 2) if nearest > 0 else 0}%}"
