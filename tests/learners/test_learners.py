"""The built-in learners, against the chances that define them."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest
import torch
from scipy import special, stats

import torchnorms as tn
from tests.engines.cases import assert_same


@dataclass(frozen=True)
class Wages(tn.Game):
    roles, steps = ("low", "high"), 2

    def earn(self, field, day):
        return day.plays("high"), field


def second_roles(learning, pairs=2000):
    """Of pairs in which the first agent starts low and the second high: who is high next."""
    graph = tn.Network(nx.Graph([(n, n + 1) for n in range(0, 2 * pairs, 2)]))
    learning = type(learning)(**vars(learning) | {"initial_roles": ["low", "High"] * pairs})
    plain, fused = (
        tn.simulate(Wages(), [None], learning=learning, topology=graph, record="roles", engine=name)
        for name in ("tensor", "fused")
    )
    assert_same(fused, plain)
    return fused.history["roles"][0, 0, 1].view(pairs, 2).sum(0).tolist()


@pytest.mark.parametrize(
    ("learning", "chances"),
    [
        (tn.BestNeighbour(revising=0.3), [0.3, 1]),
        (tn.Fermi(temperature=2), [special.expit(0.5), special.expit(0.5)]),
        (tn.Softmax(temperature=2, rate=1, initial_value=0), [0.5, special.expit(0.5)]),
    ],
)
def test_a_learner_takes_a_role_with_its_chance(learning, chances):
    for count, chance in zip(second_roles(learning), chances, strict=True):
        assert stats.binomtest(count, 2000, chance).pvalue > 0.001


def test_starting_shares_are_exact_and_placed_anew_in_each_replicate():
    learning = tn.Learning(steps=1, initial_roles={"hunter": 0.9, "Cleaner": 0.1})
    options = {"learning": learning, "record": "roles", "engine": "tensor"}
    roles = tn.simulate(tn.Settlement(), [None], range(3), **options).history["roles"][0, :, 0]
    assert [row.bincount().tolist() for row in roles] == [[10, 0, 90]] * 3
    assert len(torch.unique(roles, dim=0)) == 3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"initial_roles": {"low": 0.5}}, "add up to 1, not 0.5"),
        ({"initial_roles": {"mid": 1}}, "unknown role 'mid'"),
        ({"initial_roles": np.full((10, 10), 2)}, "the map has 2; allowed: low, high"),
        ({"initial_roles": ["low"] * 99}, "99 entries for 10×10"),
        ({"rate": 0.5}, "`revising` sets their pace"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(tn.InputError, match=message):
        tn.simulate(Wages(), [None], learning=tn.Fermi(**keys))
