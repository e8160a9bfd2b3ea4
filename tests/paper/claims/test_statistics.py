import numpy as np
import pytest
from scipy import stats

from torchnorms.paper.claims import samples
from torchnorms.paper.claims.samples import Sample
from torchnorms.paper.claims.statistics import (
    Check,
    ahead,
    as_often,
    keeps_up,
    no_difference,
    occurs,
    on_balance,
    outcomes,
    share,
    verdict,
    within,
)


def sample(mean, sd=0.1, n=30):
    """With exactly this mean and standard deviation."""
    shape = stats.norm.ppf((np.arange(n) + 0.5) / n)
    return mean + sd * shape / shape.std(ddof=1)


def outcome(check, first, second, paired=False):
    luck = tuple(range(len(first))) if paired else ()
    return outcomes([check("", *(Sample(np.array(v, float), luck) for v in (first, second)))])[0]


def hits(count, n):
    return [True] * count + [False] * (n - count)


@pytest.mark.parametrize(
    ("check", "outcome"),
    [
        (within("", sample(3), 2.5, 3.5), "holds"),
        (within("", sample(4), 2.5, 3.5), "differs"),
        (within("", sample(3.49), 2.5, 3.5), "undecided"),
        (within("", np.full(7, 3.0), 2.5, 3.5), "undecided"),
        (share("", hits(21, 30), 0.5), "holds"),  # the sign test's critical value at n = 30
        (share("", hits(20, 30), 0.5), "undecided"),
        (share("", hits(9, 30), 0.5), "differs"),
        (share("", hits(9, 30), 0, 0.5), "holds"),
        (as_often("", hits(4, 30), 4, 30), "holds"),
        (as_often("", hits(0, 30), 4, 30), "undecided"),
        (as_often("", hits(1, 30), 4, 30), "undecided"),
        (as_often("", hits(0, 30), 7, 30), "differs"),
        (as_often("", hits(2, 16), 4, 30), "undecided"),
        (occurs("", hits(1, 30)), "holds"),
        (occurs("", hits(0, 30)), "undecided"),
        (occurs("", hits(0, 72)), "differs"),  # 0.95 ** 72 is just below 0.025
        (as_often("", hits(13, 32), 7, 30), "undecided"),
        (as_often("", hits(25, 30), 7, 30), "differs"),
    ],
)
def test_each_kind_of_check_follows_its_data(check, outcome):
    assert outcomes([check]) == [outcome]


@pytest.mark.parametrize(
    ("check", "first", "second", "expected"),
    [
        (ahead, sample(3), sample(2), "holds"),
        (ahead, sample(2), sample(3), "differs"),
        (ahead, [0] * 30, [0] * 30, "tied"),
        (ahead, sample(3, 0.001), sample(3.01, 0.001), "tied"),
        (ahead, sample(3.01, 0.001), sample(3, 0.001), "tied"),
        (ahead, sample(3.1, 1), sample(3, 1), "undecided"),
        (ahead, [3.5] * 27 + [0] * 3, sample(3.3, 0.01), "undecided"),  # higher in ranks alone
        (keeps_up, sample(2.9), sample(3), "holds"),
        (keeps_up, sample(5), sample(3), "holds"),
        (keeps_up, sample(2.5), sample(3), "differs"),
        (keeps_up, sample(2.9, 2), sample(3, 2), "undecided"),
        (no_difference, sample(3), sample(3.02), "holds"),
        (no_difference, [0] * 30, [0] * 30, "holds"),
        (no_difference, sample(3), sample(3.06), "undecided"),  # small, but p is about 0.03
        (no_difference, sample(3), sample(3.6), "differs"),
        (no_difference, sample(3, 2), sample(3, 2), "undecided"),  # none found is no proof
        (no_difference, [6] * 10, [6] * 10, "undecided"),  # one run in five might fail
        (no_difference, [6] * 28 + [0] * 2, [6] * 30, "undecided"),
        (no_difference, [3.5] * 24 + [0] * 6, sample(3.3, 0.01), "undecided"),
    ],
)
def test_each_comparison_follows_its_data(check, first, second, expected):
    assert outcome(check, first, second) == expected


def test_no_p_is_printed_for_ranks_that_contradict_the_means():
    check = no_difference("", Sample(np.array([3.5] * 24 + [0] * 6)), Sample(sample(3.3, 0.01)))
    assert check.measured.endswith("but the ranks point the other way")


