"""What a strategy is told of its candidates."""

from collections.abc import Sequence

import numpy as np

from torchnorms.search.evaluator import Evaluator
from torchnorms.search.merging import Measures, Play, Request, asking, completed
from torchnorms.search.strategy import Scores


class ScoreRequest(Request):
    def measured(self, play: Play) -> Measures:
        lives = play(self.steps, payoff_only=self.evaluator.reads_payoffs_only)
        return {
            "objective": self.evaluator.objective_of(lives),
            "life_payoff": lives.life_payoff.numpy(),
            "used": lives.used.numpy(),
        }

    def answer(self, measures: Measures) -> Scores:
        played = np.arange(self.counts.max()) < self.counts[:, None]
        objective, life_payoff = (
            np.where(played, sum(measures[name]) / len(measures[name]), np.nan)
            for name in ("objective", "life_payoff")
        )
        return Scores(objective, life_payoff, np.asarray(measures["used"].any(axis=(0, 2))))


def scores_of(
    evaluator: Evaluator,
    norms: np.ndarray,
    seeds: Sequence[int],
    layouts: np.ndarray | None = None,
    steps: int | None = None,
    replicates: np.ndarray | None = None,
) -> Scores:
    """Each norm under all seeds, or under as many of the first as it has `replicates`."""
    return completed(asking(ScoreRequest(evaluator, norms, seeds, layouts, steps, replicates)))
