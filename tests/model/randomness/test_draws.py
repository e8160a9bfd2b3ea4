import itertools

import numpy as np
import pytest
from scipy.stats import chisquare

import torchnorms as tn
from tests.engines.cases import uneven_network
from torchnorms.model.randomness.draws import Draws
from torchnorms.model.randomness.seeds import replicate_seeds

GRID = tn.Torus(10, 10)
STREAMS = {
    "attack": lambda draws: draws.uniform("attack"),
    "another name": lambda draws: draws.uniform("weather"),
    "ties": lambda draws: draws.priorities(4),
    "ties among many": lambda draws: draws.priorities(7),
    "detours": lambda draws: draws.detours(4, 0.8, 1),
    "order": lambda draws: draws.order("sanction"),
    "grazing order": lambda draws: draws.order("take 0"),
    "visits": lambda draws: draws.visits("sanction", GRID.neighbours).targets,
    "rows": lambda draws: draws.visits("sanction", GRID.neighbours, "rows").targets,
    "grazing": lambda draws: draws.visits("take 0", GRID.neighbourhoods).targets,
}


def assert_uniform(rows, kinds):
    counts = np.unique(rows, axis=0, return_counts=True)[1]
    assert len(counts) == kinds
    assert chisquare(counts).pvalue > 1e-4


def test_no_two_replicates_steps_or_streams_share_their_draws():
    seeds = [*range(20), 2**32, 2**63, *replicate_seeds(8, 0, "report")]
    draws = Draws(seeds, range(20), GRID)
    steps = [step.tobytes() for make in STREAMS.values() for seed in make(draws) for step in seed]
    assert len(set(steps)) == len(STREAMS) * len(seeds) * 20
    # Nor is one seed's sequence another's, shifted: among 2^24 values, about 107 pairs coincide.
    uniform = draws.uniform("attack")
    assert uniform.size - len(np.unique(uniform)) < 160


@pytest.mark.parametrize("make", STREAMS.values(), ids=STREAMS)
def test_draws_do_not_depend_on_their_chunk(make):
    whole, part = Draws([4, 9], range(10), GRID), Draws([9], range(3, 7), GRID)
    assert (make(whole)[1:, 3:7] == make(part)).all()


@pytest.mark.parametrize(("roles", "orders"), [(2, 2), (3, 6), (4, 24), (5, 120)])
def test_ties_are_broken_uniformly(roles, orders):
    assert_uniform(Draws([0], range(60), GRID).priorities(roles).reshape(-1, roles), orders)


def test_agents_act_in_a_uniformly_random_order():
    order = Draws([0], range(8000), tn.Torus(3, 3)).order("sanction")[0]
    assert (np.sort(order) == np.arange(9)).all()
    for pair in [0, 1], [3, 8]:
        assert_uniform(order[:, pair], 9 * 8)


def test_each_agent_visits_each_of_its_neighbours_once_in_any_order():
    network = uneven_network()
    offsets, targets = network.neighbours
    visited = Draws([0], range(4000), network).visits("sanction", network.neighbours).targets[0]
    for begin, end in itertools.pairwise(offsets):
        assert (np.sort(visited[:, begin:end]) == targets[begin:end]).all()
        if end - begin > 1:
            assert_uniform(visited[:, [begin, end - 1]], (end - begin) * (end - begin - 1))


def test_the_orders_rows_and_fixed():
    draws = Draws([0], range(6000), GRID)
    by_rows = (
        draws.visits("sanction", GRID.neighbours, "rows").targets[0].reshape(-1, 100, 8)[:, 55]
    )
    assert ((np.diff(by_rows // 10) != 0).sum(axis=1) == 2).all()  # a row is finished first
    assert_uniform(by_rows, 6 * 6 * 2 * 6)
    fixed = Draws([0], range(3), GRID).visits("sanction", GRID.neighbours, "fixed")
    assert (fixed.targets == GRID.neighbours.targets).all()


def test_exploration_decays_and_picks_another_role_uniformly():
    detours = Draws(range(100), range(3), GRID).detours(4, epsilon=0.6, decay=0.5)
    assert (detours > 0).mean(axis=(0, 2)) == pytest.approx([0.6, 0.3, 0.15], abs=0.015)
    assert_uniform(detours[detours > 0], 3)
