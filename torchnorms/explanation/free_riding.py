"""Whether a norm survives free riders, which of its rules tempt them, and how its mirror fares."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch

from torchnorms.base.errors import log
from torchnorms.engines.results.lifetimes import State
from torchnorms.experiment.player import Arrays, LifetimePlayer, Segment, up_to
from torchnorms.model.norm import Norm
from torchnorms.model.rivals import Rivals
from torchnorms.model.rules import Rule
from torchnorms.model.statistics import Estimate

SHARE = 0.1  # of free riders at the start
EXCHANGES = 60  # at least; a payoff follows its free riders slowly
EXCHANGES_IN_A_LIFETIME = 10  # a short lifetime's come sooner than usual, to make as many
POINTS = 10  # of the curve of their share
NEVER = 2**31 - 1  # as an interval


class AmongRiders(NamedTuple):
    """One norm among free riders."""

    norm: Norm
    shares: dict[int, Estimate]  # of free riders, by the steps played; the last is the end
    died_out: int  # the lifetimes that end with no free rider
    took_over: int  # and those that end with nobody else
    payoff: Estimate
    alone: Estimate  # the payoff of lifetimes as long, with no free riders
    loss: Estimate  # `alone` less `payoff`, seed by seed

    @property
    def share(self) -> Estimate:
        return self.shares[max(self.shares)]


class Mirror(NamedTuple):
    trial: AmongRiders
    gain: Estimate  # in payoff over the norm itself, both among free riders
    gain_alone: Estimate  # both with none


@dataclass(frozen=True)
class FreeRiding:
    start: float  # the share of free riders, and what chance alone would leave it at on average
    interval: int  # between exchanges of norms
    steps: int
    trial: AmongRiders
    mirror: Mirror | None  # None if the norm has no reward
    costs: dict[Rule, Estimate]  # how much more those earn who skip one rule than its enforcers


def try_free_riders(player: LifetimePlayer, norm: Norm, seeds: Sequence[int]) -> FreeRiding | None:
    """The setting's own rivals play no part. None if there is only one agent."""
    cells, own = player.setting.topology.cells, player.setting.steps
    if cells < 2:
        return None
    start = max(1, round(SHARE * cells)) / cells
    interval = min(Rivals.interval, math.ceil(own / EXCHANGES_IN_A_LIFETIME))
    costs, steps = _costs(player, norm, seeds, start), max(own, EXCHANGES * interval)
    among = player.among(Rivals(shares=start, interval=interval))
    try:
        trials = _trials(among, norm, seeds, interval, steps)
    except Exception as error:  # a table by step may end, or a stock overflow
        if steps == own:
            raise
        log.warning(
            f"The game cannot be played for {steps:,} steps ({type(error).__name__}), so free "
            f"riders get only its own {own:,}."
        )
        steps, trials = own, _trials(among, norm, seeds, interval, own)
    return FreeRiding(start, interval, steps, *trials, costs)


def _trials(
    player: LifetimePlayer, norm: Norm, seeds: Sequence[int], interval: int, steps: int
) -> tuple[AmongRiders, Mirror | None]:
    # Each norm among free riders, and then with none: one setting, which is traced and played once.
    norms = [one for one in dict.fromkeys([norm, norm.mirrored()]) for _ in range(2)]

    def start(some: slice, seeds: Sequence[int]) -> State:
        held = np.multiply.outer([1, 0, 1, 0][: len(norms)][some], player.first_held(seeds))
        return State(rivals={"held": torch.from_numpy(held)})

    every = interval * math.ceil(steps / interval / POINTS)
    pauses = [*range(every, steps - player.setting.learning.window + 1, every), steps]
    parts = player.measure(norms, seeds, stretches=up_to(pauses), start=start)
    end, shares = parts[-1], [part.arrays["norm_shares"][..., 1] for part in parts]

    def trial(row: int) -> AmongRiders:
        curve = {step: Estimate.of_share(s[row]) for step, s in zip(pauses, shares, strict=True)}
        died_out, took_over = (int((shares[-1][row] == share).sum()) for share in (0, 1))
        paid = end.payoff(row), end.payoff(row + 1), end.lead(row + 1, row)
        return AmongRiders(norms[row], curve, died_out, took_over, *paid)

    return trial(0), Mirror(trial(2), end.lead(2, 0), end.lead(3, 1)) if norms[2:] else None


def _costs(
    player: LifetimePlayer, norm: Norm, seeds: Sequence[int], share: float
) -> dict[Rule, Estimate]:
    """Over a whole lifetime in which nobody copies a norm. In the first, nobody skips a rule."""

    def lead(segment: Segment) -> Arrays:
        state: Any = segment.lives.state
        skips = state.rivals["held"].numpy() == 0
        payoffs = state.life_sum.numpy().astype(np.float64) / player.setting.steps
        return {"lead": payoffs.mean(-1, where=skips) - payoffs.mean(-1, where=~skips)}

    # Those who skip a rule are the residents, so that one setting, traced once, serves all rules.
    among = player.among(Rivals(norms=[norm], shares=1 - share, interval=NEVER))
    (found,) = among.measure([norm, *map(norm.without, norm.rules)], seeds, lead)
    leads = found.arrays["lead"]
    return {
        rule: found.survival(row).amount(controlled(leads[row], leads[0]))
        for row, rule in enumerate(norm.rules, 1)
    }


def controlled(leads: np.ndarray, control: np.ndarray) -> np.ndarray:
    """Less what follows the control: the same agents' lead when they skip nothing, of mean 0.

    Each lifetime's slope is fitted on the others, so that the mean stays unbiased.
    """
    if len(leads) < 3:
        return leads - control

    def spread(a: np.ndarray) -> np.ndarray:  # of the others, jointly with their control
        both = a * control
        return both.sum() - both - (a.sum() - a) * (control.sum() - control) / (len(a) - 1)

    own = spread(control)
    slopes = np.divide(spread(leads), own, out=np.ones_like(own), where=own > 0)
    return leads - slopes.clip(0, 1) * control
