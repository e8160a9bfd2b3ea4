"""Which lifetimes collapsed, and so which interval an estimate over them gets."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from torchnorms.engines.results.lifetimes import Lifetimes
from torchnorms.games.game import Game
from torchnorms.games.settlement import Settlement
from torchnorms.model.statistics import Estimate

QUIET_STEPS = 10  # a lifetime has collapsed if nobody had any payoff in its last so many steps


def declares_death(game: Game) -> bool:
    """Wider than `can_die`: a pasture with other rules is not sure to stay dead, but it may."""
    return type(game).dead_for_good is not Game.dead_for_good


def fates_of(lives: Lifetimes, steps: int) -> dict[str, np.ndarray]:
    """The arrays of a `Survival`, each [norms, seeds], for lifetimes that have reached `steps`."""
    last_paid = lives.last_paid.numpy()
    return {
        "survived": last_paid > max(steps - QUIET_STEPS, 0),
        "payoff_while_alive": lives.life_payoff.numpy() * steps / np.maximum(last_paid, 1),
    }


class Survival(NamedTuple):
    """Of one norm's lifetimes in one game."""

    game: Game
    survived: np.ndarray  # [seeds]
    payoff_while_alive: np.ndarray  # [seeds]: per agent and step

    def payoff(self, samples: np.ndarray) -> Estimate:
        """If none survived, one that did is taken to earn what these earned while they lived."""
        return self.rate(samples, float(self.payoff_while_alive.mean()))

    def amount(self, samples: np.ndarray, unseen_survivor: float = 0) -> Estimate:
        """Of anything that is 0 after a collapse."""
        if self._can_collapse:
            return Estimate.with_collapses(samples, self.survived, unseen_survivor)
        return Estimate.of(samples)

    def rate(self, samples: np.ndarray, unseen_survivor: float = 0) -> Estimate:
        """Of an amount that is taken never to be negative, unless a sample is."""
        found = self.amount(samples, unseen_survivor)
        return found if samples.min() < 0 else found.within(0, math.inf)

    def share(self, samples: np.ndarray, most: float = 1) -> Estimate:
        """Of anything from 0 to `most` that goes on after a collapse, as changes of role do."""
        if self._can_collapse:
            return Estimate.of_bounded(samples, self.survived, most)
        return Estimate.of(samples)

    def inequality(self, samples: np.ndarray) -> Estimate:
        return self._skewed(samples, 1, 1)

    def poorest(self, samples: np.ndarray) -> Estimate:
        return self._skewed(samples, float(self.payoff_while_alive.max()))

    def _skewed(self, samples: np.ndarray, unseen: float, most: float = math.inf) -> Estimate:
        """A rare lifetime is taken to give anything from 0 to twice the largest that was seen.

        unseen: what it may give if all that were seen have next to nothing.
        """
        low, high = min(0, 2 * samples.min()), min(most, max(0, 2 * samples.max()))
        span = (high if high > 0.001 * unseen else unseen) - low
        found = Estimate.of(samples)
        if found.ci95 and span > 0:
            ends = low + span * np.array(Estimate.of_share((samples - low) / span).ends)
            found = dataclasses.replace(found, ci95=tuple(ends.tolist()))
        survived = float(self.survived.mean()) if self._can_collapse else None
        return dataclasses.replace(found, survived=survived)

    def unknown(self, samples: np.ndarray) -> Estimate:
        """Of a user's measure. A fate that was not seen may move it either way."""
        if np.isin(samples, (0, 1)).all():
            return Estimate.of_share(samples)
        found = self.amount(samples)
        if found.survived not in (0, 1) or not found.ci95:
            return found
        ends = found.mean - found.half_width, found.mean + found.half_width
        return dataclasses.replace(found, ci95=ends)

    @property
    def _can_collapse(self) -> bool:
        # A settlement can go unpaid for a while, but nothing keeps it from recovering.
        seen = not self.survived.all() and type(self.game) is not Settlement
        return seen or declares_death(self.game)

    def among(self, chosen: np.ndarray) -> "Survival":
        return Survival(self.game, self.survived[chosen], self.payoff_while_alive[chosen])
