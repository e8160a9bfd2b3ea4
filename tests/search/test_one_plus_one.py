import collections

import numpy as np
import pytest
from scipy import stats

import torchnorms as tn
from torchnorms.search.one_plus_one import OnePlusOneStrategy

GAME = tn.Settlement()


def described_child(parent, rng, perturb, add, delete):
    """The mutation word for word: three chances, again if none of them fired, then clipping."""
    while True:
        child, fired = parent.copy(), False
        if rng.random() < perturb:
            child[child != 0] += rng.normal(size=np.count_nonzero(child))
            fired = True
        if rng.random() < add and not child.all():
            child.flat[rng.choice(np.flatnonzero(child == 0))] = rng.normal()
            fired = True
        if rng.random() < delete and child.any():
            child.flat[rng.choice(np.flatnonzero(child))] = 0
            fired = True
        if fired:
            return child.clip(-6, 6)


@pytest.mark.parametrize("rules", [0, 3, 16])
@pytest.mark.parametrize("chances", [(0.5, 0.5, 0.1), (0.1, 0.3, 0.6)])
def test_children_are_distributed_as_the_model_describes(rules, chances):
    names = "perturb_probability", "add_probability", "delete_probability"
    strategy = OnePlusOneStrategy(**dict(zip(names, chances, strict=True)))
    space, rng = strategy.space(GAME, 100), np.random.default_rng(rules)
    parent = np.where(np.arange(16) < rules, 5.5, 0).reshape(4, 4)
    ours = np.array([strategy.mutate(parent, space, rng) for _ in range(2000)])
    theirs = np.array([described_child(parent, rng, *chances) for _ in range(2000)])

    def kinds(children):
        old, new = children[:, parent != 0], children[:, parent == 0]
        changes = ((old != 0) & (old != 5.5)).any(1), new.any(1), (old == 0).any(1)
        return collections.Counter(zip(*changes, strict=True))

    assert set(kinds(ours)) == set(kinds(theirs))
    table = [[counts[kind] for kind in kinds(ours)] for counts in (kinds(ours), kinds(theirs))]
    assert stats.chi2_contingency(table).pvalue > 0.001
    assert stats.ks_2samp(ours.sum((1, 2)), theirs.sum((1, 2))).pvalue > 0.001


def test_a_start_has_half_its_entries_uniform_within_the_bounds():
    strategy, rng = OnePlusOneStrategy(), np.random.default_rng(0)
    starts = np.array([strategy.first(strategy.space(GAME, 100), rng) for _ in range(400)])
    assert (starts == 0).mean() == pytest.approx(0.5, abs=0.02)
    assert stats.kstest(starts[starts != 0], stats.uniform(-6, 12).cdf).pvalue > 0.001


def test_a_run_is_500_evaluations_of_15_replicates_and_no_parent_is_scored_again(search):
    run_batch = search(OnePlusOneStrategy(runs=1), lambda norm, luck: 0)
    calls = run_batch.evaluator.calls
    assert [(len(norms), len(seeds)) for norms, seeds, *_ in calls] == [(1, 15)] * 500
    assert len({seed for _, seeds, *_ in calls for seed in seeds}) == 7500


def told(strategy, run, amounts, payoffs, used=True):
    norms = np.zeros((len(amounts), 16))
    for norm, row in zip(norms, amounts, strict=True):
        norm[: len(row)] = row
    norms, objective = norms.reshape(-1, 4, 4), np.array(payoffs, float)
    strategy.tell(run, tn.Trial(norms), tn.Scores(objective, objective, (norms != 0) & used))
    return run.best.norm[run.best.norm != 0].tolist()


def test_a_child_wins_if_it_is_at_least_as_fit_by_its_own_rules():
    strategy = OnePlusOneStrategy(complexity_penalty=0.25)
    run = tn.Run(strategy.space(GAME, 100), 0, np.random.default_rng(0))
    assert told(strategy, run, [[1]], [[2, 4]]) == [1]  # fitness 2.75
    assert told(strategy, run, [[2, 2]], [[3.125, 3.25]]) == [1]  # pays more, but is less fit
    assert told(strategy, run, [[3, 3]], [[3.25, 3.25]]) == [3, 3]  # a tie
    assert told(strategy, run, [[4], [5], [6]], [[3], [4], [3.5]]) == [5]  # the best of three
    assert [accepted.score for accepted in run.path] == [3, 3.25, 4]


def test_unused_rules_are_deleted_before_they_are_counted():
    strategy = OnePlusOneStrategy(complexity_penalty=0.25)
    run = tn.Run(strategy.space(GAME, 100), 0, np.random.default_rng(0))
    told(strategy, run, [[1]], [[3]])
    assert told(strategy, run, [[2, 3, 4]], [[3]], used=np.eye(4, dtype=bool)) == [2]


def test_offspring_share_a_generation_and_the_budget_buys_whole_generations(search):
    run_batch = search(OnePlusOneStrategy(runs=1, offspring=4, budget=250), lambda norm, luck: 0)
    assert [len(norms) for norms, *_ in run_batch.evaluator.calls] == [1, 4, 4, 4]
    assert run_batch.runs[0].lifetimes_left == 250 - 13 * 15


def test_the_path_holds_each_accepted_norm_by_generation(search):
    run_batch = search(OnePlusOneStrategy(runs=1, budget=900), lambda norm, luck: norm[2, 1])
    path, tried = run_batch.runs[0].path, run_batch.evaluator.norms
    fitness = tried[:, 2, 1] - 0.2 * np.count_nonzero(tried, axis=(1, 2))
    records = np.flatnonzero(fitness >= np.maximum.accumulate(fitness) - 1e-12)
    assert [accepted.generation for accepted in path] == records.tolist()
    assert len(path) > 5
    assert all((accepted.norm == tried[accepted.generation]).all() for accepted in path)


def test_chances_of_zero_leave_the_parent_as_it_is():
    strategy = OnePlusOneStrategy(perturb_probability=0, add_probability=0, delete_probability=0)
    child = strategy.mutate(np.eye(4), strategy.space(GAME, 100), np.random.default_rng(0))
    assert (child == np.eye(4)).all()
