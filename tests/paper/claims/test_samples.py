import math

import numpy as np
import pytest
from scipy import stats

from torchnorms.paper.claims.samples import Mean, Sample, p_of_means, rank_test
from torchnorms.paper.table import Rows


def runs(payoffs, luck):
    return Rows({"luck": luck, "run": n, "payoff": payoff} for n, payoff in enumerate(payoffs))


def of(payoffs, luck):
    return Sample.of(runs(payoffs, luck), "payoff")


@pytest.mark.parametrize("paired", [False, True])
def test_large_untied_samples_get_the_usual_tests(paired):
    first, second = np.random.default_rng(0).normal([[3], [2.5]], [[0.5], [1.5]], (2, 30))
    two = of(first, 0), of(second, 0 if paired else 1)
    t = (
        stats.ttest_rel(first, second)
        if paired
        else stats.ttest_ind(first, second, equal_var=False)
    )
    ranks = (stats.wilcoxon if paired else stats.mannwhitneyu)(first, second)
    assert p_of_means(*two) == pytest.approx(t.pvalue)
    assert str(Mean.of_difference(*two)).endswith(
        "[{:.2f}, {:.2f}]".format(*t.confidence_interval())
    )
    assert rank_test(*two)[1] == pytest.approx(ranks.pvalue)


def test_with_91_of_94_values_tied_p_is_that_of_counting():
    two = of([2.1, 2.5, 2.9] + [0] * 27, 0), of([0] * 64, 1)
    exact = math.comb(30, 3) / math.comb(94, 3)  # 0.030, where the normal curve gives 0.011
    assert p_of_means(*two) == pytest.approx(exact, abs=0.003)
    assert rank_test(*two)[1] == pytest.approx(exact, abs=0.003)


@pytest.mark.parametrize(("luck", "arrangements"), [(0, 2**5), (1, math.comb(10, 5))])
def test_small_samples_get_an_exact_p(luck, arrangements):
    two = of([6, 7, 8, 9, 10], 0), of([1, 1.5, 2, 2.5, 3], luck)
    assert p_of_means(*two) == pytest.approx(2 / arrangements)
    assert rank_test(*two) == pytest.approx((1, 2 / arrangements))


def test_one_pair_that_differs_shows_nothing():
    assert rank_test(of([6] + [0] * 29, 0), of([0] * 30, 0))[1] == 1


def test_pairs_are_found_by_their_luck_and_not_by_their_order():
    forwards, backwards = of([1, 2, 3], 0), Sample.of(Rows(runs([1, 2, 3], 0)[::-1]), "payoff")
    assert forwards.is_paired_with(backwards) and backwards.values.tolist() == [1, 2, 3]
    lives = Rows({"luck": 0, "lifetime": n, "payoff": 1} for n in range(3))
    for other in of([1, 2, 3], 1), of([1, 2], 0), Sample.of(lives, "payoff"), Sample(np.ones(3)):
        assert not forwards.is_paired_with(other)


def test_pooled_runs_that_share_their_luck_count_once():
    assert Sample.of(runs([1, 2], 0) + runs([3, 6], 0), "payoff").values.tolist() == [2, 4]
    assert len(Sample.of(runs([1, 2], 0) + runs([3, 6], 1), "payoff")) == 4
