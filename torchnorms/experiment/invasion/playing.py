"""Playing the lifetimes of each resident with each newcomer, and keeping what they show."""

import dataclasses
import math
from typing import Any

import numpy as np

from torchnorms.base.progress import Progress
from torchnorms.config.plugins import user_code_errors
from torchnorms.engines.resources import require_memory
from torchnorms.engines.results.lifetimes import Lifetimes
from torchnorms.experiment.invasion.request import Request
from torchnorms.experiment.invasion.results import Outcome
from torchnorms.experiment.measures.survival import Survival, fates_of
from torchnorms.games.game import Game
from torchnorms.model.norm import stacked
from torchnorms.model.randomness.seeds import replicate_seeds
from torchnorms.model.statistics import Estimate

MOST_POINTS = 100  # of a curve
PAIRS_AT_ONCE = 32  # these fill the vectors
SEEDS_AT_ONCE = 256


def played(request: Request, progress: Progress | None = None) -> dict[str, Any]:
    """The record that `results.from_record` reads, as plain data."""
    config, rivals, pairs = request.config, request.rivals, request.pairs
    steps, count = config.learning.steps or 0, config.evaluation.replicates
    every = rivals.interval * math.ceil(steps // rivals.interval / MOST_POINTS)
    recorded = list(range(every, steps + 1, every))
    require_memory(
        count * (min(len(pairs), PAIRS_AT_ONCE) * len(recorded) * 32 + len(pairs) * 200),
        f"{len(pairs)} pairs of norms with {count:,} replicates each",
        "lower evaluation.replicates",
    )
    seeds = replicate_seeds(count, config.seed, "report")  # those of `evaluate`
    evaluator, outcomes = config.evaluator(), []
    among = {
        k: config.setting._replace(rivals=dataclasses.replace(rivals, norms=[v]))
        for k, v in request.norms.items()
    }
    for first in range(0, len(pairs), PAIRS_AT_ONCE):
        some, parts = pairs[first : first + PAIRS_AT_ONCE], []
        residents = stacked(request.norms[resident] for resident, _ in some)
        newcomers = [among[newcomer] for _, newcomer in some]
        at_once = min(SEEDS_AT_ONCE, evaluator.batches(len(some), count)[0][1].stop)
        for done in range(0, count, at_once):
            if progress:
                share = (first + len(some) * done / count) / len(pairs)
                progress(share, f"{len(pairs)} pairs of norms, {count:,} lifetimes each")
            with user_code_errors():
                lives = evaluator.play(
                    residents,
                    seeds[done : done + at_once],
                    record=["norm_shares", "payoff"],
                    every=every,
                    settings=newcomers,
                )
            parts.append(_measures(lives, steps))
        for number in range(len(some)):
            own = {
                name: np.concatenate([part[name][number] for part in parts]) for name in parts[0]
            }
            outcomes.append(dataclasses.asdict(_outcome(config.game, recorded, own)))
    return {
        "identity": request.identity,
        "config": config.keys,
        "roles": list(config.game.roles),
        "norms": {name: norm.to_dict() for name, norm in request.norms.items()},
        "is_matrix": request.is_matrix,
        "seeds": seeds,
        "steps": recorded,
        "starting_share": request.starting_share,
        "expected_share": _expected_share(request),
        "outcomes": [[*pair, outcome] for pair, outcome in zip(pairs, outcomes, strict=True)],
    }


def _expected_share(request: Request) -> float | None:
    """A neutral newcomer's final share, where that is known exactly.

    Its holders act as the residents do, so whom an agent's norm descends from is independent of
    who was scattered where. That holds on any graph. Each exchange's mutation draws it towards 1/2.
    """
    rivals = request.rivals
    if rivals.placement != "scattered":
        return None
    kept = (1 - 2 * rivals.mutation) ** ((request.config.learning.steps or 0) // rivals.interval)
    return request.starting_share * kept + (1 - kept) / 2


def _measures(lives: Lifetimes, steps: int) -> dict[str, np.ndarray]:
    """Each [pairs, seeds, ...]."""
    return fates_of(lives, steps) | {
        "share": lives.norm_shares[..., 1].numpy(),
        "payoff": lives.payoff.numpy(),
        "last_paid": lives.last_paid.numpy(),
        "share_by_step": lives.history["norm_shares"][..., 1].numpy(),
        "payoff_by_step": lives.history["payoff"].numpy(),
    }


def _outcome(game: Game, steps: list[int], own: dict[str, np.ndarray]) -> Outcome:
    def survival(step: float) -> Survival:
        alive = own["survived"] | (own["last_paid"] >= step)
        return Survival(game, alive, own["payoff_while_alive"])

    by_step = zip(steps, own["payoff_by_step"].T, strict=True)
    return Outcome(
        shares=own["share"].tolist(),
        payoffs=own["payoff"].tolist(),
        payoff=survival(math.inf).payoff(own["payoff"]),
        share_by_step=list(map(Estimate.of_share, own["share_by_step"].T)),
        payoff_by_step=[survival(step).payoff(payoff) for step, payoff in by_step],
    )
