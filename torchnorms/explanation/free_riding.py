"""Whether a norm survives free riders, which of its rules tempt them, and how its mirror fares."""

import logging
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch

from torchnorms.engines.results.lifetimes import State
from torchnorms.experiment.measures.survival import Survival, fates_of
from torchnorms.explanation.player import LifetimePlayer
from torchnorms.model.norm import Norm, Rule, stacked
from torchnorms.model.rivals import Rivals
from torchnorms.model.statistics import Estimate

SHARE = 0.1  # of free riders at the start
EXCHANGES = 60  # at least; a payoff follows its free riders slowly
EXCHANGES_IN_A_LIFETIME = 10  # a short lifetime's come sooner than usual, to make as many
POINTS = 10  # of the curve of their share
NEVER = 2**31 - 1  # as an interval


class Trial(NamedTuple):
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
    trial: Trial
    gain: Estimate  # in payoff over the norm itself, both among free riders
    gain_alone: Estimate  # both with none


@dataclass(frozen=True)
class FreeRiding:
    start: float  # the share of free riders, and what chance alone would leave it at on average
    interval: int  # between exchanges of norms
    steps: int
    trial: Trial
    mirror: Mirror | None  # None if the norm has no reward
    costs: dict[Rule, Estimate]  # how much more those earn who skip one rule than its enforcers


def try_free_riders(player: LifetimePlayer, norm: Norm, seeds: Sequence[int]) -> FreeRiding | None:
    """The config's own rivals play no part. None if there is no rule, or only one agent."""
    cells = player.config.topology.cells
    if not norm.rules or cells < 2:
        return None
    start = max(1, round(SHARE * cells)) / cells
    interval = min(Rivals.interval, math.ceil(player.steps / EXCHANGES_IN_A_LIFETIME))
    riders, steps = Rivals(shares=start, interval=interval), max(player.steps, EXCHANGES * interval)
    costs = _costs(player, norm, seeds, start)
    try:
        return FreeRiding(
            start, interval, steps, *_trials(player, norm, seeds, riders, steps), costs
        )
    except Exception as error:  # a table by step may end, or a stock overflow
        if steps == player.steps:
            raise
        logging.getLogger("torchnorms").warning(
            f"The game cannot be played for {steps:,} steps ({type(error).__name__}), so free "
            f"riders get only its own {player.steps:,}."
        )
    trials = _trials(player, norm, seeds, riders, player.steps)
    return FreeRiding(start, interval, player.steps, *trials, costs)


def _trials(
    player: LifetimePlayer, norm: Norm, seeds: Sequence[int], riders: Rivals, steps: int
) -> tuple[Trial, Mirror | None]:
    norms = list(dict.fromkeys([norm, norm.mirrored()]))
    matrices = stacked(norms).repeat(2, axis=0)
    every = riders.interval * math.ceil(steps / riders.interval / POINTS)
    pauses = [*range(every, steps - player.config.learning.window + 1, every), steps]
    found: dict[int | str, np.ndarray] = defaultdict(lambda: np.empty((len(matrices), len(seeds))))
    for slots in _seed_batches(player, len(matrices), seeds):
        held = torch.from_numpy(player.first_held(riders, seeds[slots]))
        # Each norm among free riders, and alone: one setting, which is traced and played once.
        state = State(None, rivals={"held": torch.stack([held, 0 * held] * len(norms))})
        for step in pauses:
            lives = player.play(matrices, seeds[slots], step, state, rivals=riders)
            state, found[step][:, slots] = lives.state, lives.norm_shares.numpy()[..., 1]
        for name, values in ({"payoff": lives.payoff.numpy()} | fates_of(lives, steps)).items():
            found[name][:, slots] = values
    payoffs = list(map(Survival.payoff, _survivals(player, found), found["payoff"]))

    def lead(first: int, second: int) -> Estimate:
        differences = found["payoff"][first] - found["payoff"][second]
        return Estimate.of_difference(differences, payoffs[first], payoffs[second])

    def trial(row: int) -> Trial:
        shares = {step: Estimate.of_share(found[step][row]) for step in pauses}
        died_out, took_over = (int((found[steps][row] == end).sum()) for end in (0, 1))
        paid = payoffs[row], payoffs[row + 1], lead(row + 1, row)
        return Trial(norms[row // 2], shares, died_out, took_over, *paid)

    return trial(0), Mirror(trial(2), lead(2, 0), lead(3, 1)) if norms[1:] else None


def _costs(
    player: LifetimePlayer, norm: Norm, seeds: Sequence[int], share: float
) -> dict[Rule, Estimate]:
    """Over a whole lifetime in which nobody copies a norm. In the first, nobody skips a rule."""
    matrices = stacked([norm, *map(norm.without, norm.rules)])
    # Those who skip a rule are the residents, so that one setting, traced once, serves all rules.
    enforcers = Rivals(norms=[norm], shares=1 - share, interval=NEVER)
    found: dict[str, np.ndarray] = defaultdict(lambda: np.empty((len(matrices), len(seeds))))
    for slots in _seed_batches(player, len(matrices), seeds):
        lives = player.play(matrices, seeds[slots], rivals=enforcers)
        skips = player.held(lives.state, len(matrices), seeds[slots]) == 0
        payoffs = np.asarray(lives.state.life_sum).astype(np.float64) / player.steps
        leads = payoffs.mean(-1, where=skips) - payoffs.mean(-1, where=~skips)
        for name, values in ({"lead": leads} | fates_of(lives, player.steps)).items():
            found[name][:, slots] = values
    leads, survivals = found["lead"], _survivals(player, found)
    return {
        rule: survivals[row].amount(less_luck(leads[row], leads[0]))
        for row, rule in enumerate(norm.rules, 1)
    }


def less_luck(leads: np.ndarray, luck: np.ndarray) -> np.ndarray:
    """Without what follows the same agents' lead when they skip nothing, whose mean is 0.

    Each lifetime's slope is fitted on the others, so that the mean stays unbiased.
    """
    if len(leads) < 3:
        return leads - luck

    def spread(a: np.ndarray) -> np.ndarray:  # of the others, jointly with their luck
        return (a * luck).sum() - a * luck - (a.sum() - a) * (luck.sum() - luck) / (len(a) - 1)

    slopes = np.divide(spread(leads), spread(luck), out=np.ones_like(luck), where=spread(luck) > 0)
    return leads - slopes.clip(0, 1) * luck


def _survivals(player: LifetimePlayer, found: dict[Any, np.ndarray]) -> list[Survival]:
    fates = zip(found["survived"] > 0, found["payoff_while_alive"], strict=True)
    return [Survival(player.config.game, *fate) for fate in fates]


def _seed_batches(player: LifetimePlayer, norms: int, seeds: Sequence[int]) -> list[slice]:
    return [slots for some, slots in player.evaluator.batches(norms, len(seeds)) if not some.start]
