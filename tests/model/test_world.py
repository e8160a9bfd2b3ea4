"""Named state, starts, and what a day offers to games and learners that use them."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest
import torch
from scipy import stats

import torchnorms as tn
from tests.engines.cases import assert_same, random_norms, uneven_network
from torchnorms.compiler.draw_kernels import EmittedDraws
from torchnorms.model.randomness.draws import Draws


@dataclass(frozen=True)
class Farm(tn.Game):
    roles = ("farmer", "digger", "idler")
    steps = 12
    soil: object = 1.0

    def initial_field(self):
        drawn = {"skill": tn.Uniform(2, 4), "luck": tn.Normal(1, 2), "rich": tn.Share(0.25, 5, 1)}
        return {"soil": self.soil, "wealth": 0, **drawn}

    def earn(self, field, day):
        return day.plays("farmer") * field["soil"] * field["skill"] + field["rich"], field

    def settle(self, payoff, field, day):
        field["wealth"] = field["wealth"] + payoff + day.logistic("windfall")
        field["soil"] = day.neighbourhood_max(field["soil"] * 0.5 + day.plays("digger"))
        return payoff - 2 + day.of_random_neighbour(day.neighbourhood_size, "rent"), field


@dataclass(frozen=True)
class Counting(tn.Learning):
    def initial_memory(self, roles):
        return {"tries": [0] * roles, "model": [1] * roles, "before": 0, "after": 0}

    def choose(self, memory, day):
        memory["before"] = day.neighbour_mean(day.field["wealth"]) * 0 + day.field["wealth"]
        return day.best(memory["model"] - memory["tries"] * day.field["soil"])

    def learn(self, memory, payoff, day):
        model = day.of_best_neighbour(day.roles, payoff.round(), "model")
        return memory | {
            "tries": memory["tries"] + day.roles,
            "model": model,
            "after": day.field["wealth"],
        }


RECORD = ["wealth", "cell_wealth", "memory_tries", "memory_before", "memory_after", "roles"]


def farmed(game=None, norms=(None,), seeds=(0, 1), steps=None, **options):
    options = {"learning": Counting(steps=steps), "record": RECORD} | options
    return tn.simulate(game or Farm(), norms, seeds, **options)


def test_named_state_is_the_same_on_every_engine_and_in_two_calls():
    options = {"norms": random_norms(np.random.default_rng(0), 3, 3), "topology": uneven_network()}
    plain, fused = (farmed(engine=engine, **options) for engine in ("plain", "fused"))
    assert_same(fused, plain)
    rest = farmed(steps=5, start=farmed(steps=7, **options).state, **options)
    torch.testing.assert_close(rest.state.field, plain.state.field, rtol=0, atol=0)
    torch.testing.assert_close(rest.state.values, plain.state.values, rtol=0, atol=0)

    history = fused.history
    assert (fused.state.values["tries"].sum(-1) == 12).all()
    assert torch.equal(history["memory_after"], history["cell_wealth"])
    assert torch.equal(history["memory_before"][:, :, 1:], history["cell_wealth"][:, :, :-1])
    torch.testing.assert_close(history["wealth"].float(), history["cell_wealth"].mean(-1))


def test_starts_are_drawn_for_each_replicate_and_shared_by_norms():
    field = farmed(norms=[None] * 2, seeds=range(20), steps=1, engine="tensor").state.field
    assert all(torch.equal(*field[name]) for name in ("skill", "luck", "rich"))
    assert stats.kstest(field["skill"][0].flatten(), "uniform", (2, 2)).pvalue > 0.001
    assert stats.kstest(field["luck"][0].flatten(), "norm", (1, 2)).pvalue > 0.001
    assert abs(stats.pearsonr(field["skill"].flatten(), field["luck"].flatten())[0]) < 0.1
    assert (field["rich"].sum(-1) == 25 * 5 + 75).all() and len(
        field["rich"][0].unique(dim=0)
    ) == 20


def test_settings_with_other_maps_share_a_call():
    games = [Farm(soil) for soil in (2, tuple(range(20)), tn.Uniform())]
    together = farmed(games, [None] * 3, topology=uneven_network())
    for number, game in enumerate(games):
        assert_same(farmed(game, topology=uneven_network()), together, [number])
    assert len(together.payoff[:, 0].unique()) == 3


@pytest.mark.parametrize(("shape", "law"), [("logistic", "logistic"), ("gumbel", "gumbel_r")])
def test_a_shaped_draw_has_its_distribution_and_one_set_of_bits(shape, law):
    plain, emitted = (
        draws(range(4), range(50), tn.Torus()).shaped("x", shape) for draws in (Draws, EmittedDraws)
    )
    assert (plain == emitted).all() and stats.kstest(plain.ravel(), law).pvalue > 0.001


@pytest.mark.parametrize("engine", ["plain", "fused"])
def test_the_best_neighbour_is_oneself_in_a_tie_and_else_any_of_the_best(engine):
    class Star(tn.Game):
        roles, steps = ("a", "b"), 1

        def initial_field(self):
            return {"score": [1, 2, 2, 0, 2, -3, 4, 4], "name": list(range(8))}

        def earn(self, field, day):
            name = day.of_best_neighbour(field["name"], field["score"], "tie")
            return name, {"name": name, "score": day.neighbourhood_max(field["score"])}

    graph = tn.Network(
        nx.disjoint_union_all([nx.star_graph(4), nx.empty_graph(1), nx.path_graph(2)])
    )
    field = tn.simulate(Star(), [None], range(300), topology=graph, engine=engine).state.field
    assert (field["score"] == torch.tensor([2, 2, 2, 1, 2, -3, 4, 4])).all()
    assert (field["name"][..., 1:] == torch.tensor([1, 2, 0, 4, 5, 6, 7])).all()
    names, counts = field["name"][..., 0].unique(return_counts=True)
    assert names.tolist() == [1, 2, 4] and stats.chisquare(counts).pvalue > 0.001


def changed(owner, **methods):
    return type(owner.__name__, (owner,), methods)()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"game": Farm(((1, 2),) * 3)}, "initial_field.soil: the map has 3×2 entries for 10×10"),
        ({"game": Farm(((1, 2), (3,)))}, "even rows"),
        ({"game": Farm("good")}, "must be a number, a map, or a draw"),
        ({"game": changed(Farm, initial_field=lambda _: {"payoff": 1})}, "another history"),
        ({"game": changed(Farm, initial_field=lambda _: {"a b": 1})}, "a name is a word"),
        (
            {"game": changed(Farm, initial_field=lambda _: dict.fromkeys("abcdefghijklmnopq"))},
            "1 to 16",
        ),
        ({"game": changed(Farm, settle=lambda _, p, f, d: (p, {"soil": p}))}, "a dict of soil, w"),
        ({"learning": changed(Counting, initial_memory=lambda *_: {"a": [1]})}, "each of 3 roles"),
        ({"learning": changed(Counting, choose=lambda _, m, d: d.nearby("idler"))}, "yet to pick"),
        ({"learning": changed(Counting, initial_memory=lambda *_: {"a": [1, [2], 3]})}, "a number"),
        ({"learning": changed(Counting, choose=tn.Learning.choose)}, "must define its own"),
        ({"learning": changed(Counting, learn=tn.Learning.learn)}, "must define its own"),
        ({"learning": changed(Counting, choose=lambda _, m, d: d.take(*[m["model"]] * 2))}, "each"),
        ({"start": tn.State(field={"luck": None, "rich": "all"})}, "rich: must be a tensor"),
        ({"start": tn.State(torch.zeros(1, 1, 100, 3))}, "start.values: must be a dict of tries"),
        ({"start": tn.State(None, {"sand": 0})}, "start.field: must be a dict of soil"),
        ({"learning": [Counting(), tn.Learning()], "norms": [None] * 2}, "names of their state"),
    ],
)
def test_bad_state_is_refused(options, message):
    with pytest.raises(tn.InputError, match=message):
        farmed(**options)


@pytest.mark.parametrize("engine", ["tensor", "fused"])
def test_a_group_that_only_loses_still_has_a_payoff(engine):
    game = changed(Farm, settle=lambda _, payoff, field, day: (payoff * 0 - 2, field))
    lives = tn.simulate(game, [None], engine=engine)
    assert (lives.payoff.item(), lives.last_paid.item()) == (-2, 12)


@pytest.mark.parametrize("engine", ["fused", "tensor", "plain"])
def test_a_total_is_added_in_float64_in_the_order_of_the_cells(engine):
    class Pot(tn.Game):
        roles = ("giver", "taker")

        def initial_field(self):  # the first 1 is lost, and float32 would lose all
            return [[1, 2.0**60, -(2.0**60)], [2.0**24, 1, 1], [1, 1, -(2.0**24)]]

        def earn(self, field, day):
            return day.total(field) + day.total(day.plays("giver")) / 8, field

    learning = tn.Learning(steps=1, initial_roles={"giver": 2 / 3, "taker": 1 / 3})
    options = {"topology": tn.Torus(3, 3), "learning": learning, "engine": engine}
    lives = tn.simulate(Pot(), [None] * 2, range(3), **options)
    assert lives.agent_payoff.unique().tolist() == [4 + 6 / 8]
