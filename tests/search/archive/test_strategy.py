import json

import numpy as np
import pytest

import torchnorms as tn
from torchnorms.files.packing import packed, unpacked
from torchnorms.search.archive.strategy import ArchiveStrategy

GAINS = {(2, 1): 2.0, (0, 3): 1.0, (3, 3): 0.1}


def staircase(norm, luck):
    """Three rewards help, each best at an amount of 1. All else harms a little."""
    helping = {entry: norm[entry] for entry in GAINS if norm[entry] > 0}
    gain = sum(GAINS[entry] / (1 + np.log(size) ** 2) for entry, size in helping.items())
    return 1 + gain - 0.02 * (np.count_nonzero(norm) - len(helping)) + 0.05 * luck.uniform()


def entries(norm):
    return {tuple(entry) for entry in np.argwhere(norm).tolist()}


def test_one_run_gives_the_best_norm_at_each_rule_count(search):
    for run in search(ArchiveStrategy(runs=2, budget=4000), staircase).runs:
        assert [np.count_nonzero(one.norm) for one in run.front] == list(range(7))
        for rules, payoff in enumerate([1.025, 3.025, 4.025, 4.125]):
            assert entries(run.front[rules].norm) == set(list(GAINS)[:rules])
            assert run.front[rules].score == pytest.approx(payoff, abs=0.06)
        assert (run.best.norm == run.front[2].norm).all()  # the third rule is not worth 0.2


@pytest.mark.parametrize(("penalty", "rules"), [(0.04, 3), (1.5, 1), (3, 0)])
def test_the_answer_is_the_best_of_the_front_under_the_penalty(search, penalty, rules):
    (run,) = search(
        ArchiveStrategy(runs=1, budget=3000, complexity_penalty=penalty), staircase
    ).runs
    assert entries(run.best.norm) == set(list(GAINS)[:rules])


def test_a_lucky_lifetime_holds_no_place(search):
    def lottery(norm, luck):
        if norm[0, 1] > 0:
            return 10 * (luck.uniform() < 0.1)
        return 1 + 2 * (norm[2, 1] < 0)

    for run in search(ArchiveStrategy(runs=4, budget=2500), lottery).runs:
        assert entries(run.best.norm) == {(2, 1)}
        assert all(one.norm[0, 1] <= 0 for one in run.front[:4])


def test_newcomers_get_one_lifetime_and_contenders_many(search):
    run_batch = search(ArchiveStrategy(runs=1, budget=3000), staircase)
    tried = np.concatenate([n.repeat(len(seeds), 0) for n, seeds, *_ in run_batch.evaluator.calls])
    assert np.median(np.unique(tried, axis=0, return_counts=True)[1]) == 1
    assert (tried == run_batch.runs[0].best.norm).all(axis=(1, 2)).sum() >= 16


def test_known_norms_get_more_of_the_budget_where_lifetimes_are_all_or_nothing(search):
    def risky(norm, luck):
        return staircase(norm, luck) * (luck.uniform() < 0.8)

    quiet, noisy = (search(ArchiveStrategy(runs=1, budget=2000), p) for p in (staircase, risky))
    few, many = (len(np.unique(one.evaluator.norms, axis=0)) for one in (noisy, quiet))
    assert few < 0.7 * many  # at one pace they would be about equal


def test_while_all_groups_collapse_it_climbs_on_what_they_earned_before(search):
    def needle(norm, luck):
        right = (np.diag(norm) > 0).sum() - 0.1 * np.count_nonzero(norm)
        return 3 * (np.diag(norm) > 0).all(), right

    for run in search(ArchiveStrategy(runs=3, budget=2000), needle).runs:
        assert entries(run.best.norm) == {(role, role) for role in range(4)}


def test_where_nothing_helps_the_answer_has_no_rules(search):
    for penalty in 0, 0.2:
        strategy = ArchiveStrategy(runs=2, budget=600, complexity_penalty=penalty)
        assert not any(run.best.norm.any() for run in search(strategy, lambda *_: 0).runs)


def test_idle_rules_are_pruned_even_without_a_penalty(search):
    def idle(norm, luck):
        return 1 + 2 * (norm[2, 1] < 0) + 0.02 * luck.uniform()

    for run in search(ArchiveStrategy(runs=4, budget=4000, complexity_penalty=0), idle).runs:
        assert entries(run.best.norm) == {(2, 1)}


def test_scores_below_zero_are_searched_like_any_others(search):
    (run,) = search(ArchiveStrategy(runs=1, budget=2000), lambda *a: staircase(*a) - 100).runs
    assert entries(run.best.norm) == {(2, 1), (0, 3)}


def test_a_start_with_many_rules_is_not_lost(search):
    start = np.triu(np.full((4, 4), 1.234))
    strategy = ArchiveStrategy(runs=1, budget=500, start=start.tolist())
    (run,) = search(strategy, lambda norm, luck: 5 * (norm == start.round(2)).all()).runs
    assert (run.best.norm == start.round(2)).all()


@pytest.mark.parametrize("offspring", [1, 5, 96])
@pytest.mark.parametrize("budget", [1, 2, 3, 7, 16, 33, 100, 450])
def test_any_budget_gives_an_answer_that_was_scored_and_is_never_overspent(
    search, budget, offspring
):
    run_batch = search(ArchiveStrategy(runs=1, budget=budget, offspring=offspring), staircase)
    (run,), landscape = run_batch.runs, run_batch.evaluator
    assert 0.9 * budget - 1 <= landscape.lifetimes == budget - run.lifetimes_left <= budget
    assert (landscape.norms == run.best.norm).all(axis=(1, 2)).any()
    assert (run.best.norm.round(2) == run.best.norm).all()
    assert any((one.norm == run.best.norm).all() for one in run.front)


def test_a_run_survives_json_at_every_generation_and_stays_small(begin, search):
    strategy = ArchiveStrategy(runs=1, budget=2500, complexity_penalty=0)
    saved, sizes = None, []
    while not saved or saved[0]["active"]:
        run_batch = begin(strategy, staircase)
        run_batch.restore(saved or [])
        run_batch.advance()
        text = json.dumps(packed(run_batch.saved()))
        saved, sizes = unpacked(json.loads(text)), [*sizes, len(text)]
    assert text == json.dumps(packed(search(strategy, staircase).saved()))
    assert max(sizes) < 150_000


def test_it_finds_the_two_rules_of_settlement_2():
    evolution = {"runs": 2, "budget": 3000}
    result = tn.evolve("settlement_2", "evaluation.replicates=8", evolution=evolution)
    assert [entry.rules for entry in result.front] == list(range(7))
    assert result.best.rules == 2
    assert result.best.payoff.mean > 4.7
    assert result.best_under(10).rules == 0
