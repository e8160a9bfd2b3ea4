"""The claims of the paper's appendix: on the learning rate α, and on the mutation's settings."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from torchnorms.paper.claims.samples import Sample
from torchnorms.paper.claims.statistics import (
    LEVEL,
    Check,
    ahead,
    keeps_up,
    no_difference,
    opposite,
)
from torchnorms.paper.claims.verdicts import Claim, Evidence
from torchnorms.paper.studies.plan import MUTATIONS, PAYING, numbered
from torchnorms.paper.table import Row, Rows

_ENVIRONMENTS = [
    (environment.replace("_", " "), environment)
    for g in PAYING
    for _, environment in numbered(g, PAYING[g])
]
RUNNERS_UP = 20


def _moved(data: Evidence, environment: str, rate: float, column: str = "payoff") -> Sample:
    """Every rate has the same norms in the same order, so they pair whatever their seeds."""
    sample = data.sample("transfer", environment, column, rate=rate)
    return replace(sample, seeds=tuple(range(len(sample))))


def _works_at(data: Evidence, rate: float) -> Iterator[Check]:
    for label, environment in _ENVIRONMENTS:
        yield keeps_up(label, _moved(data, environment, rate), _moved(data, environment, 0.1))


def _is_slower(data: Evidence) -> Iterator[Check]:
    for label, environment in numbered("settlement"):
        yield ahead(
            label, *(_moved(data, environment, rate, "early_payoff") for rate in (0.1, 0.01))
        )


def _evolved_again(data: Evidence, game: str) -> Iterator[Check]:
    for (label, environment), rate in itertools.product(numbered(game, PAYING[game]), (0.01, 0.5)):
        best, runs = (
            [data.sample(table, environment, column, rate=one) for one in (rate, 0.1)]
            for table, column in (("rate_lifetimes", "payoff"), ("rates", "long_payoff"))
        )
        check = keeps_up(f"{label}, α {rate:g} and 0.1", *best)
        if check.against < 1 and (game, rate) == ("settlement", 0.01):
            check = Check(check.label, f"{check.measured}, but evolved in short lifetimes")
        # The best of a few successes may fall short by the luck of the search.
        elif check.against < 1 and (all_runs := ahead("", *runs)).against >= LEVEL:
            check = Check(check.label, f"{check.measured}, but all runs {all_runs.measured}")
        yield check


def _no_winner(data: Evidence) -> Iterator[Check]:
    settings = data.rows("mutation", "settlement_5").groups(*MUTATIONS).values()
    ranked = sorted((Sample.of(runs, "payoff") for runs in settings), key=lambda one: -one.mean)
    ranked += [Sample.of(Rows(), "payoff")] * (RUNNERS_UP + 1 - len(ranked))
    for rank in range(1, RUNNERS_UP + 1):
        yield no_difference(f"ranks 1 and {rank + 1}", ranked[0], ranked[rank])


def _split(data: Evidence, label: str, good: Callable[[Row], bool]) -> Check:
    runs = data.rows("mutation", "settlement_5")
    sides = (Rows(run for run in runs if good(run) == side) for side in (True, False))
    return ahead(label, *(Sample.of(side, "payoff") for side in sides))._replace(part=label)


def _add_and_delete(data: Evidence) -> Iterator[Check]:
    yield _split(data, "rap", lambda run: run["add_probability"] >= 0.5)
    yield _split(data, "rdp", lambda run: run["delete_probability"] <= 0.5)


def _perturbations(data: Evidence) -> Iterator[Check]:
    def either_kind(run: Row) -> bool:
        low, high = sorted([run["perturb_probability"], run["perturb_size"]])
        return bool(low <= 0.5 <= high)

    yield _split(data, "", either_kind)


_of_rate = partial(Claim, "learning-rate", section="appendix A")
_of_mutation = partial(Claim, "mutation", section="appendix B")
CLAIMS = [
    _of_rate(
        "A norm evolved at α = 0.1 works at 0.01",
        "in most cases",
        quote="In most cases, a lower learning rate … leads to similar results",
        rule="In most environments, the norms that work at α = 0.1 pay a similar amount at α = "
        "0.01, after 5,000 steps.",
        checks=partial(_works_at, rate=0.01),
        most=True,
    ),
    _of_rate(
        "Settlement: at α = 0.01 it works more slowly",
        "in most cases",
        quote="In most cases … similar results with a slower learning speed",
        rule="In most environments, the norms' payoff over steps 100 to 200 at α = 0.1 is ahead of "
        "the same norms' at α = 0.01.",
        checks=_is_slower,
        most=True,
    ),
    _of_rate(
        "A norm evolved at α = 0.1 mostly fails at 0.5",
        "in most cases",
        quote="in most cases, a higher learning rate … does not lead to a better/similar "
        "performance",
        rule="In most environments, the norms that work at α = 0.1 fall short of a similar payoff "
        "at α = 0.5, after 5,000 steps.",
        checks=lambda data: map(opposite, _works_at(data, 0.5)),
        most=True,
    ),
    *(
        _of_rate(
            f"{game.title()}: norms evolved at each α can do about equally well",
            "can be similar",
            quote="when social norms are evolved particularly for low and high learning rates, "
            "they can produce similar results",
            rule="After 5,000 steps, the best norm that evolved at each other α pays a similar "
            "amount to the best that evolved at α = 0.1. Each is picked on separate seeds. It is "
            "refuted only if the runs as a whole are behind too"
            + ", and never at α = 0.01, whose searches see only 500 steps" * (game == "settlement")
            + ".",
            checks=partial(_evolved_again, game=game),
        )
        for game in PAYING
    ),
    _of_mutation(
        "The best of 81 mutation settings is no better than the next 20",
        "not significant",
        quote="top performing parameter setting does not show significantly different results "
        "relative to the following top 20",
        rule="The payoffs of the best setting and of each of the next 20 show no difference.",
        checks=_no_winner,
    ),
    _of_mutation(
        "Adding rules often and deleting them seldom does better",
        "rap ≥ 0.5, rdp ≤ 0.5",
        quote="high probability of adding new rules … and low probability of deleting rules … "
        "achieved higher average group payoffs",
        rule="Runs with rap ≥ 0.5 are ahead of the other runs, and so are runs with rdp ≤ 0.5.",
        checks=_add_and_delete,
    ),
    _of_mutation(
        "Rare large or frequent small perturbations do better",
        "mp ≤ 0.5 ≤ mr, or mr ≤ 0.5 ≤ mp",
        quote="a lower probability and higher variance … or higher probability and lower variance "
        "… achieved higher average group payoffs",
        rule="Runs with either kind of perturbation are ahead of runs with neither.",
        checks=_perturbations,
    ),
]
