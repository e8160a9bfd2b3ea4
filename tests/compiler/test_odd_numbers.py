"""Ties, signed zeros, infinities and NaN, which random games seldom meet."""

import math

import numpy as np
import torch

import torchnorms as tn
from tests.engines.cases import assert_same, in_both_layouts

ODD = [-math.inf, -2.5, -1.5, -0.5, -0.0, 0.0, 0.5, 1.0, 1.5, 2.5, math.inf, math.nan]
FIRST, SECOND = (
    grid.reshape(-1, 1) for grid in torch.meshgrid(*[torch.tensor(ODD)] * 2, indexing="ij")
)
SCATTERED = FIRST[np.random.default_rng(0).permutation(len(FIRST))]
OPERATIONS = {
    "by_a_truth": lambda a, b: a * (b > 0),
    "by_its_opposite": lambda a, b: (1 - (b > 0).float()) * a,
    "quotient": lambda a, b: a / b,
    "rounded": lambda a, b: a.round(),
    "floor": lambda a, b: a.floor(),
    "ceiling": lambda a, b: a.ceil(),
    "clamped": lambda a, b: a.clamp(-1, 2),
    "at_least_0": lambda a, b: a.clamp(min=0) + 0,  # torch's choice between equal zeros varies
    "least": lambda a, b: torch.minimum(a, b) + 0,
    "most": lambda a, b: torch.maximum(a, b) + 0,
    "remainder": lambda a, b: a % b,
    "whole_quotient": lambda a, b: a // b,
    "compared": lambda a, b: (a < b) + 2 * (a >= b) + 4 * (a != b) + 8 * a.bool(),
    "first_most": lambda a, b: torch.stack([a, b]).argmax(0),
    "finite": lambda a, b: a.nan_to_num(),
}


class Table(tn.Game):
    roles, steps = ("a", "b"), 1

    def initial_field(self):
        return dict.fromkeys(["one", *OPERATIONS], 1)

    def earn(self, field, day):
        a, b = field["one"] * FIRST, field["one"] * SECOND
        return field["one"], field | {name: apply(a, b) for name, apply in OPERATIONS.items()}


def test_they_give_what_they_give_in_torch():
    field = tn.simulate(Table(), [None], topology=tn.Torus(12, 12), engine="fused").state.field
    for name, apply in OPERATIONS.items():
        ours, right = field[name].flatten().numpy(), apply(FIRST, SECOND).flatten().float().numpy()
        np.testing.assert_array_equal(ours, right, err_msg=name)
        assert (np.signbit(ours) == np.signbit(right))[right == 0].all(), name


class Windfalls(tn.Game):
    roles, steps = ("a", "b", "c"), 3

    def earn(self, field, day):
        return torch.ones_like(field) * SCATTERED, field

    def settle(self, payoff, field, day):
        return payoff.nan_to_num(7, 8, 9), field


def test_odd_earnings_are_sanctioned_as_in_torch():
    norms = [{"a": {"b": 0.5, "c": -1}}, np.full((3, 3), 0.5), np.full((3, 3), -0.5)]
    options = {"norms": norms, "topology": tn.Torus(12, 12), "threads": 1}
    plain = tn.simulate(Windfalls(), engine="plain", **options)
    for fused in in_both_layouts(Windfalls(), **options):
        assert_same(fused, plain)
