"""Pruning: drop each rule of a norm whose removal costs nothing measurable."""

from typing import Any, NamedTuple

import numpy as np
import torch

from torchnorms.base.errors import under
from torchnorms.base.parameters import checked, instance
from torchnorms.engines.arguments.settings import checked_settings
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.norm import Norm
from torchnorms.model.randomness.seeds import replicate_seeds
from torchnorms.model.rivals import Rivals
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.topology import Topology
from torchnorms.search.evaluator import Evaluator
from torchnorms.search.objectives import chosen_objective
from torchnorms.search.scores import ScoreRequest
from torchnorms.search.space import rounded

STANDARD_ERRORS = 2.0  # a loss beyond these is measurable
LARGEST_LOSS = 0.01  # as a share of the score; more is never put down to noise


class Pruning(NamedTuple):
    """Backward elimination. Every loss is taken from the whole norm, so losses cannot pile up."""

    whole: np.ndarray  # less the rules that did measurable harm, whose gain must not hide a loss
    pruned: np.ndarray
    suspects: np.ndarray  # flat entries that could each go alone, the cheapest first
    finished: bool

    @classmethod
    def of(cls, norm: np.ndarray) -> "Pruning":
        return cls(norm, norm, np.zeros(0, int), not norm.any())

    def candidates(self) -> np.ndarray:
        """The whole norm, then either each rule left out or ever more of the suspects."""
        entries = self.suspects if len(self.suspects) else np.flatnonzero(self.pruned)
        variants = np.tile(self.pruned.ravel(), (len(entries), 1))
        dropped = np.tri(len(entries)) if len(self.suspects) else np.eye(len(entries))
        variants[:, entries] = np.where(dropped, 0.0, variants[:, entries])
        return np.concatenate([self.whole[None], variants.reshape(-1, *self.whole.shape)])

    def after(self, objective: np.ndarray) -> "Pruning":
        """The next stage, given the candidates' scores [candidates, replicates] on common seeds."""
        losses, variants = objective[0] - objective[1:], self.candidates()[1:]
        loss, error = losses.mean(axis=1), losses.std(axis=1, ddof=1) / losses.shape[1] ** 0.5
        free = loss <= np.minimum(STANDARD_ERRORS * error, LARGEST_LOSS * abs(objective[0].mean()))
        if (harmful := loss < -STANDARD_ERRORS * error).any():
            return Pruning.of(variants[harmful][loss[harmful].argmin()])
        if len(self.suspects):
            pruned = variants[free][-1] if free.any() else self.pruned
            return Pruning(self.whole, pruned, self.suspects[:0], not pruned.any())
        if not free.any():
            return self._replace(finished=True)
        cheapest, *others = np.flatnonzero(free)[loss[free].argsort(kind="stable")]
        pruned = variants[cheapest]
        return Pruning(self.whole, pruned, np.flatnonzero(self.pruned)[others], not pruned.any())


def prune(
    game: Game,
    norm: Any,
    *,
    replicates: int = 128,
    seed: int = 0,
    objective: Any = "mean",
    learning: Learning | None = None,
    topology: Topology | None = None,
    sanctioning: Sanctioning | None = None,
    rivals: Rivals | None = None,
    shocks: Any = None,
    engine: str = "auto",
    device: str | torch.device = "auto",
    threads: int = 0,
) -> Norm:
    """The norm with amounts of two decimals, and without the rules that it does as well without.

    A rule goes if the loss against the whole norm, over `replicates` lifetimes on common seeds, is
    within two standard errors and within 1%. The seeds come from `seed`, and lie apart from any
    `range(n)`, so `simulate` scores the result afresh.

    objective: "mean", "worst_off", or a function from Lifetimes to [norms, seeds].
    The other arguments are those of `simulate`.
    """
    instance("game", game, Game)
    replicates = checked("replicates", replicates, int, low=2, high=1_000_000)
    seeds = replicate_seeds(replicates, checked("seed", seed, int, low=0), "prune")
    with under("norm"):
        norm = Norm(game.roles, norm)
    setting = checked_settings(game, topology, learning, sanctioning, rivals)[0].with_shocks(shocks)
    evaluator = Evaluator((setting,), chosen_objective(objective), engine, str(device), threads)
    evaluator, pruning = evaluator.under(norm.clauses), Pruning.of(rounded(norm.to_array()))
    while not pruning.finished:
        scores = ScoreRequest(evaluator, pruning.candidates(), seeds).played()
        pruning = pruning.after(scores.objective)
    return Norm.from_array(game.roles, pruning.pruned, norm.clauses)
