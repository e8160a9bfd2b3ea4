"""When in a lifetime each rule is applied."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from torchnorms.experiment.measures.survival import Survival
from torchnorms.experiment.player import Arrays, LifetimePlayer, Segment, up_to
from torchnorms.explanation.sanctions import sanction_histories, sanction_sums
from torchnorms.model.clauses import names_of
from torchnorms.model.norm import Norm
from torchnorms.model.rules import Rule
from torchnorms.model.statistics import Estimate

ROUND_STEPS = [first * 10**power for power in range(1, 10) for first in (1, 3)]
SELDOM = 0.25  # of the busiest stretch's rate


class Timing(NamedTuple):
    applied: dict[range, Estimate]  # times per agent and step, by stretch; the window is last
    busy: range | None  # the steps outside which it is seldom applied; None if it never is


def time_rules(player: LifetimePlayer, norm: Norm, seeds: Sequence[int]) -> dict[Rule, Timing]:
    setting, names = player.setting, names_of(player.setting.with_clauses(norm.clauses).clauses)

    def applied(segment: Segment) -> Arrays:
        if not setting.rivals:  # the engine's own count is quicker
            return {"applied": segment.history["sanctions"].sum(2)}
        return {"applied": sanction_sums(player.program, segment)["applied"][:, :, 0]}

    watch = sanction_histories(setting) if setting.rivals else ["sanctions"]
    periods = stretches(setting.steps, setting.learning.window)
    parts = player.measure([norm], seeds, applied, periods, watch=watch)
    survivals, cells = {part.steps: part.survival(0) for part in parts}, setting.topology.cells
    rates: Any = np.array([part.arrays["applied"][0] / (cells * len(part.steps)) for part in parts])
    return {r: timing_of(survivals, rates[..., *norm.entry(r, names)]) for r in norm.rules}


def stretches(steps: int, window: int) -> list[range]:
    """Up to steps 10, 30, 100, 300 and so on, counted from 1, and then the payoff's window."""
    before = max(steps - window, 0)
    ends = {*(end for end in ROUND_STEPS if 1.5 * end <= before), before, steps}
    return up_to(sorted(ends - {0}))


def timing_of(survivals: dict[range, Survival], rates: np.ndarray) -> Timing:
    """`survivals` are those at each stretch's end, and `rates` is [stretches, seeds]."""
    by_seed = dict(zip(survivals, rates, strict=True))
    found = {steps: survivals[steps].rate(own) for steps, own in by_seed.items()}
    if not rates.any():
        return Timing(found, None)
    top = max(found, key=lambda steps: found[steps].mean)

    def seldom(steps: range) -> bool:
        less = Estimate.of_difference(by_seed[top] - by_seed[steps], found[top], found[steps])
        return found[steps].mean < SELDOM * found[top].mean and less.mean > less.margins[0]

    busy = [steps for steps in found if not seldom(steps)]
    return Timing(found, range(busy[0].start, busy[-1].stop))
