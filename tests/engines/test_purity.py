"""A lifetime is a function of its game, topology, learning, norm and seed, and of nothing else."""

import dataclasses
import random

import numpy as np
import pytest
import torch

import torchnorms as tn
from tests.engines.cases import assert_same, random_norms
from torchnorms.engines import batching, fused, interface

GRID = tn.Torus(4, 5)
LEARNING = tn.Learning(steps=40, epsilon=0.2, epsilon_decay=0.97, altruism=0.3)
OPTIONS = {
    "topology": GRID,
    "learning": LEARNING,
    "sanctioning": tn.Sanctioning(non_enforcers=0.2),
    "record": ["payoff", "sanctions"],
    "every": 20,
}
engines = pytest.mark.parametrize("engine", ["fused", "tensor"])
games = pytest.mark.parametrize(
    "game", [tn.Settlement(), tn.Pasture(capacity=60)], ids=["settlement", "pasture"]
)


def norms_for(game, count):
    return random_norms(np.random.default_rng(0), count, len(game.roles))


@engines
@games
def test_a_lifetime_is_unchanged_by_its_batch(game, engine):
    norms, seeds = norms_for(game, 37), [5, 2**64 - 1, 0]
    whole = tn.simulate(game, norms, seeds, engine=engine, **OPTIONS)
    for some, their_seeds in ([20], [1]), ([36, 3, 3, 17, 9], [2, 0]):
        picked = [seeds[index] for index in their_seeds]
        part = tn.simulate(game, norms[some], picked, engine=engine, **OPTIONS)
        assert_same(part, whole, some, their_seeds)


@engines
@games
def test_a_lifetime_is_unchanged_by_threads_pieces_and_chunks(game, engine, monkeypatch):
    def play(threads):
        return tn.simulate(
            game, norms_for(game, 37), [1, 2], engine=engine, threads=threads, **OPTIONS
        )

    alone = play(1)
    assert_same(play(3), alone)
    for limit in "FUSED_CELLS", "TENSOR_CELLS", "SMALL_CELLS":
        monkeypatch.setattr(batching, limit, 400)
    monkeypatch.setattr(interface, "CPU_DRAW_BYTES", 400)
    monkeypatch.setattr(fused, "CHUNK_CELLS", 400)
    assert_same(play(2), alone)


@pytest.mark.parametrize("engines", [("fused", "fused"), ("tensor", "fused"), ("fused", "tensor")])
@games
def test_250_steps_and_250_more_equal_500(game, engines):
    def play(steps, engine, start=None):
        options = OPTIONS | {"learning": dataclasses.replace(LEARNING, steps=steps), "every": 60}
        return tn.simulate(game, norms_for(game, 9), [7], engine=engine, start=start, **options)

    whole, first = play(500, "fused"), play(250, engines[0])
    kept = first.state.values.clone()
    second = play(250, engines[1], first.state)
    history = {
        name: torch.cat([first.history[name], second.history[name]], 2) for name in whole.history
    }
    assert_same(dataclasses.replace(second, history=history), whole)
    assert second.state.step == 500
    assert torch.equal(first.state.values, kept)


@engines
def test_global_random_state_is_neither_read_nor_moved(engine):
    def states():
        return (
            random.getstate(),
            np.random.get_state()[1].tolist(),
            np.random.get_state()[2],
            torch.get_rng_state().tolist(),
        )

    game, threads, lives = tn.Settlement(), torch.get_num_threads(), []
    for seed in 1, 2:
        for seeded in random.seed, np.random.seed, torch.manual_seed:
            seeded(seed)
        before = states()
        lives.append(tn.simulate(game, norms_for(game, 2), engine=engine, **OPTIONS))
        assert states() == before
    assert_same(*lives)
    assert torch.get_num_threads() == threads


@engines
def test_no_two_replicates_graze_alike(engine):
    """All are greedy, so the grazing orders alone tell the replicates apart."""
    greedy = tn.State.from_layouts([[0] * GRID.cells], tn.Pasture.roles)
    options = {"learning": tn.Learning(steps=1), "topology": GRID, "start": greedy}
    lives = tn.simulate(tn.Pasture(), [None], range(500), engine=engine, **options)
    assert len(lives.state.field[0].unique(dim=0)) == 500


@pytest.mark.parametrize(
    ("game", "order", "learning", "payoff"),
    [
        (tn.Settlement(), "uniform", tn.Learning(steps=40), 4773.037283658981),
        (tn.Settlement(), "rows", LEARNING, 4395.121763765812),
        (tn.Pasture(), "uniform", tn.Learning(steps=40), 21914.631892204285),
    ],
)
def test_a_seed_gives_the_numbers_that_it_always_gave(game, order, learning, payoff):
    """Published results name their seeds. These are the plain engine's figures of version 0.1."""
    norm = np.arange(len(game.roles) ** 2).reshape(len(game.roles), -1) * 0.13 - 0.5
    sanctioning = tn.Sanctioning(order, non_enforcers=0.1)
    lives = tn.simulate(game, norm, [2024], learning=learning, sanctioning=sanctioning)
    weighted = lives.agent_payoff.double().flatten() @ torch.arange(100.0).double()
    assert weighted.item() == pytest.approx(payoff, rel=1e-12)
