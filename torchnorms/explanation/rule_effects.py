"""What becomes of the payoff when one rule is dropped, or its amount changed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from torchnorms.explanation.player import LifetimePlayer
from torchnorms.model.norm import Norm, Rule
from torchnorms.model.statistics import Estimate

KEPT_GAIN = 0.9  # a changed norm works if it keeps this share of the gain over no norm
COARSE = 10  # sizes tried for each rule beside 0, closer together near it
NEARBY = (0.5, 1.5)  # and these multiples of its own
FINE = 3  # and then between the two on either side of each end of its range
SIZES_PER_RULE = 1 + COARSE + len(NEARBY) + 2 * FINE

Payoffs = dict[float, np.ndarray]  # by the size of a rule's amount: [seeds]


class WorkingRange(NamedTuple):
    """The run of tried sizes, around the rule's own, at which the norm works.

    The ends' intervals reach from where it surely works to where it surely does not, at 95%.
    """

    low: float
    high: float
    low_ci95: tuple[float, float]
    high_ci95: tuple[float, float]


@dataclass(frozen=True)
class RuleEffect:
    loss: Estimate  # of payoff without the rule, seed by seed
    payoffs: dict[float, Estimate]  # by the size of its amount, rising from 0
    works: WorkingRange | None  # None if the norm is not clearly better than no norm


def vary_rules(
    player: LifetimePlayer, norm: Norm, seeds: Sequence[int], reached: Callable[[float], None]
) -> dict[Rule, RuleEffect]:
    """The rules whose loss costs most come first."""
    if not norm.rules:
        return {}
    tried = []
    for rule in norm.rules:
        spread = player.config.evolution.max_amount * np.linspace(0, 1, COARSE + 1) ** 2
        sizes = np.append(spread, np.multiply(NEARBY, abs(rule.amount)))
        tried += [(rule, size) for size in _rounded(sizes)]
    matrices = [norm.matrix, 0 * norm.matrix, *(_changed(norm, *change) for change in tried)]
    whole, none, *others = _played(player, matrices, seeds, lambda share: reached(0.6 * share))
    curves: dict[Rule, Payoffs] = {rule: {abs(rule.amount): whole} for rule in norm.rules}
    for (rule, size), payoff in zip(tried, others, strict=True):
        curves[rule][size] = payoff

    enough = none + KEPT_GAIN * (whole - none)
    gains = _bounds(whole - none)[0] > 0
    tried = [(r, size) for r in curves if gains for size in _near_ends(r, curves[r], enough)]
    matrices = [_changed(norm, *change) for change in tried]
    others = list(_played(player, matrices, seeds, lambda share: reached(0.6 + 0.4 * share)))
    for (rule, size), payoff in zip(tried, others, strict=True):
        curves[rule][size] = payoff

    variations = {
        rule: RuleEffect(
            Estimate.of(whole - curve[0]),
            {size: Estimate.of(curve[size]) for size in sorted(curve)},
            working_range(abs(rule.amount), curve, enough) if gains else None,
        )
        for rule, curve in curves.items()
    }
    return dict(sorted(variations.items(), key=lambda item: -item[1].loss.mean))


def working_range(own: float, curve: Payoffs, enough: np.ndarray) -> WorkingRange:
    sizes = sorted(curve)
    margins = np.array([_bounds(curve[size] - enough) for size in sizes])
    sure, works, possible = (margins >= 0).T
    # A size that is only in doubt, between two that work, is taken for noise.
    works[1:-1] |= possible[1:-1] & works[:-2] & works[2:]
    surely, likely, possibly = (_run(one, sizes.index(own)) for one in (sure, works, possible))
    return WorkingRange(
        sizes[likely[0]],
        sizes[likely[1]],
        (sizes[max(possibly[0] - 1, 0)], sizes[surely[0]]),
        (sizes[surely[1]], sizes[min(possibly[1] + 1, len(sizes) - 1)]),
    )


def _run(works: np.ndarray, own: int) -> tuple[int, int]:
    """The first and last index of the unbroken run around `own`."""
    fails = np.flatnonzero(~works)
    return max(fails[fails < own], default=-1) + 1, min(fails[fails > own], default=len(works)) - 1


def _bounds(samples: np.ndarray) -> tuple[float, float, float]:
    estimate = Estimate.of(samples)
    low, high = estimate.ci95 or (estimate.mean, estimate.mean)
    return low, estimate.mean, high


def _near_ends(rule: Rule, curve: Payoffs, enough: np.ndarray) -> list[float]:
    sizes, works = sorted(curve), working_range(abs(rule.amount), curve, enough)
    gaps = sizes.index(works.low) - 1, sizes.index(works.high)
    between = [
        np.linspace(sizes[g], sizes[g + 1], FINE + 2)[1:-1] for g in gaps if 0 <= g < len(sizes) - 1
    ]
    return [size for size in _rounded(np.ravel(between)) if size not in curve]


def _rounded(sizes: np.ndarray) -> list[float]:
    """So that a size that is printed is one that was tried."""
    return sorted({float(f"{size:.3g}") for size in sizes})


def _changed(norm: Norm, rule: Rule, size: float) -> np.ndarray:
    matrix = norm.matrix.copy()
    entry = norm.roles.index(rule.actor), norm.roles.index(rule.target)
    matrix[entry] = np.copysign(size, rule.amount)
    return matrix


def _played(
    player: LifetimePlayer,
    matrices: list[np.ndarray],
    seeds: Sequence[int],
    reached: Callable[[float], None],
) -> np.ndarray:
    """[norms, seeds]: the payoffs."""
    norms, payoffs = np.array(matrices), np.empty((len(matrices), len(seeds)))
    batches = player.config.evaluator().batches(len(norms), len(seeds)) if matrices else []
    for done, (some, slots) in enumerate(batches, 1):
        payoffs[some, slots] = player.play(
            norms[some], seeds[slots], payoff_only=True
        ).payoff.numpy()
        reached(done / len(batches))
    return payoffs
