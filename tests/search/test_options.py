"""The keys that hold for both strategies."""

import numpy as np
import pytest

import torchnorms as tn
from torchnorms.engines.arguments.settings import checked_settings
from torchnorms.model.randomness.seeds import derive
from torchnorms.search import evaluator
from torchnorms.search.archive.strategy import ArchiveStrategy
from torchnorms.search.evaluator import Evaluator
from torchnorms.search.objectives import chosen_objective
from torchnorms.search.one_plus_one import OnePlusOneStrategy
from torchnorms.search.scores import ScoreRequest
from torchnorms.search.space import bounds

ROLES = tn.Settlement.roles
SMALL = "learning.steps=60", "evolution.runs=1", "evolution.budget=150", "evaluation.replicates=4"


@pytest.fixture(params=["archive", "paper"])
def name(request):
    return request.param


@pytest.fixture
def strategy(name):
    if name == "paper":
        return lambda **keys: OnePlusOneStrategy(runs=1, budget=800, replicates=1, **keys)
    return lambda **keys: ArchiveStrategy(runs=2, budget=1500, **keys)


def test_the_three_complexity_measures():
    norm = tn.Norm(ROLES, {"hunter": {"forager": -2.25, "hunter": 0.5}, "forager": {"hunter": 1}})
    strategies = [ArchiveStrategy(complexity=one) for one in ("rules", "amounts", "roles")]
    measured = [one.space(tn.Settlement(), 100).complexity(norm.matrix) for one in strategies]
    assert measured == [3, 3.75, 2]


def test_a_penalty_on_amounts_keeps_them_small(search, strategy):
    def payoff(norm, luck):
        return 1 + max(0, norm[2, 1]) ** 0.5  # less 0.5 a unit, it is best at 1

    for measure, least, most in ("amounts", 0.4, 1.8), ("rules", 5.5, 6):
        for run in search(strategy(complexity=measure, complexity_penalty=0.5), payoff).runs:
            assert least <= run.best.norm[2, 1] <= most


def test_a_penalty_on_roles_leaves_rules_among_the_same_roles_free(search, strategy):
    def payoff(norm, luck):
        return 1 + 2 * bool(norm[1, 2]) + 0.2 * bool(norm[2, 1]) + 0.2 * bool(norm[3, 3])

    keys = {"complexity": "roles", "complexity_penalty": 0.5, "start": {"forager": {"hunter": 1}}}
    for run in search(strategy(**keys), payoff).runs:
        assert run.best.norm[1, 2] and run.best.norm[2, 1] and not run.best.norm[3].any()


def test_a_forbidden_rule_is_never_even_tried(search, strategy):
    run_batch = search(strategy(forbid=["hunter punishes"]), lambda norm, luck: -norm.sum())
    tried = run_batch.evaluator.norms
    assert tried[:, ROLES.index("hunter")].min() == 0
    assert tried.min() == -6


def test_with_every_rule_forbidden_the_answer_has_none(search, strategy):
    run_batch = search(strategy(forbid="sanctions"), lambda norm, luck: 1)
    assert not run_batch.evaluator.norms.any()


@pytest.mark.parametrize(
    ("ban", "no_punishing", "no_rewarding"),
    [
        ("punishment", np.s_[:], np.s_[:0]),
        ("rewards", np.s_[:0], np.s_[:]),
        ("Hunter punishes", np.s_[2], np.s_[:0]),
        ("anyone rewards soldier", np.s_[:0], np.s_[:, 3]),
        ("cleaner sanctions forager", np.s_[0, 1], np.s_[0, 1]),
    ],
)
def test_what_a_ban_rules_out(ban, no_punishing, no_rewarding):
    low, high = np.full((4, 4), -6), np.full((4, 4), 6)
    low[no_punishing], high[no_rewarding] = 0, 0
    assert np.array_equal(bounds(ROLES, 6.0, [ban]), (low, high))


def test_runs_begin_at_the_start(search, strategy):
    start = {"hunter": {"forager": -2.28}, "soldier": {"cleaner": 0.57}}
    matrix = tn.Norm(ROLES, start).matrix
    for run in search(strategy(start=start), lambda norm, luck: 3 * (norm == matrix).all()).runs:
        assert (run.best.norm == matrix).all()


def test_the_objective_is_what_is_raised(name):
    def soldiers(lives):
        return 10 * lives.role_shares[..., ROLES.index("soldier")]

    evolution = {"strategy": name, "objective": soldiers, "budget": 300}
    evolution |= {"replicates": 1} if name == "paper" else {}
    result = tn.evolve("settlement_1", *SMALL[:2], SMALL[3], evolution=evolution)
    assert result.best.role_shares["soldier"] > 1.5 * result.baseline.role_shares["soldier"]


