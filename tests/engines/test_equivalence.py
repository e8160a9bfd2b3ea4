"""Every engine gives the same lifetimes, to the bit. `plain` is the model in nothing but torch."""

import networkx as nx
import numpy as np
import pytest
import torch

import torchnorms as tn
from tests.engines.cases import (
    EVERYTHING,
    assert_same,
    random_game,
    random_learning,
    random_norms,
    uneven_network,
)

GAMES = ["settlement", "pasture"]
TOPOLOGIES = {
    "von Neumann": tn.Torus(4, 5, neighbourhood="von_neumann"),
    "radius 2": tn.Torus(5, 5, radius=2),
    "diamond of radius 2": tn.Torus(5, 6, neighbourhood="von_neumann", radius=2),
    "bounded": tn.Torus(3, 6, wrap=False),
    "uneven network": uneven_network(),
}


def assert_engines_agree(game, norms, engines=("tensor",), seeds=(3, 4), **options):
    """The kernel has shortcuts for steps that nobody watches, so it is run in all three ways."""
    record = [*EVERYTHING, *game.events]

    def play(engine, **more):
        return tn.simulate(game, norms, seeds, engine=engine, threads=1, **options, **more)

    fused = play("fused", record=record, every=3)
    for engine in engines:
        assert_same(fused, play(engine, record=record, every=3))
    assert_same(play("fused"), fused)
    assert_same(play("fused", payoff_only=True), fused)
    return fused


@pytest.mark.parametrize("name", GAMES)
@pytest.mark.parametrize("batch", [1, 3, 5, 8, 11, 16, 17, 30, 37, 70])
def test_engines_agree_on_random_settings(name, batch):
    rng = np.random.default_rng(batch)
    game = random_game(rng, name)
    assert_engines_agree(
        game,
        random_norms(rng, batch, len(game.roles)),
        learning=random_learning(rng, steps=45),
        topology=tn.Torus(*rng.integers(3, 9, 2)),
        sanctioning=tn.Sanctioning(order=["uniform", "rows", "fixed"][batch % 3]),
    )


@pytest.mark.parametrize("game", [tn.Settlement(), tn.Pasture(capacity=30)], ids=GAMES)
@pytest.mark.parametrize("batch", [1, 40])
def test_engines_agree_on_sparse_norms(game, batch):
    """Agents that have nothing to do are skipped."""
    rng = np.random.default_rng(batch)
    for density in 0.1, 0.25:
        pattern = random_norms(rng, 1, len(game.roles), 1) * (rng.random(len(game.roles)) < 0.6)
        norms = random_norms(rng, batch, len(game.roles), density) * (pattern != 0)
        assert_engines_agree(game, norms, learning=tn.Learning(steps=100), topology=tn.Torus(4, 5))


@pytest.mark.parametrize("name", GAMES)
@pytest.mark.parametrize(
    "topology", [tn.Torus(3, 4), *TOPOLOGIES.values()], ids=["Moore", *TOPOLOGIES]
)
def test_engines_agree_on_every_topology_and_loosened_assumption(name, topology):
    rng = np.random.default_rng(topology.cells)
    game = random_game(rng, name)
    norms = random_norms(rng, 6, len(game.roles))
    loosened = tn.Sanctioning(punisher_share=0.3, non_enforcers=0.25)
    for sanctioning, altruism in (tn.Sanctioning(), 0), (loosened, 0.4):
        lives = assert_engines_agree(
            game,
            norms,
            ["tensor", "plain"],
            learning=tn.Learning(steps=6, rate=0.5, altruism=altruism),
            topology=topology,
            sanctioning=sanctioning,
        )
        assert lives.used.any()


@pytest.mark.parametrize("cells", [1, 2])
def test_engines_agree_on_fewer_cells_than_roles(cells):
    norms, pair = random_norms(np.random.default_rng(0), 20, 4), tn.Network(nx.path_graph(cells))
    learning = tn.Learning(steps=12, altruism=0.5)
    assert_engines_agree(
        tn.Settlement(), norms, ["tensor", "plain"], topology=pair, learning=learning
    )


def test_engines_agree_on_pastures_near_collapse():
    """Some die early, some late and some never, so the survivors are packed more than once."""
    norms = random_norms(np.random.default_rng(0), 90, 3)
    norms[::3, :, 0] = -3
    lives = assert_engines_agree(
        tn.Pasture(0.3, 0.3, capacity=70),
        norms,
        learning=tn.Learning(steps=400, window=300),
        topology=tn.Torus(3, 4),
    )
    deaths = np.histogram(lives.last_paid, [0, 64, 128, 400, 401])[0]
    assert deaths.min() > 0, deaths


@pytest.mark.parametrize("game", [tn.Settlement(), tn.Pasture(capacity=60)], ids=GAMES)
def test_engines_agree_on_fixed_layouts(game):
    layouts = np.random.default_rng(0).integers(len(game.roles), size=(21, 20))
    lives = assert_engines_agree(
        game,
        [None] * len(layouts),
        start=tn.State.from_layouts(layouts, game.roles),
        learning=tn.Learning(steps=150, rate=0),
        topology=tn.Torus(4, 5),
    )
    assert (lives.history["roles"] == torch.tensor(layouts)[:, None, None]).all()


class WithIdlers(tn.Settlement):
    roles = (*tn.Settlement.roles, "idler")  # the rules used among five roles take several words


@pytest.mark.parametrize("kind", [tn.Settlement, WithIdlers])
def test_a_rule_that_is_first_used_long_after_the_others_is_noted(kind):
    """A wide block notes nothing while all rules that are due have been used."""
    norm = {"hunter": {"forager": -2.28, "cleaner": 0.57}, "forager": {"soldier": 7}}
    norms, shocks = [{"hunter": norm["hunter"]}] * 39 + [norm], [{"step": 60, "game.forage": 99}]
    options = {"learning": tn.Learning(steps=70, epsilon=0.1), "shocks": shocks, "threads": 1}
    fused = tn.simulate(kind(), norms, **options)
    assert_same(fused, tn.simulate(kind(), norms, engine="tensor", **options))
    assert fused.used.sum(dim=(1, 2, 3)).tolist() == [2] * 39 + [3]
