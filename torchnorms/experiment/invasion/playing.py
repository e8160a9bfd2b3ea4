"""Playing the lifetimes of each resident with each newcomer, and keeping what they show."""

import math
from dataclasses import asdict, replace
from typing import Any

from torchnorms.base.progress import Progress, silent
from torchnorms.config.plugins import user_code_errors
from torchnorms.engines.resources import require_memory
from torchnorms.experiment.invasion.request import InvasionRequest
from torchnorms.experiment.invasion.results import InvasionOutcome
from torchnorms.experiment.player import LifetimePlayer, Measured
from torchnorms.model.randomness.seeds import replicate_seeds
from torchnorms.model.statistics import Estimate

MOST_POINTS = 100  # of a curve
PAIRS_AT_ONCE = 32  # these fill the vectors
SEEDS_AT_ONCE = 256


def played(request: InvasionRequest, progress: Progress = silent) -> dict[str, Any]:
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
    player, outcomes = LifetimePlayer(config.evaluator(), config.setting), []
    among = {name: replace(rivals, norms=[norm]) for name, norm in request.norms.items()}
    words = f"{len(pairs)} pairs of norms, {count:,} lifetimes each"
    for first in range(0, len(pairs), PAIRS_AT_ONCE):
        residents, newcomers = zip(*pairs[first : first + PAIRS_AT_ONCE], strict=True)

        def reached(share: float, first: int = first, size: int = len(residents)) -> None:
            progress((first + size * share) / len(pairs), words)

        reached(0)
        with user_code_errors():
            (found,) = player.measure(
                [request.norms[name] for name in residents],
                seeds,
                lambda segment: {f"{name} by step": own for name, own in segment.history.items()},
                settings=[player.among(among[name]).setting for name in newcomers],
                at_once=len(residents) * SEEDS_AT_ONCE,
                reached=reached,
                record=["norm_shares", "payoff"],
                every=every,
            )
        outcomes += [asdict(_outcome(found, n, recorded)) for n in range(len(residents))]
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


def _expected_share(request: InvasionRequest) -> float | None:
    """A neutral newcomer's final share, where that is known exactly.

    Its holders act as the residents do, so whom an agent's norm descends from is independent of
    who was scattered where. That holds on any graph. Each exchange's mutation draws it towards 1/2.
    """
    rivals = request.rivals
    if rivals.placement != "scattered":
        return None
    kept = (1 - 2 * rivals.mutation) ** ((request.config.learning.steps or 0) // rivals.interval)
    return request.starting_share * kept + (1 - kept) / 2


def _outcome(found: Measured, pair: int, steps: list[int]) -> InvasionOutcome:
    own, end = {name: array[pair] for name, array in found.arrays.items()}, found.survival(pair)
    return InvasionOutcome(
        shares=own["norm_shares"][:, 1].tolist(),
        payoffs=own["payoff"].tolist(),
        payoff=found.payoff(pair),
        share_by_step=list(map(Estimate.of_share, own["norm_shares by step"][..., 1].T)),
        payoff_by_step=[
            end._replace(survived=end.survived | (own["last_paid"] >= step)).payoff(payoff)
            for step, payoff in zip(steps, own["payoff by step"].T, strict=True)
        ],
    )
