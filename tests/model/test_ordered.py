"""The passes, in plain torch and as compiled for the CPU."""

import numpy as np
import pytest
import torch

from torchnorms.compiler.pass_kernels import EmittedPasses
from torchnorms.engines.gpu.trial import matches_cpu
from torchnorms.model.ordered import Passes
from torchnorms.model.randomness.draws import DeviceDraws, Draws, Visits
from torchnorms.model.topology import Torus

pytestmark = pytest.mark.parametrize(
    "passes", [Passes(), EmittedPasses()], ids=["plain", "compiled"]
)


def line(*order):
    """Three agents in a row; the middle one goes right before left."""
    parts = [order], [[1, 2, 0, 1]], [0, 1, 3, 4]
    return Visits(*(torch.tensor(part, dtype=torch.int32) for part in parts))


def column(*amounts):
    return torch.tensor(amounts, dtype=torch.float32).view(1, -1, 1)


@pytest.mark.parametrize(
    ("rule", "order", "before", "kept", "after"),
    [
        (2, (0, 1, 2), (0, 3, 0), 1, (0, 3, 0)),  # gives right, can't give left, and gets it back
        (2, (2, 0, 1), (0, 3, 0), 1, (0, 1, 2)),
        (2, (0, 2, 1), (2, 0, 0), 1, (0, 0, 2)),  # a gift is passed on; exactly enough is enough
        (-2, (1, 0, 2), (2, 0, 1.5), 1, (2, 0, 1.5)),  # takes, is taken from; 1.5 is too little
        (-2, (0, 2, 1), (2, 0, 3), 0.25, (0, 1, 1)),
        (2, (2, 0, 1), (0, 3, 0), 0, (0, 1, 2)),  # only punishment destroys
    ],
)
def test_worked_sanctions(passes, rule, order, before, kept, after):
    held, role = column(*before), torch.zeros(1, 3, 1, dtype=torch.int32)
    norm, everyone = torch.full((2, 2, 1), float(rule)), torch.ones(1, 3, dtype=torch.bool)
    done = passes.transfer(held, role, norm, line(*order), everyone, kept)
    assert torch.equal(done.payoff, column(*after))
    assert done.used.flatten().tolist() == [True, False, False, False]
    assert torch.equal(held, column(*before))


@pytest.mark.parametrize(
    ("before", "after"),
    [((1, 3, 0), (0, 0, 0)), ((0.9, 3, 0), (0.9, 3, 0)), ((5, 2.9, 0), (5, 2.9, 0))],
)
def test_a_costly_punishment_needs_both_to_afford_it(passes, before, after):
    role, norm = torch.zeros(1, 3, 1, dtype=torch.int32), torch.full((2, 2, 1), -3.0)
    first = torch.tensor([[True, False, False]])
    done = passes.transfer(column(*before), role, norm, line(0, 1, 2), first, -1 / 3)
    assert torch.equal(done.payoff, column(*after))


@pytest.mark.parametrize("kept", [1, 0, -0.0, -0.5])
def test_odd_holdings_afford_what_their_comparisons_say(passes, kept):
    rng, grid = np.random.default_rng(0), Torus(4, 4)
    odd = [np.nan, -np.nan, np.inf, -np.inf, -0.0, 0, -1, 1, 2, 3]
    held = torch.tensor(rng.choice(odd, (1, 16, 48)), dtype=torch.float32)
    role = torch.tensor(rng.integers(2, size=held.shape), dtype=torch.int32)
    norms = torch.tensor(rng.choice([-2, -1, 0, 1], (2, 2, 48)), dtype=torch.float32)
    visits = DeviceDraws(Draws([0], range(1), grid), held.device).visits(0, "", grid.neighbours)
    given = held, role, norms, visits, torch.ones(1, 16, dtype=torch.bool), kept, True
    for ours, right in zip(passes.transfer(*given), Passes().transfer(*given), strict=True):
        np.testing.assert_array_equal(ours, right)


def test_worked_grazing(passes):
    taken, left = passes.take(column(4, 6, 3), column(5, 5, 5), line(2, 1, 0))
    assert torch.equal(left, column(2, 0, 0))
    assert torch.equal(taken, column(1, 5, 5))


def test_many_roles_and_uneven_degrees(passes):
    assert matches_cpu(passes, torch.device("cpu"))


def test_the_best_role_has_the_highest_score_and_then_the_highest_priority(passes):
    rng = np.random.default_rng(0)
    scores = rng.choice([-np.inf, -1, 0, 2], (16, 2, 30, 19)).astype(np.float32)
    scores[:, 0, 0] = -np.inf
    priorities = rng.random((16, 2, 30, 1)).argsort(axis=0).astype(np.float32) + 1
    expected = np.lexsort([np.broadcast_to(priorities, scores.shape), scores], axis=0)[-1]
    chosen = passes.best(torch.from_numpy(scores), torch.from_numpy(priorities))
    assert (chosen.numpy() == np.moveaxis(np.eye(16)[expected], -1, 0)).all()
