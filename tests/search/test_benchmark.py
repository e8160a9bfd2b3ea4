import numpy as np
import pytest

import torchnorms as tn
from benchmarks import search as benchmark
from benchmarks.search_arms import PARTS, Arm, measured, reduced
from torchnorms.search.archive.strategy import ArchiveStrategy

KEYS = ["learning.steps=60", "evolution.runs=2", "evolution.budget=90", "evaluation.replicates=4"]


def test_an_arm_is_what_train_reports(tmp_path):
    arm, runs = measured(tmp_path, "settlement_2", KEYS), tn.evolve("settlement_2", *KEYS).runs
    assert arm.fitness == pytest.approx([entry.fitness for entry in runs])
    assert arm.rules.tolist() == [entry.rules for entry in runs]


def test_the_table_has_a_row_for_each_strategy_and_an_arm_is_kept(tmp_path, capsys):
    benchmark.main(["table", "settlement_2", *KEYS, "--output", str(tmp_path)])
    rows = [line.split(" | ")[1:3] for line in capsys.readouterr().out.splitlines()[2:]]
    assert rows == [["paper", "2"], ["archive", "2"]]
    assert len(list(tmp_path.iterdir())) == 2


def test_the_rank_sum_test_of_two_samples_that_lie_apart():
    low, high = (Arm(np.zeros(3), np.zeros(3), np.arange(3.0) + shift, 0) for shift in (0, 5))
    assert benchmark.rank_sum(low, high) == "0.1"  # 2 of the 20 ways to split six ranks


def two_rules(norm, luck):
    return 1 + 2 * (norm[2, 1] > 0) + (norm[0, 3] > 0) + 0.05 * luck.uniform()


def risky(norm, luck):
    return two_rules(norm, luck) * (luck.uniform() < 0.6)


def generations(begin, strategy, payoff):
    """For each generation of a search, the norm of each lifetime."""
    run_batch, found = begin(strategy, payoff), []
    while run_batch.active:
        run_batch.advance()
        if calls := run_batch.evaluator.calls:
            found.append(np.concatenate([n.repeat(len(seeds), 0) for n, seeds, *_ in calls]))
            calls.clear()
    return found


def distinct(norms):
    return {tuple(norm.ravel()) for norm in norms}


def children(strategy, progress=0.0):
    """Of parents with the rule (2, 1) = -1.37, which alternate with others with (0, 3) = 4.21."""
    parents = np.zeros((1000, 4, 4))
    parents[::2, 2, 1], parents[1::2, 0, 3] = -1.37, 4.21
    space, rng = strategy.space(tn.Settlement(), 100), np.random.default_rng(0)
    return strategy._mutation.children(space, rng, parents, progress)[::2]


def starts_with_small_amounts(strategy, begin):
    first = generations(begin, strategy, two_rules)[0]
    return np.median(np.abs(first[first != 0])) < 1.5  # 3 if uniform up to 6, 0.42 if log-uniform


def breeds_from_small_norms_that_lag(strategy, begin):
    late = np.concatenate(generations(begin, strategy, lambda n, _: np.count_nonzero(n))[8:16])
    return np.mean(np.count_nonzero(list(distinct(late)), axis=1) <= 3) > 0.05


def climbs_on_earnings_before_a_collapse(strategy, begin):
    late = generations(begin, strategy, lambda norm, _: (0, np.sign(norm[1, 1])))[10:16]
    return np.mean(np.concatenate(late)[:, 1, 1] > 0) > 0.4


def retries(strategy, begin):
    return any(
        len(distinct(one)) < 0.95 * len(one) for one in generations(begin, strategy, risky)[:9]
    )


def races(strategy, begin):
    """A generation with no newcomer, and more norms than pruning two rules would try."""
    known = set()
    for norms in map(distinct, generations(begin, strategy, two_rules)):
        if len(norms) > 4 and norms <= known:
            return True
        known |= norms
    return False


def repeats_more_in_noise(strategy, begin):
    early = np.concatenate(generations(begin, strategy, risky)[:10])
    return len(distinct(early)) < 0.78 * len(early)


def ends_with_fine_changes(strategy, begin):
    change = np.abs(children(strategy, progress=1.0)[:, 2, 1] + 1.37)
    return np.mean((change > 0) & (change < 0.05)) > 0.25


def mirrors(strategy, begin):
    return (children(strategy)[:, 1, 2] == 1.37).any()


def borrows(strategy, begin):
    return (children(strategy)[:, 0, 3] == 4.21).any()


def mutates_twice(strategy, begin):
    return (np.count_nonzero(children(strategy), axis=(1, 2)) == 3).any()


def prunes(strategy, begin):
    """The last generation holds one norm, and that norm with rules left out."""
    last = generations(begin, strategy, two_rules)[-1]
    return ((last == last[0]) | (last == 0)).all()


SIGNS = {
    "log-uniform amounts": [starts_with_small_amounts],
    "parents at each rule count": [breeds_from_small_norms_that_lag],
    "climbing before collapse": [climbs_on_earnings_before_a_collapse],
    "retries": [retries],
    "race": [races],
    "more replicates in noise": [repeats_more_in_noise],
    "shift to fine changes": [ends_with_fine_changes],
    "mirror": [mirrors],
    "borrow": [borrows],
    "second mutation": [mutates_twice],
    "mirror, borrow and second mutation": [mirrors, borrows, mutates_twice],
    "pruning": [prunes],
}


@pytest.mark.parametrize("part", PARTS)
def test_a_part_that_is_left_out_no_longer_shows_in_the_search(begin, part):
    strategy = ArchiveStrategy(runs=1, budget=1000)
    for shows in SIGNS[part]:
        assert shows(strategy, begin)
        assert not shows(reduced(strategy, part), begin)
