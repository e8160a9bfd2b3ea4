"""The operations whose rounding torch leaves open, against float64."""

import numpy as np
import pytest
import torch

import torchnorms as tn

ODD = [
    0,
    -0.0,
    1,
    -1,
    2,
    -2,
    3,
    0.5,
    1e-40,
    1e-20,
    88.7,
    89,
    -87,
    -104,
    3e38,
    np.inf,
    -np.inf,
    np.nan,
]
FUNCTIONS = [
    lambda x, y: x.exp(),
    lambda x, y: x.log(),
    lambda x, y: x.sqrt(),
    lambda x, y: x**-0.5,
    lambda x, y: x.tanh(),
    lambda x, y: x.sigmoid(),
    lambda x, y: x**y,
    lambda x, y: x**1.75,
    lambda x, y: x**5,
    lambda x, y: 2.5**x,
    lambda x, y: torch.stack([x.abs().clamp(max=1e30) / n for n in range(1, 8)]).sum(0),
    lambda x, y: torch.stack([x, y]).tanh().softmax(0)[0],
]


def arguments():
    rng = np.random.default_rng(0)
    sizes = rng.choice([-1, 1, 1], 700) * 10 ** rng.uniform(-8, 2.1, 700)
    x = np.concatenate([np.repeat(ODD, len(ODD)), sizes, 1 + rng.normal(0, 1e-3, 76)])
    y = np.concatenate([np.tile(ODD, len(ODD)), rng.uniform(-9, 9, 776)])
    return torch.tensor(np.array([x, y]), dtype=torch.float32)


X, Y = arguments()


class Table(tn.Game):
    roles = tuple(f"function {n}" for n in range(len(FUNCTIONS)))

    def earn(self, field, day):
        return field, field


class Calculator(tn.Learning):
    def learn(self, values, payoff, day):
        x, y = (payoff * 0 + 1) * X[:, None], (payoff * 0 + 1) * Y[:, None]
        return torch.stack([function(x, y) for function in FUNCTIONS])


def computed(norms):
    """[norms, functions, arguments]"""
    options = {"learning": Calculator(steps=1), "topology": tn.Torus(11, 100), "engine": "fused"}
    return tn.simulate(Table(), [None] * norms, **options).state.values[:, 0].mT.numpy()


@pytest.mark.parametrize("number", range(len(FUNCTIONS)))
def test_each_is_within_a_few_units_in_the_last_place(number):
    ours = computed(1)[0, number]
    right = FUNCTIONS[number](X.double(), Y.double()).float().numpy()
    finite = np.isfinite(right)
    np.testing.assert_array_equal(ours[~finite], right[~finite])
    np.testing.assert_array_max_ulp(ours[finite], right[finite], maxulp=3)


def test_each_is_the_same_in_any_batch():
    np.testing.assert_array_equal(computed(37), computed(1).repeat(37, axis=0))
