import numpy as np
import pytest
from scipy import stats

from torchnorms.paper.claims.statistics import (
    ahead,
    alike,
    as_often,
    gap,
    outcomes,
    share,
    verdict,
    within,
)


def sample(mean, sd=0.1, n=30):
    """With exactly this mean and standard deviation."""
    shape = stats.norm.ppf((np.arange(n) + 0.5) / n)
    return mean + sd * shape / shape.std(ddof=1)


def hits(count, n):
    return [True] * count + [False] * (n - count)


@pytest.mark.parametrize(
    ("check", "outcome"),
    [
        (within("", sample(3), 2.5, 3.5), "holds"),
        (within("", sample(4), 2.5, 3.5), "differs"),
        (within("", sample(3.49), 2.5, 3.5), "undecided"),
        (within("", np.full(7, 3.0), 2.5, 3.5), "undecided"),
        (gap("", sample(3), sample(2), 0.3), "holds"),
        (gap("", sample(3), sample(2.9), 0.3), "differs"),
        (ahead("", sample(3), sample(2)), "holds"),
        (ahead("", sample(2), sample(3)), "differs"),
        (ahead("", np.zeros(30), np.zeros(30)), "tied"),
        (ahead("", sample(3.1, 1), sample(3, 1)), "undecided"),
        (alike("", sample(3), sample(3.1)), "holds"),
        (alike("", sample(3), sample(3.6)), "differs"),
        (alike("", sample(3, 2), sample(3, 2)), "undecided"),  # no difference found is no proof
        (share("", hits(21, 30), 0.5), "holds"),  # the sign test's critical value at n = 30
        (share("", hits(20, 30), 0.5), "undecided"),
        (share("", hits(9, 30), 0.5), "differs"),
        (share("", hits(9, 30), 0, 0.5), "holds"),
        (as_often("", hits(4, 30), 4, 30), "holds"),
        (as_often("", hits(13, 32), 7, 30), "undecided"),
        (as_often("", hits(25, 30), 7, 30), "differs"),
    ],
)
def test_each_kind_of_check_follows_its_data(check, outcome):
    assert outcomes([check]) == [outcome]


def test_a_difference_has_welchs_interval():
    first, second = sample(3, 0.5, 12), sample(2, 1.5, 30)
    low, high = stats.ttest_ind(first, second, equal_var=False).confidence_interval()
    assert f"[{low:.2f}, {high:.2f}]" in gap("", first, second, 0).measured


@pytest.mark.filterwarnings("error")
def test_samples_that_do_not_vary_have_an_interval_of_no_width():
    threes, ones = np.full(8, 3.0), np.ones(30)
    assert within("", threes, 0).measured == "3.00 [3.00, 3.00]"
    assert gap("", threes, ones, 0).measured == "3.00 − 1.00 = 2.00 [2.00, 2.00]"
    assert alike("", ones, ones).measured.startswith("1.00 − 1.00 = 0.00 [0.00, 0.00]")


def test_one_of_many_checks_is_refuted_only_at_bonferronis_level():
    against = share("", hits(9, 30), 0.5)  # p = 0.043
    assert outcomes([against]) == ["differs"]
    assert outcomes([against, against]) == ["undecided", "undecided"]


def test_an_allowance_of_four_doubles_the_standard_error():
    def outcome(errors_inside):
        check = within("", sample(errors_inside / 100, 1, 10_000), 0)
        return outcomes([check], allowance=4)[0]

    assert [outcome(z) for z in (3.95, 3.85, -3.85, -3.95)] == [
        "holds",
        "undecided",
        "undecided",
        "differs",
    ]


@pytest.mark.parametrize(
    ("found", "of_all", "of_most"),
    [
        ("holds holds tied", "holds", "holds"),
        ("holds holds undecided", "undecided", "holds"),
        ("holds holds differs", "differs", "holds"),
        ("holds undecided differs", "differs", "undecided"),
        ("holds differs differs", "differs", "differs"),
    ],
)
def test_outcomes_combine_into_a_verdict(found, of_all, of_most):
    assert (verdict(found.split()), verdict(found.split(), most=True)) == (of_all, of_most)
