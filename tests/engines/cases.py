"""Random settings for `simulate`, and comparing what it returns."""

from unittest import mock

import networkx as nx
import numpy as np
import torch

import torchnorms as tn

EVERYTHING = [
    *("payoff", "role_counts", "field", "sanctions", "roles", "cell_field", "values"),
    *("agent_earned", "agent_sanctioned", "agent_payoff", "transfers"),
]
KEPT = ("payoff", "agent_payoff", "life_payoff", "used", "last_paid")


def random_norms(rng, count, roles, density=None):
    """From empty to full; half have round amounts, which make exact ties and exact budgets."""
    amounts = rng.uniform(-6, 6, (count, roles, roles)) * rng.choice([0.2, 1], (count, 1, 1))
    amounts[::2] = np.round(amounts[::2] * 2) / 2
    density = rng.random((count, 1, 1)) if density is None else density
    return amounts * (rng.random(amounts.shape) < density)


def random_game(rng, name):
    if name == "settlement":
        return tn.Settlement(
            waste_max=rng.choice([0, 3.2, rng.uniform(0, 6)]),
            attack_probability=rng.choice([0, 1, rng.random()]),
            forage=rng.choice([3, rng.uniform(0, 5)]),
            hunt=rng.choice([6, rng.uniform(0, 9)]),
            hunting_party=rng.integers(1, 6),
            waste_steps=rng.uniform(1, 12),
            initial_waste=rng.choice([0, 2]),
        )
    return tn.Pasture(  # small and thin, so that cells run dry within a short lifetime
        natural_growth=rng.uniform(0, 0.5),
        worker_growth=rng.uniform(0, 0.5),
        capacity=rng.uniform(20, 100),
        initial_share=rng.uniform(0.2, 1),
        greedy_need=rng.choice([10, rng.uniform(5, 15)]),
        considerate_need=rng.choice([5, rng.uniform(0, 5)]),
        worker_need=rng.choice([0, 0.3]),
    )


def random_learning(rng, steps):
    return tn.Learning(
        steps=steps,
        window=rng.integers(1, steps + 5),
        rate=rng.choice([0.1, 0.5, rng.random()]),
        initial_value=rng.choice([10, 0, 4.5]),
        epsilon=rng.choice([0, 0, 0.3]),
        epsilon_decay=rng.choice([1, 0.9]),
        altruism=rng.choice([0, 0, 1, rng.random()]),
    )


def uneven_network():
    """Degrees from 0 to above 8."""
    graph = nx.barabasi_albert_graph(18, 2, seed=1)
    graph.add_edges_from((0, other) for other in range(1, 12))
    graph.add_nodes_from(["alone", "apart"])
    return tn.Network(graph)


def in_both_layouts(*arguments, **options):
    """With the lanes across worlds, and across cells."""
    for one_world in False, True:
        with mock.patch("torchnorms.engines.one_world.is_faster", return_value=one_world):
            lives = tn.simulate(*arguments, engine="fused", **options)
        yield lives


def assert_same(ours, theirs, norms=slice(None), seeds=slice(None)):
    """`ours` is, to the bit, this part of `theirs`."""
    pairs = {name: (getattr(ours, name), getattr(theirs, name)) for name in KEPT}
    pairs |= {name: (series, theirs.history[name]) for name, series in ours.history.items()}
    if ours._state is not None:
        pairs["role_shares"] = ours.role_shares, theirs.role_shares
        for name in "values", "field", "life_sum":
            pairs[name] = getattr(ours.state, name), getattr(theirs.state, name)
    for name, (mine, other) in pairs.items():
        parts = (
            zip(mine.values(), other.values(), strict=True)
            if type(mine) is dict
            else [(mine, other)]
        )
        assert all(torch.equal(one, whole[norms][:, seeds]) for one, whole in parts), name