def test_worst_off_is_the_poorest_agent_and_environments_are_averaged():
    games = tn.Settlement(0, 0), tn.Settlement(1, 0.1)
    learning, norms = tn.Learning(steps=60), np.eye(4)[None] / 2
    lives = [tn.simulate(game, norms, [1, 2], learning=learning) for game in games]
    poorest = [one.agent_payoff.numpy().min(axis=2) for one in lives]
    worst_off = chosen_objective("worst_off")
    scores = ScoreRequest(
        Evaluator(checked_settings(games, None, learning), worst_off), norms, [1, 2]
    ).played()
    assert scores.objective == pytest.approx(np.mean(poorest, axis=0))


def test_a_replicate_costs_a_lifetime_in_each_environment(name, monkeypatch):
    played, simulate = [], evaluator.play

    def counted(programs, norms, seeds, steps, replicates, **options):
        played.append(replicates.sum() * (seeds[0] in searching))
        assert len({one.setting.game.waste_max for one in programs}) == 2  # in one call
        return simulate(programs, norms, seeds, steps, replicates=replicates, **options)

    searching = {derive(0, "search", "all", generation, 0) for generation in range(150)}
    monkeypatch.setattr(evaluator, "play", counted)
    evolution = {"strategy": name, "environments": [{"waste_max": 0}, {"waste_max": 6}]}
    best = tn.evolve("settlement", *SMALL, evolution=evolution | {"objective": "worst_off"}).best
    assert 135 <= sum(played) == best.lifetimes <= 150
    assert best.environments[0].mean > best.environments[1].mean


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"forbid": ["kings punish"]}, "evolution.forbid: unknown role 'kings'"),
        ({"forbid": ["hunter"]}, "evolution.forbid: 'hunter' is not of the form"),
        ({"forbid": 3}, "evolution.forbid: must be a list"),
        ({"forbid": "punishment", "start": {"hunter": {"forager": -1}}}, "evolution.start: has a"),
        ({"start": {"king": {"forager": -1}}}, "evolution.start.king"),
        ({"complexity": "words"}, "allowed: rules, amounts, roles"),
        ({"objective": "median"}, "evolution.objective"),
        (
            {"objective": lambda lives: lives.payoff.mean()},
            "one number for each lifetime, in shape",
        ),
        ({"objective": lambda lives: lives.payoff / 0}, "gave infinity for a lifetime"),
        ({"environments": [{"waste": 1}]}, r"environments\[0\]: unknown key 'waste'"),
        ({"environments": [{}, {"waste_max": -1}]}, r"environments\[1\].waste_max"),
        ({"environments": [{}] * 151}, "evolution.budget: must be at least"),
    ],
)
def test_a_bad_key_is_named(name, keys, message):
    with pytest.raises(tn.InputError, match=message):
        tn.evolve("settlement", *SMALL, evolution={"strategy": name, **keys})


def test_an_objective_that_works_in_place_changes_nothing_that_is_reported():
    def fair(lives):
        lives.payoff.sub_(1)
        lives.role_shares.zero_()
        return lives.payoff

    ours = tn.evaluate("settlement", *SMALL).best
    theirs = tn.evaluate("settlement", *SMALL, evolution={"objective": fair}).best
    assert (theirs.samples, theirs.role_shares) == (ours.samples, ours.role_shares)
    assert theirs.objective.mean == pytest.approx(ours.payoff.mean - 1)


def test_an_objective_that_gives_nan_is_told_so():
    def last_is_nan(lives):
        lives.payoff[-1, -1] = float("nan")
        return lives.payoff

    with pytest.raises(tn.InputError, match=r"objective: gave NaN for a lifetime .* no rules"):
        tn.evaluate("settlement", *SMALL, evolution={"objective": last_is_nan})


def test_a_strategy_that_works_in_place_changes_neither_its_bounds_nor_its_answer():
    class Careless(tn.Strategy):
        def ask(self, run):
            run.space.high[:] = 99
            norm = run.best.norm if run.path else run.space.empty
            norm += 50
            return tn.Trial(norm[None])

        def tell(self, run, trial, scores):
            if not run.path:
                run.accept(trial.norms[0], 0)

    found = tn.evolve("settlement", *SMALL[:1], evolution=Careless(runs=1, budget=3)).best
    assert (found.norm.matrix == 6).all()
