import numpy as np
import pytest
from scipy import stats

from torchnorms.model.statistics import Estimate, percentage

RATES = np.linspace(0, 0.5, 51)


def sample(rng, n, survivors, spread):
    """Survivors' payoffs have mean 4, and a long tail below it."""
    alive = np.arange(n) < survivors
    return (4 + spread * (2 - rng.gamma(4, 0.5, n))) * alive, alive


def covers(estimate, truth):
    return (estimate.ci95[0] <= truth) & (truth <= estimate.ci95[1])


@pytest.mark.parametrize("n", [16, 64])
@pytest.mark.parametrize("spread", [0.05, 0.6])
def test_it_covers_the_mean_at_every_rate_of_collapse_and_is_not_needlessly_wide(n, spread):
    """Each count of survivors is resampled, and weighted by its chance at each rate."""
    rng, ours, plain = np.random.default_rng(0), 0, 0
    for count in range(2 if n == 16 else 20, n + 1):
        chance, repeats = stats.binom.pmf(count, n, 1 - RATES), 200 if count == n else 10
        low = stats.beta.ppf(0.025, count, n - count + 1)
        high = stats.beta.ppf(0.975, count + 1, n - count) if count < n else 1
        t = stats.t.ppf(0.975, count - 1) / count**0.5
        for _ in range(repeats):
            values, alive = sample(rng, n, count, spread)
            found = Estimate.with_collapses(values, alive)
            ours += chance / repeats * covers(found, 4 * (1 - RATES))
            plain += chance / repeats * covers(Estimate.of(values), 4 * (1 - RATES))
            mean, half = values[alive].mean(), t * values[alive].std(ddof=1)
            joined = high * (mean + half) - low * (mean - half)
            assert found.ci95[1] - found.ci95[0] <= 1.25 * joined
    assert ours.min() >= 0.93 > plain.min()


@pytest.mark.parametrize(
    ("both", "first", "second"), [(0, 0.03, 0), (0, 0, 0.1), (0.4, 0.04, 0), (0, 0.5, 0.5)]
)
def test_a_difference_covers_whether_or_not_the_same_seeds_collapse(both, first, second):
    rng, covered = np.random.default_rng(1), []
    for _ in range(200):
        values, lot = sample(rng, 16, 16, 0.05)[0], rng.random(16) - both
        alive = lot >= first, (lot >= 0) & ((lot < first) | (lot >= first + second))
        sides = (Estimate.with_collapses(values * one, one, 4) for one in alive)
        found = Estimate.of_difference(values * alive[0] - values * alive[1], *sides)
        covered.append(covers(found, 4 * (second - first)))
    assert np.mean(covered) >= 0.93


def test_a_sample_of_one_kind_does_not_look_exact():
    unseen = 1 - 0.025 ** (1 / 16)
    assert Estimate.with_collapses([4] * 16, [1] * 16).ci95 == pytest.approx((4 - 4 * unseen, 4))
    assert Estimate.with_collapses([-4] * 16, [1] * 16).ci95 == pytest.approx((-4, 4 * unseen - 4))
    assert Estimate.with_collapses([0] * 16, [0] * 16, 5).ci95 == pytest.approx((0, 5 * unseen))


def test_a_collapse_at_the_very_end_does_not_make_others_look_harmless():
    late = Estimate.with_collapses([4] * 15 + [3.9], [1] * 15 + [0])
    assert (late.survived, late.ci95[0] < 3.2) == (15 / 16, True)


def test_means_over_the_same_seeds_keep_their_allowance():
    part = Estimate.with_collapses([4] * 16, [1] * 16)
    assert Estimate.of_mean([4, 4, 4], [part] * 3).ci95 == pytest.approx(part.ci95)


def test_one_lifetime_has_a_fate_and_no_interval():
    assert str(Estimate.with_collapses([4], [True])) == "4.00 (n = 1, 100% survived)"


def test_a_share_is_not_rounded_to_all_or_none():
    shares = 0, 0.0004, 0.5, 63 / 64, 0.996, 1
    assert list(map(percentage, shares)) == ["0%", "0.04%", "50%", "98%", "99.6%", "100%"]


@pytest.mark.parametrize(("living", "dead"), [(0.01, 0.67), (0.77, 0.33)])
def test_a_share_that_a_collapse_raises_or_lowers_is_covered(living, dead):
    rng, covered = np.random.default_rng(0), 0
    for count in range(17):
        alive = np.arange(16) < count
        for values in np.where(alive, living, dead) + rng.uniform(-0.01, 0.01, (40, 16)):
            found = Estimate.of_bounded(values, alive, 1)
            assert 0 <= found.ci95[0] < found.ci95[1] <= 1
            truth = living + RATES * (dead - living)
            covered += stats.binom.pmf(count, 16, 1 - RATES) / 40 * covers(found, truth)
    assert covered.min() >= 0.93


@pytest.mark.parametrize("count", [0, 1, 7, 20])
def test_the_interval_of_a_share_is_exact_where_each_lifetime_has_all_or_none(count):
    exact = stats.binomtest(count, 20).proportion_ci()
    assert Estimate.of_share(np.arange(20) < count).ci95 == pytest.approx(exact)


@pytest.mark.parametrize(
    ("usual", "rare"), [((0.2, 15), 1), ((60, 40), 0), ((0.3, 0.3), 0), ((5, 10), 0.3)]
)
def test_the_interval_of_a_share_covers_though_a_sample_lacks_the_rare_fate(usual, rare):
    rng = np.random.default_rng(0)
    samples = np.where(rng.random((500, 32)) < 0.04, rare, rng.beta(*usual, (500, 32)))
    mean = 0.04 * rare + 0.96 * usual[0] / sum(usual)
    low, high = np.transpose([Estimate.of_share(sample).ci95 for sample in samples])
    assert np.mean((low <= mean) & (mean <= high)) >= 0.95
    assert np.mean(high - low) < 0.3


@pytest.mark.parametrize(
    ("ci95", "number", "share"),
    [
        (None, "0.50", "50%"),
        ((0.25, 0.75), "0.50 ± 0.25", "50% ± 25%"),
        ((0.1, 0.6), "0.50 (0.10 to 0.60)", "50% (10% to 60%)"),
    ],
)
def test_an_interval_that_is_longer_on_one_side_is_given_by_its_ends(ci95, number, share):
    estimate = Estimate(0.5, None, 4, ci95)
    assert (estimate.in_short(), estimate.as_share()) == (number, share)
