"""When in a lifetime each rule is applied."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from torchnorms.experiment.measures.survival import Survival, fates_of
from torchnorms.explanation.player import LifetimePlayer
from torchnorms.explanation.watching import edge_numbers, watch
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
    fates: dict[str, np.ndarray] = defaultdict(lambda: np.empty(rates.shape[2:]))
    for _, slots in player.evaluator.batches(1, len(seeds)):
        some, state = seeds[slots], None
        stride = max(1, COUNTS_AT_ONCE // (len(some) * (roles**2 + edge_numbers(player))))
        for number, steps in enumerate(parts):
            for first in steps[::stride]:
                until = min(first + stride - 1, steps[-1])
                lives, _, applied = watch(player, norm.matrix[None], some, until, state)
                state, counts = lives.state, applied[0, :, 0]
                rate = counts / (config.topology.cells * len(steps))
                rates[:, :, number, slots] += np.moveaxis(rate, 0, -1)
            for name, values in fates_of(lives, steps[-1]).items():
                fates[name][number, slots] = values[0]
    each = zip(parts, fates["survived"] > 0, fates["payoff_while_alive"], strict=True)
    survivals = {steps: Survival(config.game, *fate) for steps, *fate in each}
    index = norm.roles.index
    return {r: timing_of(survivals, rates[index(r.actor), index(r.target)]) for r in norm.rules}


def stretches(steps: int, window: int) -> list[range]:
    """Up to steps 10, 30, 100, 300 and so on, counted from 1, and then the payoff's window."""
    before = max(steps - window, 0)
    round_steps = (first * 10**power for power in range(1, 10) for first in (1, 3))
    ends = sorted({0, *(end for end in round_steps if 1.5 * end <= before), before, steps})
    return [range(low + 1, high + 1) for low, high in pairwise(ends)]


def timing_of(survivals: dict[range, Survival], rates: np.ndarray) -> Timing:
    """`survivals` are those at each stretch's end, and `rates` is [stretches, seeds]."""
    by_seed = dict(zip(survivals, rates, strict=True))
    applied = {steps: survivals[steps].rate(own) for steps, own in by_seed.items()}
    if not rates.any():
        return Timing(applied, None)
    top = max(applied, key=lambda steps: applied[steps].mean)

    def seldom(steps: range) -> bool:
        less = Estimate.of_difference(by_seed[top] - by_seed[steps], applied[top], applied[steps])
        return applied[steps].mean < SELDOM * applied[top].mean and less.mean > less.margins[0]

    busy = [steps for steps in applied if not seldom(steps)]
    return Timing(applied, range(busy[0].start, busy[-1].stop))
