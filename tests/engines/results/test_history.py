"""Histories, against each other and against what they add up to."""

import numpy as np
import pytest
import torch
from torch.testing import assert_close

import torchnorms as tn
from tests.engines.cases import random_norms
from tests.engines.test_equivalence import EVERYTHING

GAME, GRID = tn.Settlement(attack_probability=1), tn.Torus(4, 6)
NORMS = random_norms(np.random.default_rng(1), 5, 4).astype(np.float32)
OPTIONS = {"topology": GRID, "learning": tn.Learning(steps=50, window=20)}


@pytest.fixture(scope="module")
def lives():
    return tn.simulate(GAME, NORMS, range(2), record=[*EVERYTHING, "waste", "attacks"], **OPTIONS)


def test_the_results_are_the_means_of_the_history(lives):
    history = lives.history
    assert_close(history["payoff"], history["agent_payoff"].double().mean(-1))
    assert_close(history["waste"], history["cell_field"].double().mean(-1))
    assert_close(lives.payoff, history["payoff"][..., -20:].mean(-1), rtol=1e-6, atol=0)
    assert_close(lives.life_payoff, history["payoff"].mean(-1), rtol=1e-6, atol=0)
    assert_close(lives.agent_payoff, history["agent_payoff"][:, :, -20:].mean(2))
    counts = torch.nn.functional.one_hot(history["roles"].long(), 4).sum(-2)
    assert torch.equal(history["role_counts"], counts)
    assert_close(lives.role_shares, counts[:, :, -20:].double().mean(2) / GRID.cells)
    assert torch.equal(lives.state.values, history["values"][:, :, -1])
    assert torch.equal(
        lives.last_paid.long(), ((history["payoff"] > 0) * lives.recorded_steps).amax(-1)
    )


def test_transfers_follow_the_norm_and_explain_each_agents_payoff(lives):
    history, (actor, target) = lives.history, torch.from_numpy(GRID.edges).long().T
    moved, role = history["transfers"], history["roles"].long()
    rule = role[..., actor] * 4 + role[..., target]
    due = torch.from_numpy(NORMS).view(5, 16).gather(1, rule.view(5, -1)).view_as(moved)
    assert ((moved == due) | (moved == 0)).all() and (moved != due).any()
    net = history["agent_earned"].index_add(3, target, moved).index_add(3, actor, -moved)
    assert_close(history["agent_sanctioned"], net)
    applied = (torch.nn.functional.one_hot(rule, 16) * (moved != 0)[..., None]).sum(-2)
    assert torch.equal(history["sanctions"].flatten(-2), applied)
    assert torch.equal(lives.used.flatten(-2), applied.any(2))


def test_attacks_are_those_that_meet_no_soldier(lives):
    soldier = (lives.history["roles"] == GAME.roles.index("soldier")).unflatten(-1, (4, 6))
    near = [soldier.roll((down, across), (-2, -1)) for down in (-1, 0, 1) for across in (-1, 0, 1)]
    exposed = ~torch.stack(near).any(0).flatten(-2)
    assert exposed.any() and torch.equal(lives.history["attacks"], exposed.sum(-1).double())
    assert torch.equal(lives.history["agent_payoff"], lives.history["agent_sanctioned"] * ~exposed)


@pytest.mark.parametrize(("every", "steps"), [(20, [20, 40]), (51, [])])
def test_every_nth_step_is_recorded(lives, every, steps):
    some = tn.simulate(GAME, NORMS, range(2), record="transfers", every=every, **OPTIONS)
    assert some.recorded_steps.tolist() == steps
    assert torch.equal(
        some.history["transfers"], lives.history["transfers"][:, :, every - 1 :: every]
    )
