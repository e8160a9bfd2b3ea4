"""The coverage and width of payoff intervals, by resampling real lifetimes of the pasture."""

import numpy as np
from scipy import stats

import torchnorms as tn
from torchnorms.experiment.measures.survival import fates_of
from torchnorms.model.statistics import Estimate

NORM = {"considerate": {"greedy": -4.61}, "worker": {"considerate": -2.75}}
LIFETIMES, RESAMPLES = 512, 2000
RATES = 0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5


def joined_width(survivors: np.ndarray, n: int) -> float:
    """Of the product of Clopper and Pearson's interval and the survivors' t interval."""
    count, mean = len(survivors), survivors.mean()
    low = stats.beta.ppf(0.025, count, n - count + 1)
    high = stats.beta.ppf(0.975, count + 1, n - count) if count < n else 1
    half = stats.t.ppf(0.975, count - 1) * survivors.std(ddof=1) / count**0.5
    return high * (mean + half) - low * (mean - half)


def resampled(pool: np.ndarray, rate: float, n: int, rng: np.random.Generator) -> str:
    truth, covered, widest = (1 - rate) * pool.mean(), [], 0.0
    for _ in range(RESAMPLES):
        alive = rng.random(n) >= rate
        values = rng.choice(pool, n) * alive
        plain, ours = Estimate.of(values).ci95, Estimate.with_collapses(values, alive).ci95
        assert plain and ours
        covered.append([low <= truth <= high for low, high in (plain, ours)])
        if alive.sum() > 1:
            widest = max(widest, (ours[1] - ours[0]) / joined_width(values[alive], n))
    return "{:.1%} | {:.1%} | {:.2f}".format(*np.mean(covered, 0), widest)


if __name__ == "__main__":
    lives = tn.simulate(tn.Pasture(), [NORM], range(LIFETIMES), payoff_only=True)
    payoff, alive = lives.payoff[0].numpy(), fates_of(lives, tn.Pasture.steps)["survived"][0]
    print(f"mean {payoff.mean():.3f}, {1 - alive.mean():.1%} collapse")
    rng = np.random.default_rng(0)
    for rate in RATES:
        cells = (resampled(payoff[alive], rate, n, rng) for n in (16, 64))
        print(f"| {rate:.0%} | {' | '.join(cells)} |", flush=True)
