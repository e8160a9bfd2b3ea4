"""When in a lifetime each rule is applied."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from torchnorms.explanation.player import LifetimePlayer
from torchnorms.model.norm import Norm, Rule
from torchnorms.model.statistics import Estimate

COUNTS_AT_ONCE = 2**22  # bounds the memory of one call's history
SELDOM = 0.25  # of the busiest stretch's rate


class Timing(NamedTuple):
    applied: dict[range, Estimate]  # times per agent and step, by stretch; the window is last
    busy: range | None  # the steps outside which it is seldom applied; None if it never is


def time_rules(player: LifetimePlayer, norm: Norm, seeds: Sequence[int]) -> dict[Rule, Timing]:
    if not norm.rules:
        return {}
    config, roles = player.config, len(norm.roles)
    parts = stretches(player.steps, config.learning.window)
    rates = np.zeros((roles, roles, len(parts), len(seeds)))
    for _, slots in config.evaluator().batches(1, len(seeds)):
        some, state = seeds[slots], None
        stride = max(1, COUNTS_AT_ONCE // (len(some) * roles**2))
        for number, steps in enumerate(parts):
            for first in steps[::stride]:
                until = min(first + stride - 1, steps[-1])
                lives = player.play(norm.matrix[None], some, until, state, record=["sanctions"])
                state, counts = lives.state, lives.history["sanctions"].numpy()[0].sum(1)
                rate = counts / (config.topology.cells * len(steps))
                rates[:, :, number, slots] += np.moveaxis(rate, 0, -1)
    index = norm.roles.index
    return {r: timing_of(parts, rates[index(r.actor), index(r.target)]) for r in norm.rules}


def stretches(steps: int, window: int) -> list[range]:
    """Up to steps 10, 30, 100, 300 and so on, counted from 1, and then the payoff's window."""
    before = max(steps - window, 0)
    round_steps = (first * 10**power for power in range(1, 10) for first in (1, 3))
    ends = sorted({0, *(end for end in round_steps if 1.5 * end <= before), before, steps})
    return [range(low + 1, high + 1) for low, high in pairwise(ends)]


def timing_of(parts: list[range], rates: np.ndarray) -> Timing:
    """`rates` is [stretches, seeds]."""
    applied = dict(zip(parts, map(Estimate.of, rates), strict=True))
    if not rates.any():
        return Timing(applied, None)
    means = rates.mean(axis=1)
    shortfalls = map(Estimate.of, rates[means.argmax()] - rates)
    busy = [
        steps
        for steps, mean, shortfall in zip(parts, means, shortfalls, strict=True)
        if mean >= SELDOM * means.max() or shortfall.mean <= shortfall.half_width
    ]
    return Timing(applied, range(busy[0].start, busy[-1].stop))
