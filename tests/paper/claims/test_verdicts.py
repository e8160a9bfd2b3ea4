"""Two made-up sets of results: one as the paper tells it, and one that contradicts every claim."""

import itertools
from collections import defaultdict

import numpy as np
import pytest

from torchnorms import Norm
from torchnorms.paper.claims.catalogue import CLAIMS, judged, tally
from torchnorms.paper.claims.verdicts import judge
from torchnorms.paper.sizes import ENVIRONMENTS
from torchnorms.paper.studies.plan import MUTATIONS, PENALTIES, RATES
from torchnorms.paper.table import ROLES, Table, norm_text

ORDER = ["selfish", "half_altruist", "altruist", "norm", "global"]
RULES = {"settlement": (1, 2.5, 2.5, 3, 3.5), "pasture": (0, 2, 2, 2, 2)}
NORMS = {
    "settlement": {"hunter": {"forager": -2, "cleaner": 1, "soldier": 1}},
    "pasture": {"greedy": {"considerate": 1}, "considerate": {"considerate": 1}},
}


def made_up(agrees, runs=60):
    tables, rng = defaultdict(Table), np.random.default_rng(0)

    def either(papers, other):
        return papers if agrees else other

    def add(table, **columns):
        for n in range(runs):
            row = {key: value(n) if callable(value) else value for key, value in columns.items()}
            tables[table].append({"environment": environment, **row})

    def near(mean):
        return lambda _: mean + rng.normal(0, 0.01)

    def usual(_):
        return norm_text(Norm(ROLES[game], NORMS[game]))

    def odd(_):  # with no rule for hunters or foragers
        matrix = rng.integers(-1, 2, (len(ROLES[game]),) * 2)
        matrix[1, 2] = matrix[2, 1] = 0
        return norm_text(Norm(ROLES[game], matrix))

    for environment in ENVIRONMENTS:
        game, number = environment.split("_")
        hard = environment in ("pasture_3", "pasture_4")
        for rank, approach in enumerate(either(ORDER, ORDER[::-1])):
            shares = dict.fromkeys(["forager", "early_greedy", "kept", "worker"], either(1, 0))
            shares |= dict.fromkeys(["cleaner_spread", "soldier_spread"], either(0.2, 0))
            add("lifetimes", approach=approach, payoff=near(rank + either(0, 1)), **shares)
        alive = {"pasture_3": 4 / 30, "pasture_4": 7 / 30}.get(environment, 1)
        add(
            "runs",
            approach="norm",
            payoff=lambda n, alive=alive: either(6 * (n < alive * runs), 3),
            horizon_payoff=near(either(3, 2)),
            rules=RULES[game][int(number) - 1] + either(0, 2),
            norm=either(usual, odd),
        )
        for step, penalty in enumerate(PENALTIES):
            add(
                "complexity",
                complexity_penalty=penalty,
                payoff=lambda n, s=step, hard=hard: either(4 * (n % 2 or not s or not hard), 2 + s),
                rules=either(9 + int(number) - 3 * step, 6 - int(number) + step),
                norm=either(odd, usual),
            )
        for rate, late, early in zip(RATES, either((4, 4, 1), (1, 4, 4)), (1, 3, 1), strict=True):
            add("transfer", rate=rate, payoff=near(late), early_payoff=near(either(early, -early)))
            add("rates", rate=rate, payoff=near(either(4, late)))
    environment = "settlement_5"
    for mp, mr, rap, rdp in itertools.product(*MUTATIONS.values()):
        merits = (rap >= 0.5) + (rdp <= 0.5) + (mp <= 0.5 <= mr or mr <= 0.5 <= mp)
        setting = dict(zip(MUTATIONS, (mp, mr, rap, rdp), strict=True))
        add("mutation", payoff=near(either(merits, 3 - merits)), **setting)
    return tables


@pytest.fixture(scope="module")
def agreeing():
    return made_up(True)


@pytest.fixture(scope="module")
def contrary():
    return made_up(False)


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.claim)
def test_a_verdict_flips_when_the_data_do(claim, agreeing, contrary):
    assert judge(claim, agreeing)["verdict"] == "holds"
    assert judge(claim, contrary)["verdict"] == "differs"


@pytest.mark.parametrize("agrees", [True, False])
def test_small_samples_decide_nothing(agrees):
    claims = judged(made_up(agrees, runs=5))
    decided = [claim["study"] for claim in claims if claim["verdict"] != "undecided"]
    assert decided == ["mutation"] * 2  # these pool the runs of many settings


def test_shortened_searches_decide_nothing(agreeing):
    cut = {name: Table(row | {"shortened": 1} for row in rows) for name, rows in agreeing.items()}
    assert {claim["verdict"] for claim in judged(cut)} == {"undecided"}


def test_a_missing_environment_keeps_a_claim_about_all_from_holding(agreeing):
    rows = agreeing["lifetimes"].where(
        environment=lambda environment: environment != "settlement_4"
    )
    assert judge(CLAIMS[0], agreeing | {"lifetimes": rows})["verdict"] == "undecided"


def test_a_study_that_was_not_run_says_so():
    claims = judged({})
    assert {(claim["measured"], claim["verdict"]) for claim in claims} == {("not run", "undecided")}
    assert tally(claims).endswith(f"0 hold, 0 differ and {len(CLAIMS)} are undecided.")


def test_runs_of_a_pasture_need_more_evidence_if_they_share_seeds():
    (claim,) = (claim for claim in CLAIMS if "mostly two rules" in claim.claim)

    def verdict(count, **mark):
        run = {"environment": "pasture_5", "approach": "norm", **mark}
        rows = Table(run | {"rules": 2 + (n >= count)} for n in range(30))
        return judge(claim, {"runs": rows})["verdict"]

    assert (verdict(21), verdict(23)) == ("undecided", "holds")
    assert (verdict(20, independent=1), verdict(21, independent=1)) == ("undecided", "holds")
