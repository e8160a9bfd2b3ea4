"""Lanes across the cells of one world give the bits that lanes across worlds give."""

import networkx as nx
import numpy as np
import pytest
import torch

import torchnorms as tn
from tests.engines.cases import EVERYTHING, assert_same, in_both_layouts, random_norms
from torchnorms.engines import fused, one_world

THREE = {"hunter": {"forager": -2.28, "cleaner": 0.57, "soldier": 0.42}}


class Gossip(tn.Game):
    """It looks at other cells in every way, and in numbers of 4 and of 8 bytes."""

    roles = ("talker", "listener", "hermit")

    def earn(self, news, day):
        heard = day.of_random_neighbour(news.double() + day.uniform("luck"), "whom").float()
        loudest = day.of_best_neighbour(heard, -day.nearby("talker"), "who")
        news = day.neighbour_mean(heard) + day.neighbourhood_max(-loudest) / 4
        wage = day.plays("listener") * day.neighbourhood_sum(news).abs() / day.neighbourhood_size
        return wage + day.plays("talker") + 1 / day.total(1 + day.plays("hermit")), news


def assert_layouts_agree(*arguments, **options):
    blocks, cells = in_both_layouts(*arguments, **options)
    assert_same(cells, blocks)
    return cells


def sparse_and_dense(rng, roles):
    """Visits are listed where they are few."""
    return np.concatenate([random_norms(rng, 2, roles, density) for density in (0, 0.2, 1)])


@pytest.mark.parametrize(
    ("shape", "radius", "wrap"),
    [("moore", 1, True), ("von_neumann", 1, True), ("von_neumann", 2, True), ("moore", 1, False)],
)
def test_layouts_agree_on_grids_of_random_sizes(shape, radius, wrap):
    rng, least = np.random.default_rng(radius), 2 * radius + 1 if wrap else 3
    sizes = [(least, least), (least, 33), (17, least), (8, 16), *rng.integers(least, 24, (6, 2))]
    for height, width in sizes:
        lives = assert_layouts_agree(
            Gossip(),
            sparse_and_dense(rng, 3) / 8,
            [1, 2],
            learning=tn.Learning(steps=8, window=5, rate=0.7, initial_value=1),
            topology=tn.Torus(height, width, shape, radius, wrap),
            sanctioning=tn.Sanctioning(non_enforcers=rng.choice([0, 0.3])),
        )
        assert lives.used.any()


def test_layouts_agree_on_graphs_of_random_sizes():
    rng = np.random.default_rng(0)
    for cells in 1, 2, 15, 16, 17, *rng.integers(3, 90, 5):
        graph = nx.gnm_random_graph(cells, rng.integers(3 * cells), seed=int(cells))
        learning = tn.Learning(steps=8, window=5, rate=0.7, initial_value=1)
        norms = sparse_and_dense(rng, 3) / 8
        assert_layouts_agree(Gossip(), norms, learning=learning, topology=tn.Network(graph))


@pytest.mark.parametrize(("order", "record"), [("fixed", []), ("rows", [*EVERYTHING, "held"])])
def test_layouts_agree_with_rivals_clauses_monitoring_shocks_and_a_start(order, record):
    tax = {"per": "income", "split": True, "rules": {"hunter": {"cleaner": 0.15}}}
    options = {
        "norms": [THREE | {"tax": tax}],
        "seeds": [1, 2],
        "learning": tn.Learning(steps=30, rate=0.5, epsilon=0.1),
        "topology": tn.Torus(7, 9),
        "sanctioning": tn.Sanctioning(order, -0.3, detection=0.9, confusion=0.1),
        "rivals": tn.Rivals([{"soldier": {"hunter": -0.4}}], 0.3, interval=1),
        "shocks": [{"step": 15, "game.hunt": 5, "sanctioning.confusion": 0}],
        "record": record,
    }
    first = assert_layouts_agree(tn.Settlement(), **options)
    later = assert_layouts_agree(tn.Settlement(), start=first.state, **options | {"shocks": []})
    assert later.used[:, :, 1].any() and later.norm_shares.min() > 0


def test_a_dead_world_is_left():
    norms = [None, [[-2, 1, 0], [-2, 0.7, 0], [-2, 0, 0]]]
    options = {"learning": tn.Learning(steps=600), "topology": tn.Torus(5, 7), "payoff_only": True}
    lives = assert_layouts_agree(tn.Pasture(0.5, 0.5), norms, range(3), **options)
    assert (lives.payoff[0] == 0).all() and (lives.payoff[1] > 1).all()
    assert lives.agent_steps < 0.75 * 6 * 600 * 35


@pytest.fixture
def members(monkeypatch):
    """The threads that ran a kernel."""
    found, compiled = set(), fused.step_kernel

    def spied(*key):
        return lambda given: (found.add(given.get("member")), compiled(*key)(given))

    monkeypatch.setattr(fused, "step_kernel", spied)
    monkeypatch.setattr(one_world, "THREAD_CELLS", 1)
    monkeypatch.setattr(one_world, "LEAST_WORK", 1)
    return found


@pytest.mark.parametrize("size", [(3, 3), (61, 47)])
def test_threads_that_share_a_world_give_the_same_bits(size, members):
    options = {"learning": tn.Learning(steps=60, rate=0.5), "topology": tn.Torus(*size)}
    lives = assert_layouts_agree(tn.Settlement(), [THREE], threads=3, **options)
    assert members == {None, 0, 1, 2} and lives.used.any()


def test_a_fault_in_any_thread_is_raised_for_its_first_step(members):
    class Overrun(tn.Game):
        roles = ("a", "b")

        def earn(self, field, day):
            field = field + torch.linspace(0, 1, 2500)[:, None]
            return torch.ones(40)[field.long()], field

    options = {"topology": tn.Torus(50, 50), "threads": 3}
    tn.simulate(Overrun(), [None], learning=tn.Learning(steps=39), **options)
    with pytest.raises(IndexError, match="index 40 is out"):
        tn.simulate(Overrun(), [None], learning=tn.Learning(steps=90), **options)
    assert members >= {0, 1, 2}


def test_spare_lanes_raise_no_fault_and_are_not_paid():
    class Idle(tn.Game):
        roles = ("a", "b")

        def initial_field(self):
            return 1.0

        def earn(self, field, day):  # a spare lane's field is 0
            return torch.tensor([0.0, 1.0])[(9 - 9 * field).long()] + 1 - field, field

    lives = assert_layouts_agree(Idle(), [None], topology=tn.Torus(3, 3))
    assert lives.last_paid.item() == 0 and lives.role_shares.sum() == 1
