"""What holds in every step of every lifetime, on seeded random settings."""

import numpy as np
import pytest
import torch

import torchnorms as tn
from tests.engines.cases import random_game, random_learning, random_norms, uneven_network

pytestmark = [
    pytest.mark.parametrize("engine", ["fused", "tensor"]),
    pytest.mark.parametrize("seed", range(4)),
]


def played(name, seed, engine, record, **options):
    rng = np.random.default_rng(seed)
    game = random_game(rng, name)
    topology = tn.Torus(*rng.integers(3, 8, 2)) if seed % 2 else uneven_network()
    norms, learning = random_norms(rng, 16, len(game.roles)), random_learning(rng, steps=60)
    options |= {"learning": learning, "topology": topology, "record": record, "engine": engine}
    return game, tn.simulate(game, norms, [seed], **options).history


@pytest.mark.parametrize("name", ["settlement", "pasture"])
def test_sanctions_conserve_the_total_and_leave_nobody_below_0(name, seed, engine):
    _, history = played(name, seed, engine, ["agent_earned", "agent_sanctioned", "agent_payoff"])
    before, after = history["agent_earned"].double(), history["agent_sanctioned"].double()
    assert (before != after).any()
    torch.testing.assert_close(after.sum(-1), before.sum(-1), rtol=1e-6, atol=0)
    assert min(series.min() for series in history.values()) >= 0


def test_destructive_punishment_burns_what_the_punisher_does_not_keep(seed, engine):
    record, share = ["agent_earned", "agent_sanctioned", "transfers"], 0.25
    _, history = played(
        "pasture", seed, engine, record, sanctioning=tn.Sanctioning("uniform", share)
    )
    lost = (history["agent_earned"].double() - history["agent_sanctioned"]).sum(-1)
    taken = -history["transfers"].double().clamp(max=0).sum(-1)
    assert taken.any() and history["agent_sanctioned"].min() >= 0
    torch.testing.assert_close(lost, (1 - share) * taken, rtol=0, atol=1e-4)


def test_resources_stay_within_0_and_the_capacity_and_a_dead_cell_stays_dead(seed, engine):
    game, history = played("pasture", seed, engine, ["cell_field"])
    resource = history["cell_field"]
    assert resource.min() == 0 and resource.max() <= np.float32(game.capacity)
    assert (resource[:, :, 1:][resource[:, :, :-1] == 0] == 0).all()


def test_the_fastest_growth_does_not_overshoot(seed, engine):
    capacity = np.random.default_rng(seed).uniform(1, 1000)
    game = tn.Pasture(1, 0, capacity, initial_share=0.01, greedy_need=0, considerate_need=0)
    options = {"learning": tn.Learning(steps=30), "record": ["cell_field"], "engine": engine}
    assert tn.simulate(game, [None], **options).history["cell_field"].max() == np.float32(capacity)
