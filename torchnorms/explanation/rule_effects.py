"""What becomes of the payoff when one rule is dropped, or its amount changed."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from torchnorms.experiment.player import LifetimePlayer, Measured
from torchnorms.model.norm import Norm
from torchnorms.model.rules import Rule
from torchnorms.model.statistics import Estimate

KEPT_GAIN = 0.9  # a changed norm works if it keeps this share of the gain over no norm
COARSE = 10  # sizes tried for each rule beside 0, closer together near it
NEARBY = (0.5, 1.5)  # and these multiples of its own
FINE = 3  # and then between the two on either side of each end of its range
SIZES_PER_RULE = 1 + COARSE + len(NEARBY) + 2 * FINE

Payoffs = dict[float, np.ndarray]  # by the size of a rule's amount: [seeds]
Estimates = dict[float, Estimate]  # of those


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
    player: LifetimePlayer,
    norm: Norm,
    seeds: Sequence[int],
    largest: float,
    reached: Callable[[float], None],
) -> dict[Rule, RuleEffect]:
    """At sizes up to `largest`. The rules whose loss costs most come first."""
    curves: dict[Rule, Payoffs] = {rule: {} for rule in norm.rules}
    found: dict[Rule, Estimates] = {rule: {} for rule in norm.rules}

    def play(tried: list[tuple[Rule, float]], more: list[Norm | None], done: float) -> Measured:
        norms = [*(norm.resized(*change) for change in tried), *more]
        (lives,) = player.measure(
            norms, seeds, payoff_only=True, reached=lambda share: reached(done + share / 2)
        )
        for n, (rule, size) in enumerate(tried):
            curves[rule][size], found[rule][size] = lives.arrays["payoff"][n], lives.payoff(n)
        return lives

    sizes = {rule: _first_sizes(rule, largest) for rule in norm.rules}
    lives = play([(rule, size) for rule in sizes for size in sizes[rule]], [norm, None], 0)
    (whole, none), of_whole = lives.arrays["payoff"][-2:], lives.payoff(-2)
    for rule in norm.rules:
        curves[rule][abs(rule.amount)], found[rule][abs(rule.amount)] = whole, of_whole
    enough = none + KEPT_GAIN * (whole - none)
    gains = lives.lead(-2, -1).ends[0] > 0
    finer = [(r, size) for r in curves for size in _near_ends(r, curves[r], enough, found[r])]
    if gains and finer:
        play(finer, [], 0.5)

    variations = {
        rule: RuleEffect(
            Estimate.of_difference(whole - curve[0], of_whole, found[rule][0]),
            dict(sorted(found[rule].items())),
            working_range(abs(rule.amount), curve, enough, found[rule]) if gains else None,
        )
        for rule, curve in curves.items()
    }
    return dict(sorted(variations.items(), key=lambda item: -item[1].loss.mean))


def _first_sizes(rule: Rule, largest: float) -> list[float]:
    """A share of a quantity goes up to the whole of it."""
    top = 1 if rule.clause and rule.clause.per else largest
    spread = top * np.linspace(0, 1, COARSE + 1) ** 2
    return _rounded([*spread, *np.multiply(NEARBY, abs(rule.amount))])


def working_range(own: float, curve: Payoffs, enough: np.ndarray, found: Estimates) -> WorkingRange:
    """`enough` is mostly the payoff at the rule's own size, and is taken to be as uncertain."""
    sizes = sorted(curve)
    leads = [Estimate.of_difference(curve[s] - enough, found[s], found[own]) for s in sizes]
    sure, works, possible = np.transpose([(d.ends[0], d.mean, d.ends[1]) for d in leads]) >= 0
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


def _near_ends(rule: Rule, curve: Payoffs, enough: np.ndarray, found: Estimates) -> list[float]:
    sizes, works = sorted(curve), working_range(abs(rule.amount), curve, enough, found)
    gaps = sizes.index(works.low) - 1, sizes.index(works.high)
    between = [
        np.linspace(sizes[g], sizes[g + 1], FINE + 2)[1:-1] for g in gaps if 0 <= g < len(sizes) - 1
    ]
    return [size for size in _rounded(np.ravel(between)) if size not in curve]


def _rounded(sizes: Iterable[float]) -> list[float]:
    """So that a size that is printed is one that was tried."""
    return sorted({float(f"{size:.3g}") for size in sizes})
