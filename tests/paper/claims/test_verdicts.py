"""Two made-up sets of results: one as the paper tells it, and one that contradicts every claim."""

import itertools
from collections import defaultdict

import numpy as np
import pytest

from torchnorms import Norm
from torchnorms.paper.claims import samples
from torchnorms.paper.claims.catalogue import CLAIMS, judged, tally
from torchnorms.paper.claims.verdicts import judge
from torchnorms.paper.sizes import ENVIRONMENTS
from torchnorms.paper.studies.plan import MUTATIONS, PENALTIES, RATES
from torchnorms.paper.table import ROLES, Rows, norm_text

ORDER = ["selfish", "half_altruist", "altruist", "norm", "global"]
RULES = {"settlement": (1, 2.5, 2.5, 3, 3.5), "pasture": (0, 2, 2, 2, 2)}
NORMS = {
    "settlement": {"hunter": {"forager": -2, "cleaner": 1, "soldier": 1}},
    "pasture": {"greedy": {"considerate": 1}, "considerate": {"considerate": 1}},
}


def made_up(agrees, runs=72):
    tables, rng = defaultdict(Rows), np.random.default_rng(0)

    def either(papers, other):
        return papers if agrees else other

    def add(table, **columns):
        for n in range(runs):
            row = {key: value(n) if callable(value) else value for key, value in columns.items()}
            tables[table].append({"environment": environment, "independent": 1, **row})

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
            shares = dict.fromkeys(["forager", "early_greedy", "kept"], either(1, 0))
            shares |= dict.fromkeys(["cleaner_spread", "soldier_spread"], either(0.2, 0))
            payoffs = dict.fromkeys(["payoff", "life_payoff"], near(rank + either(0, 1)))
            add("lifetimes", approach=approach, **payoffs, **shares)
        alive = {"pasture_3": 4 / 30, "pasture_4": 7 / 30}.get(environment, 1)
        add(
            "runs",
            approach="norm",
            payoff=lambda n, alive=alive: either(6 * (n < alive * runs), 3),
            worker=either(0.1, 0),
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
            evolved = either(4, 4 if rate == 0.1 else 1)
            add("rates", rate=rate, long_payoff=near(evolved))
            add("rate_lifetimes", rate=rate, payoff=near(evolved))
    environment = "settlement_5"
    for mp, mr, rap, rdp in itertools.product(*MUTATIONS.values()):
        merits = (rap >= 0.5) + (rdp <= 0.5) + (mp <= 0.5 <= mr or mr <= 0.5 <= mp)
        setting = dict(zip(MUTATIONS, (mp, mr, rap, rdp), strict=True))
        payoffs = either(merits, 3 - merits) + np.linspace(0, 0.1, min(runs, 30))
        tables["mutation"] += [
            {"environment": environment, "payoff": p, **setting} for p in payoffs
        ]
    return tables


@pytest.fixture(scope="module", autouse=True)
def few_permutations():
    """These data are far from any level."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(samples, "RESAMPLES", (499,))
        yield
    samples._p_of_sum.cache_clear()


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
    claims = [claim for claim in claims if "4 such runs are enough" not in claim["rule"]]
    decided = [claim["study"] for claim in claims if claim["verdict"] != "undecided"]
    assert decided == ["mutation"] * 2  # these pool the runs of many settings


def test_shortened_searches_decide_nothing(agreeing):
    cut = {name: Rows(row | {"shortened": 1} for row in rows) for name, rows in agreeing.items()}
    assert {claim["verdict"] for claim in judged(cut)} == {"undecided"}


def test_a_missing_environment_keeps_a_claim_about_all_from_holding(agreeing):
    rows = agreeing["lifetimes"].where(
        environment=lambda environment: environment != "settlement_4"
    )
    assert judge(CLAIMS[0], agreeing | {"lifetimes": rows})["verdict"] == "undecided"


def test_a_study_that_was_not_run_says_so():
    claims = judged({})
    assert {(claim["measured"], claim["verdict"]) for claim in claims} == {("not run", "undecided")}
    assert tally(claims).endswith(f"0 hold, 0 differ and {len(CLAIMS) - 4} are undecided.")


def named(words):
    (claim,) = (claim for claim in CLAIMS if words in claim.claim)
    return claim


def rows(count, environment, **columns):
    return Rows(
        {"environment": environment}
        | {key: value(n) if callable(value) else value for key, value in columns.items()}
        for n in range(count)
    )


def test_runs_of_a_pasture_need_more_evidence_if_they_share_seeds():
    def verdict(count, **mark):
        two, none = (norm_text(Norm(ROLES["pasture"], one)) for one in (NORMS["pasture"], {}))
        runs = rows(30, "pasture_2", approach="norm", norm=lambda n: two if n < count else none)
        claim = named("encourage considerate ones")
        return judge(claim, {"runs": Rows(run | mark for run in runs)})["verdict"]

    assert (verdict(21), verdict(23)) == ("undecided", "holds")
    assert (verdict(20, independent=1), verdict(21, independent=1)) == ("undecided", "holds")


def test_the_papers_claims_quote_it_and_ours_are_outside_the_count():
    claims = judged({})
    ours = [claim for claim in claims if claim["ours"]]
    assert ours == claims[-4:] and {(c["quote"], c["source"]) for c in ours} == {(None, None)}
    assert all(c["quote"] and c["source"].startswith("Yaman") for c in claims[:-4])
    assert tally([claims[0], ours[0] | {"verdict": "differs"}]).startswith(
        "Of 1 claims, 0 hold, 0 "
    )


@pytest.mark.parametrize(
    ("half", "verdict"), [(0.2, "holds"), (0.1, "undecided"), (0.05, "differs")]
)
def test_learners_whose_pastures_all_die_are_ranked_by_their_whole_curves(half, verdict):
    lives = Rows(
        row
        for number in range(2, 6)
        for approach, earned in {"altruist": 0.4, "half_altruist": half, "selfish": 0.1}.items()
        for row in rows(30, f"pasture_{number}", approach=approach, payoff=0, life_payoff=earned)
    )
    claim = named("Pasture: selfish learners come last")
    assert judge(claim, {"lifetimes": lives})["verdict"] == verdict
    ends = Rows({k: v for k, v in row.items() if k != "life_payoff"} for row in lives)
    assert judge(claim, {"lifetimes": ends})["verdict"] == "undecided"


@pytest.mark.parametrize("dead", [{"payoff": 0}, {"payoff": 3, "kept_payoff": 0}])
def test_roles_are_counted_as_stable_only_in_living_pastures(dead):
    lives = Rows()
    for environment in ENVIRONMENTS[6:]:
        lives += rows(10, environment, approach="norm", kept=1, payoff=5, kept_payoff=5)
        lives += rows(10, environment, approach="norm", kept=0.3, **dead)
    assert judge(named("Pasture: roles become stable"), {"lifetimes": lives})["verdict"] == "holds"


@pytest.mark.parametrize(
    ("best", "average", "verdict"), [(4, 1, "holds"), (2, 1, "differs"), (2, 3, "undecided")]
)
def test_what_norms_can_do_is_judged_by_the_best(best, average, verdict):
    tables = defaultdict(Rows)
    for environment, rate in itertools.product(ENVIRONMENTS[:5], RATES):
        usual = rate == 0.1
        tables["rate_lifetimes"] += rows(30, environment, rate=rate, payoff=4 if usual else best)
        tables["rates"] += rows(30, environment, rate=rate, long_payoff=3 if usual else average)
    assert judge(named("Settlement: norms evolved at each α"), tables)["verdict"] == verdict


@pytest.mark.parametrize(
    ("game", "behind", "verdict"),
    [
        ("settlement", 0.01, "undecided"),
        ("settlement", 0.5, "differs"),
        ("pasture", 0.01, "differs"),
    ],
)
def test_a_search_that_ends_before_the_learning_does_refutes_nothing(game, behind, verdict):
    tables = defaultdict(Rows)
    for environment, rate in itertools.product(ENVIRONMENTS, RATES):
        payoff = 2 if rate == behind else 4
        tables["rate_lifetimes"] += rows(64, environment, rate=rate, payoff=payoff)
        tables["rates"] += rows(30, environment, rate=rate, long_payoff=payoff)
    assert judge(named(f"{game.title()}: norms evolved at each α"), tables)["verdict"] == verdict


def test_the_same_norms_at_two_rates_are_paired_even_without_a_mark():
    moved = Rows()
    for environment in ENVIRONMENTS[:5]:
        moved += rows(10, environment, rate=0.1, early_payoff=lambda n: n + 0.5)
        moved += rows(10, environment, rate=0.01, early_payoff=lambda n: n)
    assert judge(named("more slowly"), {"transfer": moved})["verdict"] == "holds"
