"""The claims of the paper's appendix: on the learning rate α, and on the mutation's settings."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from torchnorms.paper.claims.statistics import PAYOFF_MARGIN, Check, ahead, alike, gap
from torchnorms.paper.claims.verdicts import Claim, Evidence
from torchnorms.paper.studies.plan import MUTATIONS, PAYING, numbered
from torchnorms.paper.table import Row, Table

_ENVIRONMENTS = [
    (environment.replace("_", " "), environment)
    for g in PAYING
    for _, environment in numbered(g, PAYING[g])
]
RUNNERS_UP = 20


def _moved(data: Evidence, environment: str, rate: float, column: str = "payoff") -> np.ndarray:
    return data.sample("transfer", environment, column, rate=rate)


def _works_slow(data: Evidence) -> Iterator[Check]:
    for label, environment in _ENVIRONMENTS:
        yield gap(
            label, _moved(data, environment, 0.01), _moved(data, environment, 0.1), -PAYOFF_MARGIN
        )


def _is_slower(data: Evidence) -> Iterator[Check]:
    for label, environment in numbered("settlement"):
        yield ahead(
            label, *(_moved(data, environment, rate, "early_payoff") for rate in (0.1, 0.01))
        )


def _fails_fast(data: Evidence) -> Iterator[Check]:
    for label, environment in _ENVIRONMENTS:
        yield gap(
            label, _moved(data, environment, 0.1), _moved(data, environment, 0.5), PAYOFF_MARGIN
        )


def _evolved_again(data: Evidence, game: str) -> Iterator[Check]:
    for label, environment in numbered(game, PAYING[game]):
        for rate in 0.01, 0.5:
            samples = (data.sample("rates", environment, "payoff", rate=r) for r in (0.1, rate))
            yield alike(f"{label}, α 0.1 and {rate:g}", *samples)


def _no_winner(data: Evidence) -> Iterator[Check]:
    settings = data.rows("mutation", "settlement_5").groups(*MUTATIONS).values()
    ranked = sorted((runs.column("payoff") for runs in settings), key=lambda one: -one.mean())
    ranked += [np.empty(0)] * (RUNNERS_UP + 1 - len(ranked))
    for rank in range(1, RUNNERS_UP + 1):
        yield alike(f"ranks 1 and {rank + 1}", ranked[0], ranked[rank])


def _split(
    data: Evidence, label: str, good: Callable[[Row], bool], bad: Callable[[Row], bool]
) -> Check:
    runs = data.rows("mutation", "settlement_5")
    return ahead(label, *(Table(filter(side, runs)).column("payoff") for side in (good, bad)))


def _add_and_delete(data: Evidence) -> Iterator[Check]:
    add, delete = "add_probability", "delete_probability"
    yield _split(data, "rap", lambda run: run[add] >= 0.5, lambda run: run[add] < 0.5)
    yield _split(data, "rdp", lambda run: run[delete] <= 0.5, lambda run: run[delete] > 0.5)


def _perturbations(data: Evidence) -> Iterator[Check]:
    def rare_large(run: Row) -> bool:
        return bool(run["perturb_probability"] <= 0.5 <= run["perturb_size"])

    def frequent_small(run: Row) -> bool:
        return bool(run["perturb_size"] <= 0.5 <= run["perturb_probability"])

    def neither(run: Row) -> bool:
        return not (rare_large(run) or frequent_small(run))

    yield _split(data, "rare and large", rare_large, neither)
    yield _split(data, "frequent and small", frequent_small, neither)


CLAIMS = [
    Claim(
        "learning-rate",
        "A norm evolved at α = 0.1 works at 0.01",
        "in most cases",
        "In most environments, norms that work at α = 0.1 pay at most 0.3 less at α = 0.01, "
        "after 5,000 steps.",
        _works_slow,
        most=True,
    ),
    Claim(
        "learning-rate",
        "Settlement: at α = 0.01 it works more slowly",
        "slower",
        "In payoff over steps 100 to 200, the norms at α = 0.1 are ahead of the same norms at "
        "α = 0.01.",
        _is_slower,
    ),
    Claim(
        "learning-rate",
        "A norm evolved at α = 0.1 mostly fails at 0.5",
        "in most cases",
        "In most environments, norms that work at α = 0.1 pay at least 0.3 less at α = 0.5, "
        "after 5,000 steps.",
        _fails_fast,
        most=True,
    ),
    *(
        Claim(
            "learning-rate",
            f"{game.title()}: norms evolved at each α do about equally well",
            "similar results",
            "The payoffs of runs at α = 0.1 and at each other α are alike.",
            partial(_evolved_again, game=game),
        )
        for game in PAYING
    ),
    Claim(
        "mutation",
        "The best of 81 mutation settings is no better than the next 20",
        "not significant",
        "The payoffs of the best setting and of each of the next 20 are alike.",
        _no_winner,
    ),
    Claim(
        "mutation",
        "Adding rules often and deleting them seldom does better",
        "rap ≥ 0.5, rdp ≤ 0.5",
        "Runs with rap ≥ 0.5 are ahead of the other runs, and so are runs with rdp ≤ 0.5.",
        _add_and_delete,
    ),
    Claim(
        "mutation",
        "Rare large or frequent small perturbations do better",
        "mp ≤ 0.5 ≤ mr, or mr ≤ 0.5 ≤ mp",
        "Runs with rare large perturbations are ahead of runs with neither kind, and so are "
        "runs with frequent small ones.",
        _perturbations,
    ),
]
