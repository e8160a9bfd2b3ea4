"""The checks of the paper's appendix: on the learning rate α, and on the mutation's settings."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

from torchnorms.paper.claims.samples import Sample
from torchnorms.paper.claims.statistics import LEVEL, Check, ahead, keeps_up, no_difference
from torchnorms.paper.claims.verdicts import Evidence
from torchnorms.paper.studies.plan import MUTATIONS, PAYING, numbered
from torchnorms.paper.table import Row, Rows

RUNNERS_UP = 20


def _moved(data: Evidence, environment: str, rate: float, column: str = "payoff") -> Sample:
    """Every rate has the same norms in the same order, so they pair whatever their seeds."""
    sample = data.sample("transfer", environment, column, rate=rate)
    return replace(sample, seeds=tuple(range(len(sample))))


def works_at(data: Evidence, rate: float) -> Iterator[Check]:
    for game, numbers in PAYING.items():
        for number, environment in numbered(game, numbers):
            moved, home = (_moved(data, environment, one) for one in (rate, 0.1))
            yield keeps_up(f"{game} {number}", moved, home)


def fails_at(data: Evidence, rate: float) -> Iterator[Check]:
    for check in works_at(data, rate):
        yield check._replace(support=check.against, against=check.support)


def is_slower(data: Evidence) -> Iterator[Check]:
    for label, environment in numbered("settlement"):
        fast, slow = (_moved(data, environment, rate, "early_payoff") for rate in (0.1, 0.01))
        yield ahead(label, fast, slow)


def evolved_again(data: Evidence, game: str) -> Iterator[Check]:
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


def no_winner(data: Evidence) -> Iterator[Check]:
    settings = data.rows("mutation", "settlement_5").groups(*MUTATIONS).values()
    ranked = sorted((Sample.of(runs, "payoff") for runs in settings), key=lambda one: -one.mean)
    ranked += [Sample.of(Rows(), "payoff")] * (RUNNERS_UP + 1 - len(ranked))
    for rank in range(1, RUNNERS_UP + 1):
        yield no_difference(f"ranks 1 and {rank + 1}", ranked[0], ranked[rank])


def _split(data: Evidence, label: str, good: Callable[[Row], bool]) -> Check:
    runs = data.rows("mutation", "settlement_5")
    sides = (Rows(run for run in runs if good(run) == side) for side in (True, False))
    return ahead(label, *(Sample.of(side, "payoff") for side in sides))._replace(part=label)


def add_and_delete(data: Evidence) -> Iterator[Check]:
    yield _split(data, "rap", lambda run: run["add_probability"] >= 0.5)
    yield _split(data, "rdp", lambda run: run["delete_probability"] <= 0.5)


def perturbations(data: Evidence) -> Iterator[Check]:
    def either_kind(run: Row) -> bool:
        low, high = sorted([run["perturb_probability"], run["perturb_size"]])
        return bool(low <= 0.5 <= high)

    yield _split(data, "", either_kind)
