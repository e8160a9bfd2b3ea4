from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest

import torchnorms as tn
from torchnorms.experiment import player
from torchnorms.experiment.measures.survival import Survival
from torchnorms.explanation import accounts
from torchnorms.model.randomness.seeds import replicate_seeds

NORM = {"hunter": {"forager": -2.28, "cleaner": 0.57, "soldier": 0.42}}


@dataclass(frozen=True)
class Wages(tn.Game):
    roles, steps = ("rich", "poor"), 6
    dole: float = 0.0
    rent: float = 0.0

    def earn(self, field, day):
        return 4 * day.plays("rich") + self.dole, field

    def settle(self, payoff, field, day):
        return payoff / 2 - self.rent, field


def star(norm, game=None, **sanctioning):
    """A rich hub, who earns 4, with three poor neighbours."""
    result = tn.evaluate(
        {"game": game or Wages(), "engine": "tensor"},
        topology=tn.Network(nx.star_graph(3)),
        layout=["rich", "poor", "poor", "poor"],
        norm=norm,
        sanctioning=sanctioning,
        evaluation={"replicates": 2},
    )
    return tn.explain(result).periods[-1]


def means(estimates):
    return pytest.approx([estimate.mean for estimate in estimates])


def test_a_hub_that_can_afford_two_of_three_rewards():
    found = star({"rich": {"poor": 1.5}})
    assert means(found.uses["rich", "poor", 1.5]) == [3 / 4, 2 / 3]
    assert means(found.payments["rich", "poor"]) == [3 / 4, 3 / 4]
    assert means(found.incomes["rich"]) == [4, 1, 0.5]
    assert means(found.incomes["poor"]) == [0, 1, 0.5]
    assert means(found.role_shares.values()) == [1 / 4, 3 / 4]
    assert found.gini.earned.mean == 3 / 4
    assert found.role_changes.mean == 0
    assert found.enforcement is None


def test_a_punishment_is_paid_by_its_target_and_may_arrive_in_part():
    found = star({"poor": {"rich": -1.5}}, punisher_share=0.5)
    assert list(found.payments) == [("rich", "poor")]
    assert means(found.payments["rich", "poor"]) == [3 / 4, 3 / 8]


def test_two_rules_that_move_payoff_one_way_are_one_payment():
    found = star({"poor": {"rich": -0.25}, "rich": {"poor": 0.5}})
    assert found.payments["rich", "poor"].paid.mean == 3 * 0.75 / 4


def test_a_clause_is_booked_by_what_it_really_moved():
    tax = {"per": "income", "split": True, "rules": {"rich": {"poor": 0.25}}}
    never = {"when": "income", "below": 1, "rules": {"rich": {"poor": 0.5}}}
    found = star({"rich": {"poor": 0.5}, "tax": tax, "aid": never})
    by_clause = {rule.clause and rule.clause.name: rule for rule in found.uses}
    assert means(found.moved[by_clause[name]] for name in (None, "aid", "tax")) == [3 / 8, 0, 1 / 4]
    assert means(found.uses[by_clause["aid"]]) == [3 / 4, 0]
    assert means(found.payments["rich", "poor"]) == [5 / 8, 5 / 8]


def test_a_rule_is_not_due_from_a_non_enforcer():
    found = star({"poor": {"rich": -1.0}, "rich": {"poor": 1.0}}, non_enforcers=[1, 1, 0, 0])
    assert means(found.uses["poor", "rich", -1.0]) == [2 / 4, 1]
    due, afforded = found.uses["rich", "poor", 1.0]
    assert (due.mean, afforded) == (0, None)
    assert means(found.enforcement) == [0.5, 0.5, 0]


def test_a_hub_that_can_afford_two_of_three_costly_punishments():
    found = star({"rich": {"poor": -0.75}}, game=Wages(dole=1), punisher_share=-2.5)
    assert means(found.uses["rich", "poor", -0.75]) == [3 / 4, 2 / 3]
    assert means(found.payments["poor", "rich"]) == [1.5 / 4, 0]
    assert means(found.punishment[:4]) == [1.5 / 4, 0, 3.75 / 4, 5.25 / 4]
    assert found.punishment.cost_by_role == {"rich": found.punishment.cost}
    assert means(found.incomes["rich"]) == [5, 1.25, 0.625]


FINE = {"per": "income", "when": "waste", "below": 2, "rules": {"cleaner": {"hunter": -0.1}}}
MISTAKES = {"detection": 0.8, "confusion": 0.3}


