"""Competing groups: each lives by a norm of its own, and copies those of groups that do better."""

import math
from dataclasses import dataclass

import numpy as np

from torchnorms.base.parameters import parameter
from torchnorms.model.randomness.streams import shaped
from torchnorms.search.paper_mutation import PaperMutation
from torchnorms.search.space import Space
from torchnorms.search.strategy import Run, Scores, Trial


@dataclass(frozen=True)
class GroupsStrategy(PaperMutation):
    """A group is judged by one lifetime, with luck of its own. Unused rules stay, and count."""

    _own_seeds = True

    groups: int = parameter(
        64, "Groups, each of which lives once a generation.", low=2, high=10_000, added_later=True
    )
    temperature: float = parameter(
        0.1,
        "A group copies another with probability 1 / (1 + exp(−the other's lead in fitness / "
        "temperature)). At 0 it copies just when the other did better.",
        low=0,
        high=1e6,
        added_later=True,
    )
    mutation_probability: float = parameter(
        0.5, "The chance that a group's norm is then mutated.", low=0, high=1, added_later=True
    )
    pick_share: float = parameter(
        0.1,
        "The share of the budget that picks the answer among the last groups. Each of them gets "
        "at least one lifetime.",
        low=0,
        high=0.9,
        added_later=True,
    )

    def least_replicates(self, space: Space) -> int:
        return 2 * self.groups

    def generations(self, space: Space) -> tuple[int, int]:
        """Those in which groups compete, and the lifetimes that are then left for each group."""
        lifetimes = self.lifetimes(space) // (self.groups * space.environments)
        picking = max(1, int(self.pick_share * lifetimes))
        return lifetimes - picking, picking

    def ask(self, run: Run) -> Trial | None:
        competing, picking = self.generations(run.space)
        if run.generation > competing:
            return None
        if run.generation == 0:
            norms = np.array([self.first(run.space, run.rng) for _ in range(self.groups)])
        else:
            norms = run.memory["norms"]
        return Trial(norms, 1 if run.generation < competing else picking)

    def tell(self, run: Run, trial: Trial, scores: Scores) -> None:
        payoff = scores.objective.mean(axis=1)
        fitness = run.space.fitness(trial.norms, payoff)
        run.accept(trial.norms[fitness.argmax()], payoff[fitness.argmax()])
        run.census.append(census_of(trial.norms))
        if run.generation < self.generations(run.space)[0]:
            norms = trial.norms[self.copied(fitness, run.rng)]
            for group in np.flatnonzero(run.rng.random(self.groups) < self.mutation_probability):
                norms[group] = self.mutate(norms[group], run.space, run.rng)
            run.memory["norms"] = norms

    def copied(self, fitness: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """[groups]: whose norm each has after all have looked at one other group."""
        own = np.arange(self.groups)
        other = (own + rng.integers(1, self.groups, self.groups)) % self.groups
        logit = shaped(rng.random(self.groups, np.float32), "logistic")
        return np.where(fitness[other] - fitness > self.temperature * logit, other, own)


def census_of(norms: np.ndarray) -> np.ndarray:
    """Which rules each group has, in two bits an entry, since checkpoints keep every generation."""
    return np.packbits(np.stack([norms > 0, norms < 0], -1).reshape(len(norms), -1), axis=1)


def signs_of(census: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Norms of that shape: 1 where a group encourages, and −1 where it discourages."""
    bits = np.unpackbits(census, axis=-1, count=2 * math.prod(shape)).astype(np.int8)
    return (bits[..., ::2] - bits[..., 1::2]).reshape(*census.shape[:-1], *shape)
