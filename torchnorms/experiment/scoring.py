"""Norms scored on fresh seeds, for the record."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from torchnorms.engines.lifetimes import Lifetimes
from torchnorms.experiment.results import Entry
from torchnorms.model.norm import Norm
from torchnorms.model.statistics import Estimate
from torchnorms.search.evaluator import Evaluator, mean_payoff


def fresh_entries(
    evaluator: Evaluator, norms: np.ndarray, layouts: np.ndarray | None, seeds: Sequence[int]
) -> list[Entry]:
    """An entry for each norm. A replicate's figures are means over the evaluator's games."""
    roles, shape = evaluator.games[0].roles, (len(evaluator.games), len(norms), len(seeds))
    measures: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(shape))
    for number, game in enumerate(evaluator.games):
        for some, slots in evaluator.batches(len(norms), len(seeds)):
            placed = None if layouts is None else layouts[some]
            lives = evaluator.play(game, norms[some], seeds[slots], placed)
            for name, values in _measures(evaluator, lives).items():
                measures[name][number, some, slots] = values

    entries = []
    for number, norm in enumerate(norms):
        by_game = {name: values[:, number].copy() for name, values in measures.items()}
        samples = {name: sum(values) / len(values) for name, values in by_game.items()}
        shares = {role: float(np.mean(samples.pop(f"share of {role}"))) for role in roles}
        entries.append(
            Entry(
                norm=Norm(roles, norm),
                lifetimes=0,
                role_shares=shares,
                samples=np.asarray(samples["payoff"]).tolist(),
                environments=[Estimate.of(one) for one in by_game["payoff"] if shape[0] > 1],
                layout=None if layouts is None else layouts[number].tolist(),
                **{name: Estimate.of(values) for name, values in samples.items()},  # type: ignore[arg-type]
            )
        )
    return entries


def _measures(evaluator: Evaluator, lives: Lifetimes) -> dict[str, np.ndarray]:
    """Each [norms, seeds]."""
    measures = {"payoff": lives.payoff.numpy()}
    for number, role in enumerate(lives.roles):
        measures[f"share of {role}"] = lives.role_shares[..., number].numpy()
    if evaluator.objective is not mean_payoff:
        measures["objective"] = evaluator.objective_of(lives)
    enforces = lives.enforcers.numpy()
    if enforces.any() and not enforces.all():
        payoff = lives.agent_payoff.numpy().astype(np.float64, order="C")
        for name, kind in ("enforcers", enforces), ("non_enforcers", ~enforces):
            measures[name] = (payoff * kind).sum(axis=-1) / kind.sum(axis=-1)
        measures["non_enforcer_gain"] = measures["non_enforcers"] - measures["enforcers"]
    return measures
