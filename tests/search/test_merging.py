from dataclasses import dataclass

import numpy as np
import pytest

import torchnorms as tn
from torchnorms.engines.arguments.settings import checked_settings
from torchnorms.search import evaluator as evaluators
from torchnorms.search.evaluator import Evaluator
from torchnorms.search.merging import asking, together
from torchnorms.search.objectives import mean_payoff
from torchnorms.search.scores import ScoreRequest

GAME, LEARNING, GRID = tn.Settlement(), tn.Learning(steps=12), tn.Torus(5, 5)


@dataclass
class Unhashable:
    """An objective that also refuses a lifetime that was not played."""

    def __call__(self, lives):
        assert (lives.norm_shares == 1).all()
        return lives.payoff


class UnhashableGrid(tn.Torus):
    __hash__ = None


@pytest.mark.parametrize("worlds", [3, 12, 1000])
@pytest.mark.parametrize("objective", [mean_payoff, Unhashable()])
def test_each_norm_is_scored_on_its_own_row_of_seeds(objective, worlds, monkeypatch):
    monkeypatch.setattr(evaluators, "AGENTS_AT_ONCE", worlds * GRID.cells)
    rng, seeds = np.random.default_rng(worlds), list(range(10, 18))
    evaluator = Evaluator(checked_settings(GAME, GRID, LEARNING), objective=objective)
    requests = []
    for size in 4, 1, 2:
        norms = rng.uniform(-4, 4, (size, 4, 4))
        counts, skipped = rng.integers(1, 4, size), rng.integers(6, size=size)
        own = seeds[: (counts + skipped).max()]
        requests.append(ScoreRequest(evaluator, norms, own, None, None, counts, skipped))
    for request, scores in zip(requests, together(list(map(asking, requests))), strict=True):
        lives = tn.simulate(GAME, request.norms, seeds, learning=LEARNING, topology=GRID)
        for n, (first, count) in enumerate(zip(request.skipped, request.counts, strict=True)):
            own = n, slice(first, first + count)
            assert scores.objective[n, :count].tolist() == lives.payoff[own].tolist()
            assert np.isnan(scores.objective[n, count:]).all()
            assert (scores.used[n] == lives.used[own].numpy().any(axis=0)).all()


def test_a_users_own_topology_and_objective_need_not_be_hashable():
    norm, options = {"hunter": {"forager": -1}}, {"learning": LEARNING, "replicates": 2}
    own = tn.prune(GAME, norm, topology=UnhashableGrid(5, 5), objective=Unhashable(), **options)
    assert own == tn.prune(GAME, norm, topology=GRID, **options)
