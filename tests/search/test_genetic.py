import numpy as np
import pytest

import torchnorms as tn
from torchnorms.search.genetic import GeneticStrategy, _two_by_roulette


@pytest.mark.parametrize(
    ("game", "replicates", "steps"), [(tn.Settlement(), 2, 150), (tn.Pasture(), 7, 10_000)]
)
def test_the_sizes_are_the_papers(begin, game, replicates, steps):
    run_batch = begin(GeneticStrategy(), lambda *_: 0, game=game)
    run_batch.advance()
    ((norms, seeds, layouts, played),) = run_batch.evaluator.calls
    assert (layouts.shape, len(seeds), played) == ((112, 100), replicates, steps)
    assert run_batch.budget == 112 * replicates * (1 + 175)
    assert not norms.any()
    shares = np.bincount(layouts.ravel()) / layouts.size
    assert shares == pytest.approx([1 / len(game.roles)] * len(game.roles), abs=0.02)


def children(payoffs, **keys):
    """Of parents who each hold one role on all cells."""
    strategy = GeneticStrategy(population=1500, **keys)
    run = tn.Run(strategy.space(tn.Settlement(), 100), 0, np.random.default_rng(0))
    parents = np.arange(len(payoffs), dtype=np.uint8)[:, None].repeat(100, axis=1)
    run.memory = {"layouts": parents, "payoff": np.array(payoffs, float)}
    return strategy.ask(run).layouts


@pytest.mark.parametrize(
    ("payoffs", "odds"), [([1, 2, 5], [1, 2, 5]), ([0, 0.01, 0.02], [0.01, 0.02, 0.03])]
)
def test_parents_are_drawn_by_roulette(payoffs, odds):
    parents = np.median(children(payoffs, crossover_probability=0), axis=1).astype(int)
    assert np.bincount(parents) / 1500 == pytest.approx(np.divide(odds, sum(odds)), abs=0.04)


def test_the_roulette_draws_what_numpy_does_and_no_more():
    ours, numpys = np.random.default_rng(0), np.random.default_rng(0)
    for size in [2, 3, 112] * 100:
        odds = np.random.default_rng(size).random(size) ** 3
        expected = numpys.choice(size, 2, replace=False, p=odds / odds.sum())
        assert _two_by_roulette(ours, odds) == tuple(expected)
    assert ours.random() == numpys.random()


def test_cells_are_redrawn_until_the_child_differs():
    layouts = children([1, 1], crossover_probability=0)
    changed = (layouts != np.median(layouts, axis=1, keepdims=True)).sum(axis=1)
    chance = 0.01 * 3 / 4  # a redrawn cell may come out as it was
    assert changed.min() == 1
    assert changed.mean() == pytest.approx(100 * chance / (1 - (1 - chance) ** 100), abs=0.06)


def test_nine_children_in_ten_are_crossed_at_one_point_with_another_parent():
    layouts = children([1, 1], redrawn_cells=0.01)
    crossed = (layouts[:, 0] != layouts[:, -1]) & (np.count_nonzero(np.diff(layouts), axis=1) == 1)
    assert crossed.mean() == pytest.approx(0.9, abs=0.03)


def test_the_best_of_parents_and_children_survive(search):
    strategy = GeneticStrategy(population=10, generations=20)
    run_batch = search(strategy, lambda layout, luck: (layout == 2).sum(), cells=12)
    tried = np.concatenate([layouts for _, _, layouts, _ in run_batch.evaluator.calls])
    best = sorted((tried == 2).sum(axis=1), reverse=True)[:10]
    (run,) = run_batch.runs
    assert run.memory["payoff"].tolist() == best
    assert (run.best.layout == 2).sum() == run.best.score == best[0] > run.path[0].score


def test_it_places_only_hunters_where_nothing_else_is_needed():
    keys = "approach=global", "grid.height=3", "grid.width=3", "evaluation.replicates=2"
    best = tn.evolve("settlement_1", *keys, "evolution.generations=12").best
    assert best.layout == [2] * 9
    assert best.payoff.mean == 6
