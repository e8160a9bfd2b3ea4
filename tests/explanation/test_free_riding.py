import json
from dataclasses import dataclass

import numpy as np
import pytest

import torchnorms as tn
from torchnorms.config.resolve import load_config
from torchnorms.experiment.player import LifetimePlayer
from torchnorms.explanation.free_riding import AmongRiders, controlled, try_free_riders
from torchnorms.explanation.report import rivalry
from torchnorms.model.statistics import Estimate


@dataclass(frozen=True)
class Wages(tn.Game):
    """Everyone earns enough for any sanction, and more in some cells than in others."""

    roles, steps = ("a", "b", "c"), 3

    def initial_field(self):
        return tn.Uniform(20, 40)

    def earn(self, field, day):
        return field, field


class Brief(Wages):
    def earn(self, field, day):
        return field * (1, 1, 1)[day.step], field


def tried(game, norm, seeds=6):
    """Stripes, in which each agent has two neighbours of its own role and six of the other."""
    config = load_config({"game": game, "engine": "tensor"}, layout=["a", "b"] * 50, norm=norm)
    player = LifetimePlayer(config.evaluator(), config.setting, config.layout)
    return try_free_riders(player, config.norm, range(seeds))


def test_the_papers_norm_and_its_mirror_fare_as_in_the_reference(reference):
    cases = json.loads((reference / "rivals.json").read_text("utf-8"))[:2]
    config = load_config("settlement", norm=cases[0]["config"]["norm"])
    player = LifetimePlayer(config.evaluator(), config.setting)
    found = try_free_riders(player, config.norm, range(12))
    assert (found.start, found.interval, found.steps) == (0.1, 50, 3000)
    for trial, case in zip([found.trial, found.mirror.trial], cases, strict=True):
        assert trial.norm == tn.Norm(config.game.roles, case["config"]["norm"])
        for estimate, name in (trial.payoff, "payoff"), (trial.share, "rival_share"):
            assert abs(estimate.mean - case[name]["mean"]) < 3 * case[name]["sd"] / 12**0.5
        assert trial.alone.mean == pytest.approx(3.7, abs=0.2)
    assert rivalry.survival(found).startswith("The norm does not survive free riders.")
    assert "does better among free riders" in rivalry.mirror(found)


def test_a_reward_costs_its_enforcers_what_they_give_and_a_punishment_pays():
    """Half of those who skip a rule have its role, and each of them has six targets."""
    found = tried(Wages(), {"a": {"b": 2, "c": 1}, "b": {"a": -1}}, seeds=24)
    reward, idle, punishment = found.costs.values()
    for cost, amount in (reward, 2), (punishment, -1):
        assert cost.ci95[0] < 3 * amount < cost.ci95[1]
        assert cost.half_width < 2 * abs(amount)
    assert idle.ci95 == pytest.approx((0, 0), abs=1e-9)


def test_the_trial_is_what_evaluate_gives_with_free_riders_and_without():
    settings = {"layout": ["hunter", "hunter", "cleaner", "forager"] * 25, "engine": "tensor"}
    settings |= {"norm": {"hunter": {"cleaner": 0.5}}, "evaluation": {"replicates": 2}}
    trial = tn.explain(tn.evaluate("settlement", "learning.steps=2", **settings)).free_riding.trial
    alone = tn.evaluate("settlement", "learning.steps=60", **settings).best
    among = tn.evaluate("settlement", "learning.steps=60", rivals=tn.Rivals(interval=1), **settings)
    assert (trial.alone, trial.payoff) == (alone.payoff, among.best.payoff)
    assert trial.share == among.best.norm_shares[1] and trial.share.mean != 0.1


def test_taking_off_luck_leaves_the_mean_and_the_intervals_coverage():
    rng = np.random.default_rng(0)
    luck = rng.normal(size=(1000, 8))
    leads = 1 + 0.5 * luck + 0.5 * rng.normal(size=luck.shape)
    found = [Estimate.of(controlled(*pair)) for pair in zip(leads, luck, strict=True)]
    assert np.mean([one.mean for one in found]) == pytest.approx(1, abs=0.02)
    assert np.mean([one.ci95[0] < 1 < one.ci95[1] for one in found]) > 0.93
    assert np.std([one.mean for one in found]) < 0.85 * leads.mean(1).std()


def test_a_game_that_ends_with_its_lifetime_is_tried_within_it(caplog):
    found = tried(Brief(), {"a": {"b": -1}})
    assert (found.steps, found.interval, found.mirror) == (3, 1, None)
    assert "cannot be played for 60 steps (IndexError)" in caplog.text
    assert rivalry.mirror(found) == "The norm has no reward, so it is its own mirror."


def test_a_norm_whose_group_always_collapses_is_not_said_to_survive():
    dead = Estimate.with_collapses([0] * 64, [False] * 64)
    trial = AmongRiders(None, {9: Estimate.of_share([0] * 64)}, 64, 0, dead, dead, dead)
    assert rivalry.answer(trial, 0.1) == "The group collapses even without free riders."


@pytest.mark.parametrize(
    ("shares", "losses", "said"),
    [
        ([0] * 64, [0, 0], "The norm survives free riders."),
        ([0] * 64, [1, 1], "The norm survives free riders, at a cost."),
        ([0] * 8, [0, 0], "Free riders neither clearly"),  # as by chance in 43% of samples
        ([0.3] * 64, [1, 1], "The norm loses ground to free riders, and payoff"),
        ([1] * 8, [1, 1], "The norm does not survive"),
        ([1] * 8, [1, -1], "Free riders overrun the norm, but"),
        ([1] * 8, [-1, -1], "Free riders overrun the norm, and the payoff rises."),
        ([0.3] * 64, [-1, -1], "The norm loses ground to free riders, and the payoff rises."),
        ([0] * 64, [-1, -1], "The norm survives free riders, and they raise the payoff."),
        ([0] * 8, [-1, -1], "Free riders raise the payoff"),
        ([1], [1], "One lifetime cannot say"),
    ],
)
def test_the_answer_says_no_more_than_the_intervals(shares, losses, said):
    loss = Estimate.of(losses)
    trial = AmongRiders(None, {9: Estimate.of_share(shares)}, 0, 0, loss, loss, loss)
    assert rivalry.answer(trial, 0.1).startswith(said)
    assert ("too few" in rivalry.answer(trial, 0.1)) == (shares == [0] * 8)
