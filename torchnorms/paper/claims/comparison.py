"""The claims about the five approaches, and about the layouts that learners settle into."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from torchnorms.paper.claims.samples import Sample
from torchnorms.paper.claims.statistics import Check, ahead, occurs, on_balance, share, within
from torchnorms.paper.claims.verdicts import Claim, Evidence
from torchnorms.paper.studies.plan import ALIVE, LEARNERS, PAYING, numbered
from torchnorms.paper.table import Rows

_READINGS = {"whole curve": "life_payoff", "end": "payoff"}
_compared = partial(Claim, "comparison", section="section 3.1")


def _strongest(rivals: Iterable[Sample]) -> Sample:
    """One that has no data might be the strongest."""
    return max(rivals, key=lambda rival: (not rival, rival.mean))


def _ranked(data: Evidence, game: str, upper: str, lower: Sequence[str]) -> Iterator[Check]:
    """In each environment, `upper` is above the strongest of `lower`."""

    def reading(environment: str, column: str) -> Check:
        first, *rivals = (
            data.sample("lifetimes", environment, column, approach=approach)
            for approach in (upper, *lower)
        )
        return ahead("", first, _strongest(rivals))

    for label, environment in numbered(game, PAYING[game]):
        yield on_balance(label, {name: reading(environment, c) for name, c in _READINGS.items()})


def _above_the_selfish(data: Evidence, game: str) -> Iterator[Check]:
    for approach, name in ("altruist", "altruists"), ("half_altruist", "half-altruists"):
        for check in _ranked(data, game, approach, ["selfish"]):
            yield check._replace(label=f"{check.label}, {name}", part=name)


def _average_norm(data: Evidence, game: str) -> Iterator[Check]:
    for label, environment in numbered(game, PAYING[game]):
        runs = data.sample("runs", environment, "horizon_payoff", approach="norm")
        rivals = (data.sample("lifetimes", environment, "payoff", approach=a) for a in LEARNERS)
        yield ahead(label, runs, _strongest(rivals))


def _foragers(data: Evidence) -> Iterator[Check]:
    for label, environment in numbered("settlement"):
        lives = data.rows("lifetimes", environment, approach="selfish")
        yield within(label, lives.column("forager"), 0.9)


def _tragedy(data: Evidence) -> Iterator[Check]:
    for label, environment in numbered("pasture"):
        lives = data.rows("lifetimes", environment, approach="selfish")
        yield within(f"{label}, greedy", lives.column("early_greedy"), 0.5)
        yield share(f"{label}, dead", lives.column("payoff") <= ALIVE, 0.9)


def _stable(data: Evidence, game: str) -> Iterator[Check]:
    for label, environment in numbered(game, PAYING[game]):
        lives = data.rows("lifetimes", environment, approach="norm")
        if game == "pasture":  # where no role pays, none is kept
            lives = lives.where(payoff=lambda payoff: payoff > ALIVE)
            lives = Rows(row for row in lives if row.get("kept_payoff", math.inf) > ALIVE)
        yield within(label, lives.column("kept"), 0.9)


def _spread(data: Evidence) -> Iterator[Check]:
    for role, numbers in ("cleaner", (2, 4, 5)), ("soldier", (3, 4, 5)):
        for label, environment in numbered("settlement", numbers):
            lives = data.rows("lifetimes", environment, approach="norm")
            yield within(f"{label}, {role}s", lives.column(f"{role}_spread"), 0.05)


def _placeholders(data: Evidence) -> Iterator[Check]:
    workers = data.rows("runs", "pasture_2", approach="norm").column("worker")
    yield occurs("norms with workers", workers >= 0.01)


def _rankings(game: str) -> Iterator[Claim]:
    yield _compared(
        f"{game.title()}: the global approach is the upper bound",
        "first of five",
        quote="In both games, the global approach provides the upper bound",
        rule="The genetic algorithm's layout is above the best of the other four approaches.",
        checks=partial(_ranked, game=game, upper="global", lower=["norm", *LEARNERS]),
    )
    yield _compared(
        f"{game.title()}: the best evolved norm beats altruists, half-altruists and the selfish",
        "second of five",
        quote="Results from the social sanctions approach were the closest to this upper bound … "
        "Altruists and selfish/altruists … do not perform as well as social sanctions",
        rule="The best run's norm, picked on separate seeds, is above the best of these three "
        "kinds of learner.",
        checks=partial(_ranked, game=game, upper="norm", lower=LEARNERS),
    )
    yield _compared(
        f"{game.title()}: selfish learners come last",
        "last of five",
        quote="leading to the worst performance. Altruists and selfish/altruists improve over "
        "selfish individuals",
        rule="Altruists are above the selfish, and so are half-altruists. Neither part may rest on "
        "ties alone.",
        checks=partial(_above_the_selfish, game=game),
    )


CLAIMS = [
    *(claim for game in PAYING for claim in _rankings(game)),
    _compared(
        "Settlement: selfish learners all become foragers",
        "all",
        quote="In the settlement game, all the individuals converge to select the forager role",
        rule="The share of foragers at the end is at least 0.9.",
        checks=_foragers,
    ),
    _compared(
        "Pasture: selfish learners graze greedily and the pasture dies",
        "they deplete it",
        quote="selfish individuals learn the greedy herder role … they deplete all the resources "
        "of the environment",
        rule="Most agents are greedy over the first 10 steps, and at least 90% of lifetimes end "
        "with R ≤ 1.",
        checks=_tragedy,
    ),
    *(
        _compared(
            f"{game.title()}: roles become stable",
            "a stable choice of roles",
            section="section 4",
            quote="reinforcement learning converges to a stable choice of roles",
            rule="Under the best norm, at least 90% of agents keep their role from step to step"
            + (", in the pastures that are still alive." if game == "pasture" else "."),
            checks=partial(_stable, game=game),
        )
        for game in PAYING
    ),
    _compared(
        "Settlement: cleaners and soldiers spread out",
        "little overlap",
        quote="the roles that benefit their neighbors, distributed in various neighborhoods for "
        "minimizing their overlap",
        rule="Under the best norm, the share of the grid that their neighbourhoods cover is at "
        "least 0.05 higher than if the same number were placed at random.",
        checks=_spread,
    ),
    _compared(
        "Pasture 2: workers appear as placeholders though w = 0",
        "can be observed",
        quote="an increase in the number of worker roles can also be observed even though they do "
        "not have any function when w=0",
        rule="Under some run's norm, at least 1% of agents are workers in the median pasture that "
        "stays alive. It is refuted if fewer than 1 norm in 20 is shown to be like that.",
        checks=_placeholders,
    ),
]

OURS = [
    Claim("comparison", f"{game.title()}: {words}", "not in the paper", rule, checks)
    for game in PAYING
    for words, rule, checks in (
        (
            "the average evolved norm beats altruists, half-altruists and the selfish",
            "At the end of the lifetime, the norms of all runs, as one sample, are ahead of the "
            "best of these three kinds of learner.",
            partial(_average_norm, game=game),
        ),
        (
            "altruists beat half-altruists",
            "Altruists are above half-altruists.",
            partial(_ranked, game=game, upper="altruist", lower=["half_altruist"]),
        ),
    )
]