@pytest.mark.parametrize(
    ("share", "clauses", "more", "shocks"),
    [
        (-1 / 3, {}, {}, []),
        (0.25, {}, {}, []),
        (0.5, {"fine": FINE}, MISTAKES, [{"step": 15, "sanctioning.punisher_share": -0.25}]),
    ],
)
def test_the_accounts_of_rival_norms_balance_role_by_role(share, clauses, more, shocks):
    rivals = tn.Rivals([{"forager": {"hunter": -0.9, "cleaner": 0.2}} | clauses], 0.4, interval=3)
    settings = "learning.steps=20", "learning.window=8", "evaluation.replicates=1", "engine=tensor"
    given = {"rivals": rivals, "sanctioning": {"punisher_share": share} | more, "shocks": shocks}
    result = tn.evaluate("settlement", *settings, norm=NORM, **given)
    for found in tn.explain(result).periods:
        lost, received, cost, destroyed, costs = found.punishment
        moved = {
            role: found.role_shares[role].mean * (income.sanctioned.mean - income.earned.mean)
            for role, income in found.incomes.items()
        }
        booked = {role: -costs[role].mean if role in costs else 0 for role in moved}
        for holders in found.holders:
            for (payer, receiver), payment in holders.payments.items():
                booked[payer] -= payment.paid.mean
                booked[receiver] += payment.received.mean
        assert booked == pytest.approx(moved, abs=1e-6)
        assert destroyed.mean == pytest.approx(-sum(moved.values()), abs=1e-6)
        assert destroyed.mean == pytest.approx(lost.mean - received.mean + cost.mean)
        assert min(lost.mean, received.mean + cost.mean) > 0.001


@pytest.mark.parametrize(("rent", "payoff", "gini"), [(3, -2.5, 3 / 20), (0.5, 0, 1 / 2)])
def test_a_group_in_debt_has_not_collapsed(rent, payoff, gini):
    found = star(None, game=Wages(rent=rent))
    assert (found.payoff.ci95, found.payoff.survived) == ((payoff, payoff), None)
    assert (found.collapsed, found.negative) == (0, True)
    assert found.gini.kept.mean == pytest.approx(gini)
    assert found.incomes["poor"].kept.ci95 == (-rent, -rent)


def test_an_interval_below_0_is_not_cut_where_groups_can_collapse():
    alive = Survival(tn.Pasture(), np.ones(3, bool), np.ones(3))
    low, high = alive.payoff(np.array([-1.0, -2, -3])).ci95
    assert low < -3 and high > -1


@pytest.mark.parametrize(
    ("incomes", "expected"),
    [
        *(([0, 0, 0], 0), ([2, 2], 0), ([3, 1], 1 / 4), ([0, 5, 0, 0], 3 / 4)),
        *(([-3, -1], 1 / 4), ([-2, 2], 1 / 2), ([-2, -2], 0), ([-3, 4], 1 / 2)),
    ],
)
def test_gini_coefficients(incomes, expected):
    assert accounts.gini(np.array(incomes, float)) == expected


def test_accounts_gathered_in_stretches_match_one_whole_history(monkeypatch):
    monkeypatch.setattr(player, "EDGES_AT_ONCE", 2 * 2 * 900)  # two seeds
    monkeypatch.setattr(player, "NUMBERS_AT_ONCE", 7 * 2 * 2 * 416)  # for seven steps
    learning = tn.Learning(steps=70, window=20, epsilon=0.05, epsilon_decay=0.99)
    sanctioning = tn.Sanctioning(non_enforcers=0.2)
    settings = {"learning": learning, "sanctioning": sanctioning}
    result = tn.evaluate("settlement", "evaluation.replicates=3", norm=NORM, **settings)
    explanation = tn.explain(result)
    assert [period.steps for period in explanation.periods] == [range(1, 21), range(51, 71)]
    assert explanation.periods[-1].payoff.mean == pytest.approx(result.best.payoff.mean)
    assert explanation.without.payoff.mean == pytest.approx(result.baseline.payoff.mean)

    seeds = replicate_seeds(3, 0, "report")
    record = ["roles", "transfers", "agent_payoff"]
    lives = tn.simulate(result.config.game, [NORM], seeds, record=record, **settings)
    actor, target = tn.Torus().edges.T
    for found, steps in zip(explanation.periods, [slice(20), slice(50, 70)], strict=True):
        role, moved, payoff = (lives.history[name][0, :, steps].numpy() for name in record)
        pairs = (role[..., actor] == 2) & (role[..., target] == 0)
        due = pairs & lives.enforcers.numpy()[:, None, actor]
        use = found.uses["hunter", "cleaner", 0.57]
        assert use.due.mean == pytest.approx(due.sum() / role.size)
        assert use.afforded.mean == pytest.approx(
            np.mean((pairs & (moved > 0)).sum((1, 2)) / due.sum((1, 2)))
        )
        paid = found.payments["hunter", "cleaner"].paid
        assert paid.mean == pytest.approx(moved[pairs].sum() / role.size, rel=1e-5)
        assert found.role_changes.mean == pytest.approx((role[:, 1:] != role[:, :-1]).mean())
        own = payoff.mean(1, dtype=float)
        gaps = np.abs(own[:, None] - own[..., None]).mean((1, 2))
        assert found.gini.kept.mean == pytest.approx(np.mean(gaps / (2 * own.mean(1))))
        theirs, others = (own.mean(1, where=lives.enforcers.numpy() == e) for e in (False, True))
        assert found.enforcement.lead.mean == pytest.approx(np.mean(theirs - others))
