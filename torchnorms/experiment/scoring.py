"""Norms scored on fresh seeds, for the record."""

import functools
from typing import Any

import numpy as np

from torchnorms.experiment.entry import Entry
from torchnorms.experiment.measures.drift import drift_of, steps_back
from torchnorms.experiment.measures.survival import Survival, fates_of
from torchnorms.experiment.measures.table import MEASURES, chosen_estimator
from torchnorms.model.norm import Norm
from torchnorms.model.setting import Setting
from torchnorms.model.statistics import Estimate
from torchnorms.search.merging import Measures, Play, Request
from torchnorms.search.objectives import values_of
from torchnorms.search.scores import mean_of


class FreshRequest(Request):
    """For an entry for each norm. A replicate's figures are means over the environments."""

    def measured(self, play: Play, setting: Setting) -> Measures:
        back, earlier = steps_back(setting), {}
        if self.evaluator.clauses:  # of the last step
            play = functools.partial(play, record=["moved"], every=setting.steps)
        lives = play(setting.steps - back)
        if back:  # a pause gives an earlier window's payoff, and changes nothing
            earlier["earlier"] = lives.payoff.numpy()
            lives = play(back, start=lives.state)
        read = {name: measure.read(lives, self.evaluator) for name, measure in MEASURES.items()}
        found = {name: values for name, values in read.items() if values is not None}
        for name, function in self.evaluator.measures:
            found[f"measure {name}"] = values_of(f"evaluation.measures: {name}", function, lives)
        found |= {"payoff": lives.payoff.numpy(), "role_shares": lives.role_shares.numpy()}
        return earlier | found | fates_of(lives, setting.steps)

    def answer(self, measures: list[Measures]) -> list[Entry]:
        return [
            self._entry(n, [{k: v[n].astype(float) for k, v in one.items()} for one in measures])
            for n in range(len(self.norms))
        ]

    def _entry(self, number: int, own: list[Measures]) -> Entry:
        """From one norm's measures in each environment, each [seeds, ...]."""
        settings, roles = self.evaluator.environments, self.evaluator.environments[0].game.roles
        survivals = [
            Survival(setting.game, one["survived"] > 0, one["payoff_while_alive"])
            for setting, one in zip(settings, own, strict=True)
        ]

        def of(name: str) -> np.ndarray:
            return np.array([one[name] for one in own])

        payoffs = list(map(Survival.payoff, survivals, of("payoff")))
        estimates, measures = self._estimates(survivals, own), {}
        samples = {"objective": mean_of(of("objective")).tolist()} if "objective" in own[0] else {}
        for name, function in self.evaluator.measures:
            measures[name] = chosen_estimator(function)(survivals, of(f"measure {name}"))
            samples[name] = mean_of(of(f"measure {name}")).tolist()
        if self.evaluator.aggregate == "worst":
            is_payoff = samples.pop("objective", None) is None
            parts = payoffs if is_payoff else list(map(Survival.amount, survivals, of("objective")))
            estimates = estimates | {"objective": Estimate.of_least(parts)}
        payoff, backs = mean_of(of("payoff")), set(map(steps_back, settings))
        shares = mean_of(of("role_shares")).T.copy().mean(axis=1)
        is_timed = len(backs) == 1 and "earlier" in own[0]
        return Entry(
            norm=Norm.from_array(roles, self.norms[number], self.evaluator.clauses),
            lifetimes=0,
            payoff=Estimate.of_mean(payoff, payoffs) if payoffs[1:] else payoffs[0],
            role_shares=dict(zip(roles, shares.tolist(), strict=True)),
            samples=payoff.tolist(),
            environments=payoffs if payoffs[1:] else [],
            layout=None if self.layouts is None else self.layouts[number].tolist(),
            drift=drift_of(mean_of(of("earlier")), payoff, *backs) if is_timed else None,
            estimates=estimates,
            measures=measures,
            measure_samples=samples,
        )

    def _estimates(self, survivals: list[Survival], own: list[Measures]) -> dict[str, Any]:
        """Each over the environments that have it; among rivals, those with the first's rivals."""
        rivals = [one.rivals and one.rivals.norms for one in self.evaluator.environments]
        estimates: dict[str, Any] = {}
        for name, measure in MEASURES.items():
            if not (having := [n for n, one in enumerate(own) if name in one]):
                continue
            having = [n for n in having if not measure.by_holder or rivals[n] == rivals[having[0]]]
            some, values = [survivals[n] for n in having], np.array([own[n][name] for n in having])
            if measure.by_holder:
                estimates[name] = [measure.estimate(some, v) for v in np.moveaxis(values, -1, 0)]
            else:
                estimates[name] = measure.estimate(some, values)
        return estimates
