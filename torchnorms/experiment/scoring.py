"""Norms scored on fresh seeds, for the record."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from torchnorms.experiment.entry import Entry
from torchnorms.experiment.measures.drift import drift_of, steps_back
from torchnorms.experiment.measures.survival import Survival, fates_of
from torchnorms.experiment.measures.table import MEASURES, over_environments
from torchnorms.model.norm import Norm
from torchnorms.search.evaluator import Evaluator
from torchnorms.search.merging import Measures, Play, Request


class FreshRequest(Request):
    """For an entry for each norm. A replicate's figures are means over the environments."""

    def __init__(
        self,
        evaluator: Evaluator,
        norms: np.ndarray,
        seeds: Sequence[int],
        layouts: np.ndarray | None,
    ) -> None:
        setting = evaluator.environments[0]
        self._steps = setting.steps
        self._back = steps_back(self._steps, setting.learning.window)
        super().__init__(evaluator, norms, seeds, layouts, self._steps)

    def measured(self, play: Play) -> Measures:
        lives, earlier = play(self._steps - self._back), {}
        if self._back:  # a pause gives an earlier window's payoff, and changes nothing
            earlier["earlier"] = lives.payoff.numpy()
            lives = play(self._back, start=lives.state)
        read = {name: measure.read(lives, self.evaluator) for name, measure in MEASURES.items()}
        found = {name: values for name, values in read.items() if values is not None}
        found |= {"payoff": lives.payoff.numpy(), "role_shares": lives.role_shares.numpy()}
        return earlier | found | fates_of(lives, self._steps)

    def answer(self, measures: Measures) -> list[Entry]:
        return [
            self._entry(n, {name: values[:, n].astype(float) for name, values in measures.items()})
            for n in range(len(self.norms))
        ]

    def _entry(self, number: int, own: Measures) -> Entry:
        """From one norm's measures, each [environments, seeds, ...]."""
        games = [setting.game for setting in self.evaluator.environments]
        survivals = list(map(Survival, games, own["survived"] > 0, own["payoff_while_alive"]))
        estimates: dict[str, Any] = {}
        for name, measure in MEASURES.items():
            if name in own and measure.by_holder:
                each = np.moveaxis(own[name], -1, 0)
                estimates[name] = [measure.estimate(survivals, one) for one in each]
            elif name in own:
                estimates[name] = measure.estimate(survivals, own[name])
        samples, shares = _mean(own["payoff"]), _mean(own["role_shares"]).T.copy().mean(axis=1)
        return Entry(
            norm=Norm.from_array(games[0].roles, self.norms[number]),
            lifetimes=0,
            payoff=over_environments(Survival.payoff)(survivals, own["payoff"]),
            role_shares=dict(zip(games[0].roles, shares.tolist(), strict=True)),
            samples=samples.tolist(),
            environments=list(map(Survival.payoff, survivals, own["payoff"])) if games[1:] else [],
            layout=None if self.layouts is None else self.layouts[number].tolist(),
            drift=drift_of(_mean(own["earlier"]), samples, self._back) if self._back else None,
            estimates=estimates,
        )


def _mean(by_environment: np.ndarray) -> Any:
    return sum(by_environment) / len(by_environment)
