"""Collapses and drift, from the lifetimes to all that shows them."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import torchnorms as tn
from torchnorms.experiment.entry import Entry
from torchnorms.experiment.measures.drift import drift_of
from torchnorms.model.randomness.seeds import replicate_seeds
from torchnorms.model.statistics import Estimate

NORM = {"considerate": {"greedy": -4.61}, "worker": {"considerate": -2.75}}
BRIEF = "evaluation.replicates=8", "learning.steps=250"
UNSEEN = 1 - 0.025 ** (1 / 8)  # the most that 8 lifetimes can hide


@dataclass(frozen=True)
class Lamp(tn.Game):
    """Pays 2 until it goes out, and does not declare that."""

    roles = ("one", "other")
    steps = 30
    lasts: int = 100

    def earn(self, field, day):
        return 2.0 * (field < self.lasts), field + 1


@dataclass(frozen=True)
class TaxedPasture(tn.Pasture):
    def settle(self, payoff, field, day):
        return payoff / 2, field


@pytest.fixture(scope="module")
def pasture():
    return tn.evaluate("pasture", *BRIEF, norm=NORM, seed=1)


def test_the_interval_of_a_lucky_sample_holds_the_true_mean():
    """No lifetime of this seed collapses, though about 1 in 50 does."""
    payoff = tn.evaluate("pasture", norm=NORM, seed=1).best.payoff
    assert (payoff.mean, payoff.survived) == (pytest.approx(3.86, abs=0.005), 1)
    assert payoff.ci95[0] < 3.77 < payoff.ci95[1]
    assert str(payoff) == "3.86 (95% interval 3.64 to 3.87, n = 64, 100% survived)"


def test_survival_is_printed_stored_and_drawn(pasture):
    assert "n = 8, 100% survived" in str(pasture) and "n = 8, 0% survived" in str(pasture)
    assert pasture.baseline.payoff.ci95[1] > 0
    assert Entry.from_json(pasture.best.to_json(), pasture.roles).payoff == pasture.best.payoff
    (bars,) = pasture.plot().axes[1].containers[0].lines[2]
    assert bars.get_segments()[1][:, 1] == pytest.approx(pasture.best.payoff.ci95)


def test_explain_gives_the_intervals_of_its_run(pasture):
    explanation, payoff = tn.explain(pasture), pasture.best.payoff
    assert explanation.periods[-1].payoff.ci95 == pytest.approx(payoff.ci95, rel=1e-5)
    assert "({:.2f} to {:.2f}), 100% survived".format(*payoff.ci95) in str(explanation)
    for difference in explanation.gain, *(one.loss for one in explanation.variations.values()):
        assert difference.margins[0] >= UNSEEN * payoff.mean * 0.999
    assert "survives in 100% of lifetimes with the norm, and in 0%" in explanation._repr_html_()
    end = explanation.periods[-1]
    for rule, timing in explanation.timing.items():
        applied, paid = timing.applied[end.steps], end.payments[rule.target, rule.actor].paid
        assert np.multiply(applied.ci95, -rule.amount) == pytest.approx(paid.ci95)
        assert end.uses[rule].due.margins[1] >= UNSEEN * (8 - end.uses[rule].due.mean) * 0.999
    # Once the grass is gone, two agents in three change role in each step.
    assert end.role_changes.ci95[1] > UNSEEN * 2 / 3
    assert all(0 <= s.ci95[0] < s.ci95[1] <= 1 for s in end.role_shares.values())
    assert "Intervals are Student" not in explanation._repr_html_()


def test_a_sweeps_tables_carry_survival(command, pasture):
    norms = f"norm=null,{NORM}"
    ran = command("sweep", "evaluate", "pasture", *BRIEF, "seed=1", norms, "output=out")
    assert "({:.2f} to {:.2f})  100%".format(*pasture.best.payoff.ci95) in ran.out
    assert list(pd.read_csv("out/results.csv").survived) == [0, 1]
    row = pd.read_csv("out/differences.csv").iloc[0]
    assert (row.survived, row.minus_survived) == (1, 0)
    assert row.ci95_low < row.difference * (1 - UNSEEN) and row.ci95_high < row.difference + 0.2


def test_a_sweep_stored_without_survival_is_left_as_it_is_with_a_notice(command):
    words = "sweep", "evaluate", "pasture", "learning.steps=3", "seed=1,2", "output=out"
    words += (f"norm={NORM}", "evaluation.replicates=2")
    assert "earlier version" not in command(*words).out
    for file in Path("out").glob("settings/*/result.json"):
        hook = {"object_hook": lambda one: {k: v for k, v in one.items() if k != "survived"}}
        file.write_text(json.dumps(json.loads(file.read_text(), **hook)))
    table = Path("out/results.csv")
    pd.read_csv(table, dtype=str).drop(columns="survived").to_csv(table, index=False)
    before, again = table.read_bytes(), command(*words)
    assert table.read_bytes() == before and "Mending" not in again.err
    assert "far too narrow" in again.out and "far too narrow" in str(tn.load(file.parent))
    assert "far too narrow" in tn.explain(file.parent)._repr_html_()


def test_a_pasture_with_other_rules_can_still_collapse():
    payoff = tn.evaluate(game=TaxedPasture(), learning={"steps": 3}, evaluation={"replicates": 8})
    assert payoff.best.payoff.survived == 1


def test_a_game_that_declares_nothing_gets_the_allowance_once_it_collapses_even_in_the_window():
    lit, out = (tn.evaluate(game=Lamp(n), evaluation={"replicates": 8}).best for n in (100, 15))
    assert lit.payoff == Estimate(2, 0, 8, (2, 2))
    assert (out.payoff.mean, out.payoff.survived) == (1, 0)
    assert out.payoff.ci95 == pytest.approx((1, 1 + 2 * UNSEEN))


def test_each_environment_has_its_own_survival():
    environments = {"environments": [{"initial_share": 1}, {"initial_share": 0}]}
    best = tn.evaluate("pasture", *BRIEF, norm=NORM, seed=1, evolution=environments).best
    assert [one.survived for one in (*best.environments, best.payoff)] == [1, 0, 0.5]
    assert best.payoff.margins[0] == pytest.approx(best.environments[0].margins[0] / 2)


def test_a_settlement_without_payoff_keeps_students_interval():
    best = tn.evaluate("settlement", *BRIEF, "game.forage=0", "game.hunt=0").best
    assert best.payoff == Estimate(0, 0, 8, (0, 0))


def test_a_drifting_payoff_is_told_and_a_settled_one_is_not():
    norm = {"hunter": {"forager": -2.28, "cleaner": 0.57, "soldier": 0.42}}
    result = tn.evaluate("settlement", "evaluation.replicates=8", norm=norm)
    seeds = replicate_seeds(8, 0, "report")
    curve = tn.simulate(tn.Settlement(), [None], seeds, record=["payoff"]).history["payoff"][0]
    change = float(curve[:, -101:].mean() - curve[:, -226:-125].mean())
    assert result.baseline.drift == pytest.approx(change / 1.25, rel=1e-4)
    assert result.best.drift is None
    assert str(result).count("is still") == str(result).count("no norm is still falling") == 1
    assert Entry.from_json(result.baseline.to_json(), result.roles).drift == result.baseline.drift


def test_neither_noise_nor_a_slight_change_is_a_drift():
    noise = np.random.default_rng(0).normal(1, 0.5, (1000, 2, 8))
    assert sum(drift_of(*pair, 100) is not None for pair in noise) <= 4
    assert drift_of(np.full(8, 3.85), np.full(8, 3.87), 100) is None
    assert drift_of(np.full(8, 3.0), np.full(8, 4.0), 200) == 0.5
