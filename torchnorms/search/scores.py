"""What a strategy is told of its candidates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from torchnorms.model.clauses import names_of, restacked
from torchnorms.model.setting import Setting
from torchnorms.search.evaluator import Evaluator
from torchnorms.search.merging import Measures, Play, Request, asking, completed
from torchnorms.search.strategy import Scores


class ScoreRequest(Request):
    def measured(self, play: Play, setting: Setting) -> Measures:
        lives = play(self.steps, payoff_only=self.evaluator.reads_payoffs_only)
        return {
            "objective": self.evaluator.objective_of(lives),
            "life_payoff": lives.life_payoff.numpy(),
            "used": restacked(lives.used.numpy(), lives.clauses, names_of(self.evaluator.clauses)),
        }

    def answer(self, measures: list[Measures]) -> Scores:
        played = np.arange(self.counts.max()) < self.counts[:, None]
        objective, life_payoff = (
            np.where(played, [one[name] for one in measures], np.nan)
            for name in ("objective", "life_payoff")
        )
        used = np.any([one["used"].any(axis=1) for one in measures], axis=0)
        if self.evaluator.aggregate == "mean":
            return Scores(mean_of(objective), mean_of(life_payoff), used)
        worst = np.nanmean(objective, axis=2).argmin(axis=0)
        each = objective.swapaxes(0, 1)
        return Scores(each[np.arange(len(each)), worst], mean_of(life_payoff), used, each)


def mean_of(by_environment: Any) -> Any:
    return sum(by_environment) / len(by_environment)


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
