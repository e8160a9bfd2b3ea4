"""What a strategy is told of its candidates."""

from typing import Any

import numpy as np

from torchnorms.model.clauses import names_of, restacked
from torchnorms.model.setting import Setting
from torchnorms.search.merging import Measures, Play, Request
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
