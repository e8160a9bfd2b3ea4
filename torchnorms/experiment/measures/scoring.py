"""Norms scored on fresh seeds, for the record."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from torchnorms.engines.results.lifetimes import Lifetimes
from torchnorms.experiment.measures.drift import drift_of, steps_back
from torchnorms.experiment.measures.holders import payoff_estimates, share_estimates
from torchnorms.experiment.measures.survival import Survival, fates_of
from torchnorms.experiment.results import Entry
from torchnorms.games.game import Game
from torchnorms.model.norm import Norm
from torchnorms.model.statistics import Estimate
from torchnorms.search.evaluator import Evaluator, mean_payoff
from torchnorms.search.merging import Measures, Play, Request

_PAYOFFS = ("payoff", "enforcers", "non_enforcers")


class FreshRequest(Request):
    """For an entry for each norm. A replicate's figures are means over the evaluator's games."""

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
        return earlier | _measures(self.evaluator, lives) | fates_of(lives, self._steps)

    def answer(self, measures: Measures) -> list[Entry]:
        entries, games = [], [setting.game for setting in self.evaluator.environments]
        for number, norm in enumerate(self.norms):
            by_game = {name: values[:, number].astype(float) for name, values in measures.items()}
            layout = None if self.layouts is None else self.layouts[number].tolist()
            entries.append(_entry(games, norm, layout, by_game, self._back))
        return entries


def _entry(
    games: Sequence[Game],
    norm: np.ndarray,
    layout: list[int] | None,
    by_game: dict[str, np.ndarray],  # each [games, seeds, ...]
    back: int,
) -> Entry:
    survived, while_alive = by_game.pop("survived") > 0, by_game.pop("payoff_while_alive")
    survivals = list(map(Survival, games, survived, while_alive))
    among_rivals: dict[str, Any] = {}
    if "norm_shares" in by_game:
        among_rivals["norm_shares"] = share_estimates(by_game.pop("norm_shares"))
        among_rivals["holder_payoff"] = payoff_estimates(by_game.pop("holder_payoff"), survivals)
    means = np.asarray(sum(np.array(list(by_game.values())).swapaxes(0, 1)) / len(games), order="C")
    samples = dict(zip(by_game, means, strict=True))
    overall_means = dict(zip(by_game, means.mean(axis=1).tolist(), strict=True))
    shares = {role: overall_means[f"share of {role}"] for role in games[0].roles}
    samples = {name: one for name, one in samples.items() if not name.startswith("share of ")}
    drift = drift_of(samples.pop("earlier"), samples["payoff"], back) if back else None

    def in_each_game(name: str) -> list[Estimate]:
        estimate = Survival.payoff if name in _PAYOFFS else Survival.amount
        return list(map(estimate, survivals, by_game[name]))

    def overall(name: str) -> Estimate:
        parts = in_each_game(name)
        return Estimate.of_mean(samples[name], parts) if len(parts) > 1 else parts[0]

    return Entry(
        norm=Norm(games[0].roles, norm),
        lifetimes=0,
        role_shares=shares,
        samples=samples["payoff"].tolist(),
        environments=in_each_game("payoff") if len(games) > 1 else [],
        layout=layout,
        drift=drift,
        **among_rivals,
        **{name: overall(name) for name in samples},  # type: ignore[arg-type]
    )


def _measures(evaluator: Evaluator, lives: Lifetimes) -> dict[str, np.ndarray]:
    """Each [norms, seeds, ...]."""
    measures = {"payoff": lives.payoff.numpy()}
    for number, role in enumerate(lives.roles):
        measures[f"share of {role}"] = lives.role_shares[..., number].numpy()
    if evaluator.objective is not mean_payoff:
        measures["objective"] = evaluator.objective_of(lives)
    if lives.norm_shares.shape[-1] > 1:
        measures["norm_shares"] = lives.norm_shares.numpy()
        measures["holder_payoff"] = lives.holder_payoff.numpy()
    enforces = lives.enforcers.numpy()
    if enforces.any() and not enforces.all():
        payoff = lives.agent_payoff.numpy().astype(np.float64, order="C")
        for name, kind in ("enforcers", enforces), ("non_enforcers", ~enforces):
            measures[name] = (payoff * kind).sum(axis=-1) / kind.sum(axis=-1)
        measures["non_enforcer_gain"] = measures["non_enforcers"] - measures["enforcers"]
    return measures
