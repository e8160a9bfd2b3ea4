"""Searches over made-up landscapes, whose best norms are known and whose lifetimes cost nothing."""

from dataclasses import dataclass, field

import numpy as np
import pytest

import torchnorms as tn
from torchnorms.search.run_batch import RunBatch
from torchnorms.search.strategy import Scores


@dataclass
class Landscape:
    """Stands in for an Evaluator. `payoff(norm, rng)` gives R, or R and the lifetime's payoff."""

    payoff: object
    used: object = True  # the entries that are ever applied
    calls: list = field(default_factory=list)

    def score(self, norms, seeds, layouts, steps, replicates, skipped):
        """A call is noted for each count of replicates, with the norms that have at least it.

        Norms with seeds of their own have a call each.
        """
        if skipped.any():
            own = [seeds[first : first + replicates[0]] for first in skipped]
            found = [self._played(norms[[n]], some, None, steps) for n, some in enumerate(own)]
            return Scores(*np.concatenate(found, axis=1), (norms != 0) & self.used)
        found, done = np.full((2, len(norms), len(seeds)), np.nan), 0
        for level in np.unique(replicates):
            some = replicates >= level
            placed = None if layouts is None else layouts[some]
            found[:, some, done:level] = self._played(norms[some], seeds[done:level], placed, steps)
            done = level
        return Scores(*found, (norms != 0) & self.used)

    def _played(self, norms, seeds, layouts, steps):
        self.calls.append((norms.copy(), list(seeds), layouts, steps))
        found = np.empty((len(norms), len(seeds), 2))
        for row, candidate in enumerate(norms if layouts is None else layouts):
            for slot, seed in enumerate(seeds):
                found[row, slot] = self.payoff(candidate, Luck(seed, candidate))
        return np.moveaxis(found, -1, 0)

    @property
    def lifetimes(self):
        return sum(len(norms) * len(seeds) for norms, seeds, *_ in self.calls)

    @property
    def norms(self):
        return np.concatenate([norms for norms, *_ in self.calls])


class OnLandscape(RunBatch):
    def advance(self):
        work, score = self.advancing(), self.evaluator.score
        answers = [
            score(r.norms, r.seeds, r.layouts, r.steps, r.replicates, r.skipped) for r in next(work)
        ]
        with pytest.raises(StopIteration):
            work.send(answers)


class Luck:
    """One lifetime's chance, which is a function of its seed and its candidate."""

    def __init__(self, seed, candidate):
        self.key = seed, *np.round(candidate.ravel() * 1e4).astype(int).tolist()

    def uniform(self):
        return hash(self.key) % 1_000_003 / 1_000_003


@pytest.fixture
def begin():
    def begin(strategy, payoff, used=True, seed=0, game=None, cells=100):
        space = strategy.space(game or tn.Settlement(), cells)
        return OnLandscape(strategy, space, Landscape(payoff, used), seed)

    return begin


@pytest.fixture
def search(begin):
    def search(*arguments, **options):
        run_batch = begin(*arguments, **options)
        while run_batch.active:
            run_batch.advance()
        return run_batch

    return search