@pytest.mark.parametrize(("check", "expected"), [(ahead, "holds"), (no_difference, "differs")])
def test_shared_luck_shows_a_lead_that_the_noise_would_hide(check, expected):
    luck = sample(3, 2)
    assert outcome(check, luck + sample(0.5), luck, paired=True) == expected
    assert outcome(check, luck + sample(0.5), luck) == "undecided"


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize(("lower", "expected"), [(5.95, "undecided"), (5.5, "differs")])
def test_a_lead_that_one_collapse_would_reverse_refutes_nothing(lower, expected, paired):
    luck, alive = tuple(range(64 * paired)), np.ones(64, bool)
    lives = (Sample(sample(mean, 0.02, 64), luck, alive) for mean in (lower, 6))
    assert outcomes([ahead("", *lives)]) == [expected]


READINGS = {
    "ahead": Check("", "", support=0.001),
    "barely": Check("", "", support=0.04),
    "behind": Check("", "", against=0.001),
    "tied": Check("", "", tied=0.001),
    "open": Check("", ""),
}


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        ("ahead tied", "holds"),
        ("ahead open", "holds"),
        ("barely open", "undecided"),
        ("ahead behind", "undecided"),
        ("behind open", "undecided"),
        ("behind tied", "differs"),
        ("behind behind", "differs"),
        ("tied tied", "tied"),
        ("tied open", "undecided"),
    ],
)
def test_two_readings_of_a_curve_must_not_conflict(readings, expected):
    checks = {str(n): READINGS[name] for n, name in enumerate(readings.split())}
    check = on_balance("", checks)
    assert outcomes([check]) == [expected]
    assert check.measured.endswith("the curves cross") == (readings == "ahead behind")


DRAWS = {
    "noisy": lambda rng: rng.normal(3, 1, 30),
    "tied": lambda rng: rng.integers(1, 4, 30),
    "all or nothing": lambda rng: 6 * (rng.random(30) < 0.15),
}


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("kind", DRAWS)
def test_equal_arms_are_seldom_told_apart(kind, paired, monkeypatch):
    monkeypatch.setattr(samples, "RESAMPLES", (99,))
    monkeypatch.setattr(samples, "_p_of_sum", samples._p_of_sum.__wrapped__)
    rng, trials = np.random.default_rng(0), 40
    arms = [(DRAWS[kind](rng), DRAWS[kind](rng)) for _ in range(trials)]
    most = stats.binom.isf(0.01, trials, 0.05)
    assert sum(outcome(ahead, *two, paired) in ("holds", "differs") for two in arms) <= most
    assert sum(outcome(no_difference, *two, paired) == "differs" for two in arms) <= most


@pytest.mark.filterwarnings("error")
def test_samples_that_do_not_vary_have_an_interval_of_no_width():
    threes, ones = np.full(8, 3.0), Sample(np.ones(30))
    assert within("", threes, 0).measured == "3.00 [3.00, 3.00]"
    assert no_difference("", Sample(threes), ones).measured.startswith(
        "3.00 − 1.00 = 2.00 [2.00, 2"
    )
    assert no_difference("", ones, ones).measured.startswith("1.00 − 1.00 = 0.00 [0.00, 0.00]")


def test_one_of_many_checks_is_refuted_only_at_bonferronis_level():
    against = share("", hits(9, 30), 0.5)  # p = 0.043
    assert outcomes([against]) == ["differs"]
    assert outcomes([against, against]) == ["undecided", "undecided"]


def test_an_allowance_of_four_doubles_the_standard_error():
    def found(errors_inside):
        check = within("", sample(errors_inside / 100, 1, 10_000), 0)
        return outcomes([check], allowance=4)[0]

    assert [found(z) for z in (3.95, 3.85, -3.85, -3.95)] == [
        "holds",
        "undecided",
        "undecided",
        "differs",
    ]


@pytest.mark.parametrize(
    ("found", "of_all", "of_most"),
    [
        ("tied tied tied", "undecided", "undecided"),
        ("holds holds tied", "holds", "holds"),
        ("holds holds undecided", "undecided", "holds"),
        ("holds holds differs", "differs", "holds"),
        ("holds undecided differs", "differs", "undecided"),
        ("holds differs differs", "differs", "differs"),
    ],
)
def test_outcomes_combine_into_a_verdict(found, of_all, of_most):
    assert (verdict(found.split()), verdict(found.split(), most=True)) == (of_all, of_most)
