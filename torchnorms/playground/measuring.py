"""What `evaluate` and `explain` measure, in pieces that are short enough to watch."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from torchnorms.config.schema import Config
from torchnorms.experiment.entry import Entry
from torchnorms.experiment.player import LifetimePlayer, up_to
from torchnorms.experiment.printout import drift_notices
from torchnorms.experiment.scoring import FreshRequest
from torchnorms.explanation.report.sentences import estimate
from torchnorms.model.clauses import joined
from torchnorms.model.norm import Norm, stacked
from torchnorms.model.statistics import Estimate
from torchnorms.playground.opening import work_of
from torchnorms.playground.worker import Message
from torchnorms.search.evaluator import Evaluator
from torchnorms.search.merging import Measures
from torchnorms.search.objectives import mean_payoff
from torchnorms.search.scores import ScoreRequest

PIECE = 2 * 10**7  # of `work_of`: about a tenth of a second
CURVE_POINTS = 50


class _Piece(FreshRequest):
    """Some of the replicates, which are kept as they were measured."""

    def answer(self, measures: list[Measures]) -> Any:
        return measures


def piece_size(config: Config) -> int:
    """In replicates."""
    return min(max(PIECE // work_of(config), 2), 8)


def _refined(
    evaluator: Evaluator, norms: list[Norm], seeds: Sequence[int], size: int
) -> Iterator[list[Entry]]:
    """The norms' entries, each time from `size` more of the seeds."""
    evaluator, arrays, pieces = evaluator.under(norms[0].clauses), stacked(norms), []
    for start in range(0, len(seeds), size):
        pieces.append(_Piece(evaluator, arrays, seeds[start : start + size]).played())
        so_far = [
            {name: np.concatenate([piece[name] for piece in own], 1) for name in own[0]}
            for own in zip(*pieces, strict=True)
        ]
        yield FreshRequest(evaluator, arrays, seeds[: start + size]).answer(so_far)


def figures(config: Config, norm: Norm, seeds: Sequence[int]) -> Iterator[Message]:
    """The last is what `evaluate` prints."""
    evaluator, nothing, size = config.evaluator(), Norm(norm.roles), piece_size(config)
    pairs: Iterator[list[Entry]]
    if any(setting.rivals for setting in config.environments):
        among = _refined(evaluator, [norm], seeds, size)
        alone = _refined(evaluator.without_rivals(), [nothing], seeds, size)
        pairs = (one + other for one, other in zip(among, alone, strict=True))
    else:
        pairs = _refined(evaluator, [norm, nothing], seeds, size)
    for own, without in pairs:
        leads = np.subtract(own.samples, without.samples)
        found = {"gain": as_json(Estimate.of_difference(leads, own.payoff, without.payoff))}
        found |= {"sides": [_side(own), _side(without)], "notices": drift_notices(own, without)}
        yield {"figures": found | {"n": own.payoff.n, "of": len(seeds)}}


def _side(entry: Entry) -> Message:
    return {
        "payoff": as_json(entry.payoff),
        "gini": as_json(entry.measures["gini"]),
        "roles": list(entry.role_shares.values()),
        "holders": [share.as_share() for share in entry.norm_shares],
        "environments": list(map(estimate, entry.environments)),
    }


def mean_payoffs(
    config: Config, norms: list[Norm], seeds: Sequence[int], check: Callable[[], None]
) -> list[float]:
    evaluator = config.evaluator().under(joined(c for norm in norms for c in norm.clauses))
    evaluator, pieces = replace(evaluator, objective=mean_payoff, aggregate="mean"), []
    arrays, size = stacked(norms), piece_size(config) // 2
    for start in range(0, len(seeds), size):
        check()
        request = ScoreRequest(evaluator, arrays, seeds[start : start + size])
        pieces.append(request.played().objective)
    return np.hstack(pieces).mean(axis=1).tolist()


def curves(
    player: LifetimePlayer, norm: Norm, seeds: Sequence[int], reached: Callable[[float], None]
) -> Message:
    """The payoff and the roles' shares through the lifetime, with the norm and without."""
    spread = np.linspace(0, player.setting.steps, CURVE_POINTS + 1).astype(int).tolist()
    steps = sorted({*spread, *player.setting.shock_steps} - {0})
    found = player.measure(
        [norm, None],
        seeds,
        lambda segment: {"roles": segment.lives.role_shares.numpy()},
        up_to(steps),
        reached=reached,
    )
    payoffs = [[as_json(one.payoff(side)) for one in found] for side in (0, 1)]
    roles = np.stack([one.arrays["roles"].mean(1) for one in found], 1).tolist()
    shocks = player.setting.shock_steps
    return {"steps": steps, "payoffs": payoffs, "roles": roles, "shocks": shocks, "n": len(seeds)}


def as_json(found: Estimate) -> Any:
    return vars(found) | {"said": estimate(found)}
