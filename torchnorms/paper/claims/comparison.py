"""The checks on the five approaches, and on the layouts that learners settle into."""

import math
from collections.abc import Iterable, Iterator, Sequence

from torchnorms.paper.claims.samples import Sample
from torchnorms.paper.claims.statistics import Check, ahead, occurs, on_balance, share, within
from torchnorms.paper.claims.verdicts import Evidence
from torchnorms.paper.studies.plan import ALIVE, LEARNERS, PAYING, numbered
from torchnorms.paper.table import Rows

_READINGS = {"whole curve": "life_payoff", "end": "payoff"}


def _strongest(rivals: Iterable[Sample]) -> Sample:
    """One that has no data might be the strongest."""
    return max(rivals, key=lambda rival: (not rival, rival.mean))


def ranked(data: Evidence, game: str, upper: str, lower: Sequence[str]) -> Iterator[Check]:
    """In each environment, `upper` is above the strongest of `lower`."""

    def reading(environment: str, column: str) -> Check:
        first, *rivals = (
            data.sample("lifetimes", environment, column, approach=approach)
            for approach in (upper, *lower)
        )
        return ahead("", first, _strongest(rivals))

    for label, environment in numbered(game, PAYING[game]):
        yield on_balance(label, {name: reading(environment, c) for name, c in _READINGS.items()})


def above_the_selfish(data: Evidence, game: str) -> Iterator[Check]:
    for approach, name in ("altruist", "altruists"), ("half_altruist", "half-altruists"):
        for check in ranked(data, game, approach, ["selfish"]):
            yield check._replace(label=f"{check.label}, {name}", part=name)


def average_norm(data: Evidence, game: str) -> Iterator[Check]:
    for label, environment in numbered(game, PAYING[game]):
        runs = data.sample("runs", environment, "horizon_payoff", approach="norm")
        rivals = (data.sample("lifetimes", environment, "payoff", approach=a) for a in LEARNERS)
        yield ahead(label, runs, _strongest(rivals))


def foragers(data: Evidence) -> Iterator[Check]:
    for label, environment in numbered("settlement"):
        lives = data.rows("lifetimes", environment, approach="selfish")
        yield within(label, lives.column("forager"), 0.9)


def tragedy(data: Evidence) -> Iterator[Check]:
    for label, environment in numbered("pasture"):
        lives = data.rows("lifetimes", environment, approach="selfish")
        yield within(f"{label}, greedy", lives.column("early_greedy"), 0.5)
        yield share(f"{label}, dead", lives.column("payoff") <= ALIVE, 0.9)


def stable(data: Evidence, game: str) -> Iterator[Check]:
    for label, environment in numbered(game, PAYING[game]):
        lives = data.rows("lifetimes", environment, approach="norm")
        if game == "pasture":  # where no role pays, none is kept
            lives = lives.where(payoff=lambda payoff: payoff > ALIVE)
            lives = Rows(row for row in lives if row.get("kept_payoff", math.inf) > ALIVE)
        yield within(label, lives.column("kept"), 0.9)


def spread(data: Evidence) -> Iterator[Check]:
    for role, numbers in ("cleaner", (2, 4, 5)), ("soldier", (3, 4, 5)):
        for label, environment in numbered("settlement", numbers):
            lives = data.rows("lifetimes", environment, approach="norm")
            yield within(f"{label}, {role}s", lives.column(f"{role}_spread"), 0.05)


def placeholders(data: Evidence) -> Iterator[Check]:
    workers = data.rows("runs", "pasture_2", approach="norm").column("worker")
    yield occurs("norms with workers", workers >= 0.01)
