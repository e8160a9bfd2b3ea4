"""The coverage and width of intervals, by resampling real lifetimes."""

from typing import Any

import numpy as np
from scipy import stats

import torchnorms as tn
from torchnorms.experiment.measures.survival import Survival, fates_of
from torchnorms.model.statistics import Estimate
from torchnorms.search.objectives import gini, mean_payoff, worst_off

NORM = {"considerate": {"greedy": -4.61}, "worker": {"considerate": -2.75}}
PAPERS = {"hunter": {"forager": -2.28, "cleaner": 0.57, "soldier": 0.42}}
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


def measures_covered(game: tn.Game, norm: Any, rate: float, rng: np.random.Generator) -> str:
    """For `gini`, `worst_off`, and the worst of three environments that are all this one."""
    lives = tn.simulate(game, [norm], range(LIFETIMES), payoff_only=True)
    fates = {name: values[0] for name, values in fates_of(lives, game.steps).items()}
    pools = [np.asarray(read(lives)[0], float) for read in (gini, worst_off, mean_payoff)]
    truths, cells = [(1 - rate) * pool.mean() for pool in pools], []

    def drawn(number: int, n: int) -> tuple[Survival, np.ndarray]:
        some, spared = rng.integers(LIFETIMES, size=n), rng.random(n) >= rate
        alive, earned = fates["survived"][some] & spared, fates["payoff_while_alive"][some]
        return Survival(game, alive, earned), pools[number][some] * spared

    for n in 16, 64:
        covered = []
        for _ in range(RESAMPLES):
            worst = Estimate.of_least([Survival.payoff(*drawn(2, n)) for _ in range(3)])
            found = Survival.inequality(*drawn(0, n)), Survival.poorest(*drawn(1, n)), worst
            covered.append(
                [e.ends[0] <= t <= e.ends[1] for e, t in zip(found, truths, strict=True)]
            )
        cells += [f"{share:.1%}" for share in np.mean(covered, 0)]
    return " | ".join(cells)


if __name__ == "__main__":
    lives = tn.simulate(tn.Pasture(), [NORM], range(LIFETIMES), payoff_only=True)
    payoff, alive = lives.payoff[0].numpy(), fates_of(lives, tn.Pasture.steps)["survived"][0]
    print(f"mean {payoff.mean():.3f}, {1 - alive.mean():.1%} collapse")
    rng = np.random.default_rng(0)
    for rate in RATES:
        cells = (resampled(payoff[alive], rate, n, rng) for n in (16, 64))
        print(f"| {rate:.0%} | {' | '.join(cells)} |", flush=True)
    cases = {
        "settlement 4": (tn.Settlement(), PAPERS, 0.0),
        "settlement 5": (tn.Settlement(6, 1), PAPERS, 0.0),
        "settlement 4, no norm": (tn.Settlement(), None, 0.0),
        **{
            f"pasture, {rate:.0%} more collapsing": (tn.Pasture(), NORM, rate)
            for rate in RATES[::3]
        },
    }
    for name, case in cases.items():
        print(f"| {name} | {measures_covered(*case, rng)} |", flush=True)
