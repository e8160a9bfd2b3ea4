"""The paper's claims about the five approaches and the layouts that learners settle into."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from torchnorms.paper.claims.statistics import Check, ahead, share, within
from torchnorms.paper.claims.verdicts import Claim, Evidence
from torchnorms.paper.studies.plan import ALIVE, LEARNERS, PAYING, numbered


def _ranked(data: Evidence, game: str, upper: Sequence[str], lower: Sequence[str]) -> list[Check]:
    """In each environment, the weakest of `upper` is ahead of the strongest of `lower`."""

    def payoffs(environment: str, approach: str) -> np.ndarray:
        if approach == "runs":
            return data.sample("runs", environment, "horizon_payoff", approach="norm")
        return data.sample("lifetimes", environment, "payoff", approach=approach)

    def ordered(environment: str, approaches: Sequence[str]) -> list[np.ndarray]:
        samples = [payoffs(environment, approach) for approach in approaches]
        return sorted(samples, key=lambda sample: sample.mean() if len(sample) else 0)

    return [
        ahead(label, ordered(environment, upper)[0], ordered(environment, lower)[-1])
        for label, environment in numbered(game, PAYING[game])
    ]


_RANKS = [
    (
        "the global approach is the upper bound",
        "first of five",
        "The genetic algorithm's layout is ahead of the best of the other four approaches.",
        ["global"],
        ["norm", *LEARNERS],
    ),
    (
        "the best evolved norm beats altruists, half-altruists and the selfish",
        "second of five",
        "The best run's norm, picked on separate seeds, is ahead of the best of these three "
        "kinds of learner.",
        ["norm"],
        LEARNERS,
    ),
    (
        "so does the average evolved norm",
        "second of five",
        "The norms of all runs, as one sample, are ahead of the best of altruists, "
        "half-altruists and selfish learners.",
        ["runs"],
        LEARNERS,
    ),
    (
        "altruists beat half-altruists",
        "third and fourth",
        "Altruists are ahead of half-altruists.",
        ["altruist"],
        ["half_altruist"],
    ),
    (
        "selfish learners come last",
        "last of five",
        "The worst of the other four approaches is ahead of the selfish.",
        ["global", "norm", "altruist", "half_altruist"],
        ["selfish"],
    ),
]


def _foragers(data: Evidence) -> Iterator[Check]:
    for label, environment in numbered("settlement"):
        yield within(
            label, data.sample("lifetimes", environment, "forager", approach="selfish"), 0.9
        )


def _tragedy(data: Evidence) -> Iterator[Check]:
    for label, environment in numbered("pasture"):
        lives = data.rows("lifetimes", environment, approach="selfish")
        yield within(f"{label}, greedy", lives.column("early_greedy"), 0.5)
        yield share(f"{label}, dead", lives.column("payoff") <= ALIVE, 0.9)


def _stable(data: Evidence, game: str) -> Iterator[Check]:
    for label, environment in numbered(game, PAYING[game]):
        yield within(label, data.sample("lifetimes", environment, "kept", approach="norm"), 0.9)


def _spread(data: Evidence) -> Iterator[Check]:
    for role, numbers in ("cleaner", (2, 4, 5)), ("soldier", (3, 4, 5)):
        for label, environment in numbered("settlement", numbers):
            spread = data.sample("lifetimes", environment, f"{role}_spread", approach="norm")
            yield within(f"{label}, {role}s", spread, 0.05)


def _placeholders(data: Evidence) -> Iterator[Check]:
    alive = data.rows("lifetimes", "pasture_2", approach="norm", payoff=lambda r: r > ALIVE)
    yield within("share of workers", alive.column("worker"), 0.01)


CLAIMS = [
    *(
        Claim(
            "comparison",
            f"{game.title()}: {words}",
            paper,
            rule,
            partial(_ranked, game=game, upper=upper, lower=lower),
        )
        for game in PAYING
        for words, paper, rule, upper, lower in _RANKS
    ),
    Claim(
        "comparison",
        "Settlement: selfish learners all become foragers",
        "all",
        "The share of foragers at the end is at least 0.9.",
        _foragers,
    ),
    Claim(
        "comparison",
        "Pasture: selfish learners graze greedily and the pasture dies",
        "quickly",
        "Most agents are greedy over the first 10 steps, and at least 90% of lifetimes end "
        "with R ≤ 1.",
        _tragedy,
    ),
    *(
        Claim(
            "comparison",
            f"{game.title()}: roles become stable",
            "a stable choice of roles",
            "Under the best norm, at least 90% of agents keep their role from step to step.",
            partial(_stable, game=game),
        )
        for game in PAYING
    ),
    Claim(
        "comparison",
        "Settlement: cleaners and soldiers spread out",
        "little overlap",
        "Under the best norm, the share of the grid that their neighbourhoods cover is at least "
        "0.05 higher than if the same number were placed at random.",
        _spread,
    ),
    Claim(
        "comparison",
        "Pasture 2: workers appear as placeholders though w = 0",
        "some workers",
        "Under the best norm, at least 1% of agents are workers in the pastures that stay alive.",
        _placeholders,
    ),
]
