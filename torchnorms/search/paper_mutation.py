"""The random start and the mutation of Yaman, Leibo, Iacca and Lee (2023)."""

import bisect
import itertools
from dataclasses import dataclass

import numpy as np

from torchnorms.base.parameters import later_key, parameter
from torchnorms.search.space import Space
from torchnorms.search.strategy import Strategy


@dataclass(frozen=True)
class PaperMutation(Strategy):
    """The base of the strategies that vary norms as the paper does."""

    start_density: float = parameter(
        0.5, "The chance that an entry of a random start is a rule.", low=0, high=1
    )
    perturb_probability: float = parameter(
        0.5, "The chance of adding noise to every rule (mp).", low=0, high=1
    )
    perturb_size: float = parameter(1.0, "That noise's standard deviation (mr).", low=0, high=1e6)
    add_probability: float = parameter(0.5, "The chance of adding a rule (rap).", low=0, high=1)
    add_size: float = parameter(1.0, "A new rule's standard deviation.", low=0, high=1e6)
    delete_probability: float = parameter(
        0.1, "The chance of deleting a rule (rdp).", low=0, high=1
    )
    move_probability: float = parameter(
        0.1,
        "With `clauses`, the chance that a rule then moves to another matrix.",
        low=0,
        high=1,
        added_later=True,
    )

    def first(self, space: Space, rng: np.random.Generator) -> np.ndarray:
        if space.start is not None:
            return space.start
        amounts = rng.uniform(space.low, space.high)
        return np.where(rng.random(amounts.shape) < self.start_density, amounts, 0.0)

    def mutate(self, parent: np.ndarray, space: Space, rng: np.random.Generator) -> np.ndarray:
        """Perturb, add and delete, each by chance, given that at least one of them fires."""
        child, free = parent.copy(), np.flatnonzero(space.allowed & (parent == 0))
        perturb, add, delete = self._firing(rng, len(free) > 0, bool(parent.any()))
        scales = (space.scales / space.scales[0]).reshape(child.shape)  # a share moves by less
        if perturb:
            child += rng.normal(0, self.perturb_size, child.shape) * (child != 0) * scales
        if add:
            entry = free[rng.integers(len(free))]
            amount = rng.normal(0, self.add_size) * scales.flat[entry]
            banned = (space.high if amount > 0 else space.low).flat[entry] == 0
            child.flat[entry] = -amount if banned else amount
        if delete and len(rules := np.flatnonzero(child)):
            child.flat[rules[rng.integers(len(rules))]] = 0
        chance = later_key(self, PaperMutation, "move_probability")
        if space.definitions and child.any() and rng.random() < chance:
            entry = rng.choice(np.flatnonzero(child))
            other, scale = space.elsewhere(entry, rng)
            child.flat[other], child.flat[entry] = child.flat[entry] * scale, 0
        return space.clip(child)

    def _firing(self, rng: np.random.Generator, has_room: bool, has_rules: bool) -> list[bool]:
        """The first to fire is drawn directly, since trying again would hang on tiny chances."""
        perturb, add = self.perturb_probability, self.add_probability * has_room
        chances = perturb, add, self.delete_probability
        # On an empty norm, deleting cannot be the only one to fire, but it can follow an addition.
        delete_first = self.delete_probability * has_rules * ((1 - perturb) * (1 - add))
        first = list(itertools.accumulate([perturb, add * (1 - perturb), delete_first]))
        if not first[-1]:
            return [False] * 3
        leader = bisect.bisect_right(first, rng.random() * first[-1])
        fires = (rng.random(3) < chances).tolist()
        return [False] * leader + [True] + fires[leader + 1 :]
