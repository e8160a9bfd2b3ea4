"""Norms scored on fresh seeds, for the record."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from torchnorms.engines.lifetimes import Lifetimes
from torchnorms.experiment.results import Entry
from torchnorms.model.norm import Norm
from torchnorms.model.statistics import Estimate
from torchnorms.search.arena import Arena, mean_payoff


def fresh_entries(
    arena: Arena, norms: np.ndarray, layouts: np.ndarray | None, seeds: Sequence[int]
) -> list[Entry]:
    """An entry for each norm. A replicate's figures are means over the arena's games."""
    roles, shape = arena.games[0].roles, (len(arena.games), len(norms), len(seeds))
    measures: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(shape))
    for number, game in enumerate(arena.games):
        for some, slots in arena.batches(len(norms), len(seeds)):
            placed = None if layouts is None else layouts[some]
            lives = arena.play(game, norms[some], seeds[slots], placed)
            for name, values in _measures(arena, lives).items():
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


def _measures(arena: Arena, lives: Lifetimes) -> dict[str, np.ndarray]:
    """Each [norms, seeds]."""
    measures = {"payoff": lives.payoff.numpy()}
    for number, role in enumerate(lives.roles):
        measures[f"share of {role}"] = lives.role_shares[..., number].numpy()
    if arena.objective is not mean_payoff:
        measures["objective"] = arena.judged(lives)
    enforces = lives.enforcers.numpy()
    if enforces.any() and not enforces.all():
        payoff = lives.agent_payoff.numpy().astype(np.float64, order="C")
        for name, kind in ("enforcers", enforces), ("non_enforcers", ~enforces):
            measures[name] = (payoff * kind).sum(axis=-1) / kind.sum(axis=-1)
        measures["non_enforcer_gain"] = measures["non_enforcers"] - measures["enforcers"]
    return measures
