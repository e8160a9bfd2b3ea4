import networkx as nx
import numpy as np
import pytest
import torch

import torchnorms as tn
from tests.engines.cases import assert_same, random_norms, uneven_network

NORM = {"hunter": {"forager": -2.28, "cleaner": 0.57, "soldier": 0.42}}
engines = pytest.mark.parametrize("engine", ["fused", "tensor"])


@pytest.mark.parametrize(
    ("grid", "around_first"),
    [
        (tn.Torus(3, 4), {1, 3, 4, 5, 7, 8, 9, 11}),
        (tn.Torus(3, 4, "von_neumann"), {1, 3, 4, 8}),
        (tn.Torus(3, 4, wrap=False), {1, 4, 5}),
        (tn.Torus(5, 5, radius=2), set(range(1, 25))),
        (tn.Torus(5, 5, "von_neumann", radius=2, wrap=False), {1, 2, 5, 6, 10}),
    ],
)
def test_a_grids_neighbours(grid, around_first):
    pairs = {tuple(edge) for edge in grid.edges.tolist()}
    assert {other for cell, other in pairs if cell == 0} == around_first
    assert pairs == {(other, cell) for cell, other in pairs}
    assert len(pairs) == len(grid.edges)


def test_a_network_ignores_loops_and_repeated_edges():
    network = tn.Network(nx.MultiGraph([("b", "a"), ("a", "b"), ("c", "c")]))
    assert network.nodes == ["b", "a", "c"]
    assert network.edges.tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: tn.Torus(2, 5), "height: must be a whole number from 3"),
        (lambda: tn.Torus(4, 9, radius=2), "radius: 2 needs a torus of at least 5×5"),
        (lambda: tn.Torus(5000, 5000), "may have 16,000,000 cells"),
        (lambda: tn.Network(nx.DiGraph([(0, 1)])), "graph: must be undirected"),
        (lambda: tn.Network(nx.Graph()), "graph: must have 1 to"),
        (lambda: tn.Network([(0, 1)]), "graph: must be a NetworkX graph"),
    ],
)
def test_a_bad_topology_is_refused(make, message):
    with pytest.raises(tn.InputError, match=message):
        make()


def test_a_torus_given_as_a_graph_has_the_statistics_of_the_torus():
    graph = nx.strong_product(nx.cycle_graph(10), nx.cycle_graph(10))
    grid, network = (
        tn.simulate(tn.Settlement(), NORM, seeds, topology=topology)
        for topology, seeds in [(tn.Torus(10, 10), range(60)), (tn.Network(graph), range(60, 120))]
    )
    for name in "payoff", "role_shares":
        ours, theirs = getattr(grid, name)[0], getattr(network, name)[0]
        error = ((ours.var(0) + theirs.var(0)) / 60).sqrt()
        assert ((ours.mean(0) - theirs.mean(0)).abs() < 3.5 * error).all()


@engines
@pytest.mark.parametrize("topology", [uneven_network(), tn.Network(nx.empty_graph(3))], ids=repr)
def test_an_altruist_with_no_neighbour_learns_from_its_own_payoff(topology, engine):
    def values(altruism):
        learning, game = tn.Learning(steps=20, altruism=altruism), tn.Settlement(0, 0)
        lives = tn.simulate(game, NORM, learning=learning, topology=topology, engine=engine)
        return lives.state.values[0, 0]

    alone = torch.from_numpy(topology.neighbours.degrees == 0)
    assert torch.equal((values(1) == values(0)).all(dim=1), alone)


@pytest.mark.parametrize("leaves", [62, 63, 64, 255, 256])
def test_a_hub_counts_all_of_its_neighbours(leaves):
    """The kernel counts roles in bytes where it can. Here all agents of a star share a role."""
    star, game = tn.Network(nx.star_graph(leaves)), tn.Settlement(1, 1, hunting_party=leaves + 1)
    layouts = np.arange(4)[:, None].repeat(leaves + 1, axis=1)
    layouts = np.concatenate([layouts, layouts])
    layouts[4:, 0] = game.roles.index("forager")
    options = {
        "start": tn.State.from_layouts(layouts, game.roles),
        "learning": tn.Learning(steps=2, rate=0),
        "topology": star,
        "record": ["agent_earned"],
    }
    norms = random_norms(np.random.default_rng(0), 8, 4)
    fused, tensor = (tn.simulate(game, norms, engine=e, **options) for e in ("fused", "tensor"))
    assert_same(fused, tensor)
    assert fused.history["agent_earned"][2, 0, 0].tolist() == [6] + [0] * leaves
