"""The archive strategy's new norms, made a whole generation at a time."""

from typing import Any, NamedTuple

import numpy as np

from torchnorms.search.space import SMALLEST, Space, rounded

MOST_RANDOM_RULES = 4


def within(space: Space, norms: np.ndarray) -> np.ndarray:
    """The nearest allowed norms with two decimals."""
    low, high = (np.trunc(np.round(bound * 100, 6)) / 100 for bound in (space.low, space.high))
    return np.minimum(np.maximum(rounded(norms), low), high) + 0.0


def log_uniform(rng: np.random.Generator, low: Any, high: Any, count: int) -> np.ndarray:
    return low * (high / low) ** rng.random(count)


class Mutation(NamedTuple):
    """The odds of each mutation, and how they shift from new rules to fine changes of amounts."""

    scale_one: float = 2.0
    scale_some: float = 5.0  # by one factor, since amounts often have to stay in proportion
    add: float = 9.0
    drop: float = 1.5
    mirror: float = 1.0  # "A takes from B" becomes "B gives to A", and the other way round
    borrow: float = 3.0  # a rule of another parent
    move: float = 3.0  # between the plain matrix and a clause, or two clauses, if there are any
    twice: float = 0.5  # the share of children that mutate again, at first; it falls to 0
    late_scaling: float = 8.0  # what the odds of scaling have been multiplied by, in the end
    first_steps: tuple[float, float] = (0.05, 1.2)  # standard deviations of log(amount)
    last_steps: tuple[float, float] = (0.003, 0.6)

    def amounts(self, space: Space, rng: np.random.Generator, entries: np.ndarray) -> np.ndarray:
        """Sizes for new rules. Many useful ones are small, and a small one does little harm."""
        largest = space.scales[entries]
        return log_uniform(rng, largest / 200, largest, len(entries))

    def random_norms(self, space: Space, rng: np.random.Generator, count: int) -> np.ndarray:
        lots = rng.random((count, space.low.size)) + space.allowed.ravel()
        ranks = (-lots).argsort(axis=1).argsort(axis=1)
        rows, entries = (ranks < rng.integers(1, MOST_RANDOM_RULES + 1, (count, 1))).nonzero()
        norms = np.zeros(lots.shape)
        norms[rows, entries] = self._new_rules(space, rng, entries)
        return within(space, norms.reshape(count, *space.low.shape))

    def children(
        self, space: Space, rng: np.random.Generator, parents: np.ndarray, progress: float
    ) -> np.ndarray:
        """One of each parent. `progress` goes from 0 to 1 over the search."""
        children = self._mutated(space, rng, parents, progress)
        if again := int(len(parents) * self.twice * (1 - progress)):
            children[:again] = self._mutated(space, rng, children[:again], progress)
        return within(space, children)

    def _new_rules(self, space: Space, rng: np.random.Generator, entries: np.ndarray) -> np.ndarray:
        """An amount of an allowed sign for each of these flat entries."""
        lean = np.sign(space.high + space.low).ravel()[entries]
        signs = np.sign(lean + rng.random(len(entries)) - 0.5)
        return signs * self.amounts(space, rng, entries)

    def _mutated(
        self, space: Space, rng: np.random.Generator, parents: np.ndarray, progress: float
    ) -> np.ndarray:
        count = len(parents)
        rows, children = np.arange(count), parents.reshape(count, space.low.size).copy()
        rules, lots = children != 0, rng.random(children.shape)
        old = (lots + rules).argmax(axis=1)
        free = (lots + (space.allowed.ravel() & ~rules)).argmax(axis=1)
        amount = children[rows, old]

        late = self.late_scaling**progress
        scalings = self.scale_one * late, self.scale_some * late
        moving = self.move * bool(space.definitions)
        ladder = np.cumsum([self.add, self.drop, self.mirror, self.borrow, *scalings, moving])
        kind = ladder.searchsorted(rng.random(count) * ladder[-1], side="right")
        kind[amount == 0] = 0  # a norm without rules can only gain one
        add, drop, mirror, borrow, one, some, move = kind == np.arange(len(ladder))[:, None]

        scaled = rules & some[:, None] & (rng.random(rules.shape) < 0.5)
        scaled[rows, old] |= one | some
        ends = zip(self.first_steps, self.last_steps, strict=True)
        least, most = (first * (last / first) ** progress for first, last in ends)
        steps = log_uniform(rng, least, most, count) * rng.standard_normal(count)
        change = children[scaled] * np.expm1(steps)[scaled.nonzero()[0]]
        children[scaled] += np.copysign(np.maximum(np.abs(change), SMALLEST), change)

        def put(which: np.ndarray, entries: np.ndarray, values: np.ndarray) -> None:
            children[rows[which], entries[which]] = values[which]

        put(add, free, self._new_rules(space, rng, free))
        put(drop | mirror | move, old, np.zeros(count))
        put(mirror, space.mirrors[old], -amount)
        put(borrow, old[rows - 1], amount[rows - 1])
        if moving:
            others, scale = space.elsewhere(old, rng)
            put(move, others, amount * scale)
        return children.reshape(parents.shape)
