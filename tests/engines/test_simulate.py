"""The arguments of `simulate`, what it refuses, and what it costs."""

import tracemalloc

import networkx as nx
import numpy as np
import pytest
import torch

import torchnorms as tn
from tests.engines.cases import assert_same
from torchnorms.engines import resources

GAME = tn.Settlement()
NORM = tn.Norm(GAME.roles, {"hunter": {"forager": -2.25}})
BRIEF = tn.Learning(steps=8)


@pytest.mark.parametrize(
    "norms",
    [
        NORM,
        NORM.to_dict(),
        [NORM.to_dict()],
        NORM.matrix.tolist(),
        [NORM.matrix],
        torch.tensor(NORM.matrix)[None].requires_grad_(),
    ],
)
def test_a_norm_may_come_in_any_form(norms):
    lives = tn.simulate(GAME, norms, torch.arange(2), learning=BRIEF)
    assert_same(lives, tn.simulate(GAME, [NORM], range(2), learning=BRIEF))
    assert lives.payoff.shape == (1, 2) and lives.agent_steps == 2 * 8 * 100


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"game": tn.Settlement}, r"game: must be a Game.*add \(\)"),
        ({"norms": []}, "norms: is empty"),
        (
            {"norms": [None, {"huntr": {"forager": 1}}]},
            r"norms\[1\].huntr: .*did you mean 'hunter'",
        ),
        ({"norms": torch.zeros(2, 3, 3)}, r"norms: must have shape \[norms, 4, 4\]"),
        ({"norms": np.full((4, 4), np.nan)}, "norms: amounts must be finite"),
        ({"norms": tn.Norm(tn.Pasture.roles, {"greedy": {"worker": 1}})}, "unknown role 'greedy'"),
        ({"seeds": 100}, r"seeds: must list whole numbers.*range\(100\)"),
        ({"seeds": []}, "seeds: must list"),
        ({"seeds": [-1]}, "seeds: must list"),
        ({"seeds": [0.5]}, "seeds: must list"),
        ({"seeds": [2**64]}, "seeds: must list"),
        ({"learning": {"steps": 5}}, "learning: must be a Learning"),
        ({"topology": nx.path_graph(3)}, "topology: must be a Topology"),
        ({"sanctioning": "rows"}, "sanctioning: must be a Sanctioning"),
        ({"start": tn.State(torch.zeros(1, 1, 99, 4))}, r"start.values: has shape \[1, 1, 99, 4\]"),
        (
            {"start": tn.State(torch.full((1, 1, 100, 4), torch.inf))},
            "start.values: must be finite",
        ),
        ({"start": tn.State(torch.zeros(1, 1, 100, 4), step=-1)}, "start.step: must be"),
        ({"record": ["wast"]}, "record: unknown history 'wast'.*did you mean 'waste'"),
        ({"record": ["payoff"], "payoff_only": True}, "record: histories are not kept"),
        ({"every": 0}, "every: must be a whole number of at least 1"),
        ({"engine": "gpu"}, "engine: .*allowed: auto, fused, tensor, plain"),
        ({"device": "tpu"}, "device: must be auto, cpu, cuda or cuda:N"),
        ({"device": "cuda:99"}, "device: cuda:99 needs a GPU"),
        ({"threads": -1}, "threads: must be a whole number from 0"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(tn.InputError, match=message):
        tn.simulate(**{"game": GAME, "norms": [NORM]} | arguments)


@pytest.mark.parametrize("engine", ["tensor", "plain"])
def test_a_game_that_pays_nan_is_named(engine):
    class Broken(tn.Settlement):
        def earn(self, waste, day):
            return waste / waste, waste

    with pytest.raises(tn.InputError, match="Broken paid NaN"):
        tn.simulate(Broken(), NORM, learning=BRIEF, topology=tn.Torus(3, 3), engine=engine)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"seeds": range(10**12)}, r"1,000,000,000,000 lifetimes .* about 2,884,000\.0 GB"),
        ({"learning": tn.Learning(steps=10**7), "record": ["values"]}, r"about 16\.0 GB"),
        (
            {"topology": tn.Torus(1500, 1500)},
            r"worlds of 2,250,000 cells would need about 0\.\d GB",
        ),
    ],
)
def test_what_cannot_fit_is_refused_with_an_estimate(arguments, message, monkeypatch):
    monkeypatch.setattr(resources, "total_memory", lambda: 5 * 10**8)
    with pytest.raises(tn.InputError, match=f"{message} of memory, and this machine has 0.5 GB"):
        tn.simulate(GAME, [NORM], **arguments)


def test_payoff_only_leaves_a_dead_pasture_and_counts_only_the_steps_it_played():
    lives = tn.simulate(tn.Pasture(0, 0), [None], range(3), payoff_only=True)
    assert (lives.last_paid < 64).all() and lives.agent_steps == 3 * 64 * 100
    for missing in "state", "role_shares":
        with pytest.raises(tn.InputError, match="not kept with payoff_only"):
            getattr(lives, missing)


def peak_bytes(steps, seeds=1, **options):
    """NumPy's memory, which is all that the fused engine uses."""
    options |= {"learning": tn.Learning(steps=steps), "threads": 1}
    for _ in range(2):  # Python's caches take two calls to fill
        tn.simulate(GAME, [NORM], **options)
    tracemalloc.start()
    tn.simulate(GAME, [NORM], range(seeds), **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def test_memory_grows_only_with_what_is_returned():
    # The whole process is traced, so other threads can add to a peak, but never take from it.
    long, short = (min(peak_bytes(steps) for _ in range(3)) for steps in (10_000, 1000))
    assert long < 1.05 * short
    returned = 2900  # bytes of one lifetime: its state, and its payoff by agent
    assert peak_bytes(20, seeds=3260) - peak_bytes(20, seeds=326) < 1.1 * returned * (3260 - 326)


def test_a_hub_does_not_make_every_agent_pay_for_its_degree():
    star, ring = tn.Network(nx.star_graph(2999)), tn.Network(nx.cycle_graph(3000))  # 3,000 each
    # From 63 neighbours on, a kernel counts each role apart. So both of these have that kernel.
    small_hub = tn.Network(nx.compose(nx.cycle_graph(3000), nx.star_graph(64)))
    assert peak_bytes(20, topology=star) < 1.1 * peak_bytes(20, topology=small_hub)

    def largest_tensor(topology):
        options = {"learning": tn.Learning(steps=1, altruism=0.5), "engine": "tensor"}
        with torch.profiler.profile(profile_memory=True) as profile:
            tn.simulate(GAME, [NORM], topology=topology, threads=1, **options)
        return max(event.self_cpu_memory_usage for event in profile.events())

    assert 0 < largest_tensor(star) < 1.1 * largest_tensor(ring)


@pytest.mark.parametrize("layouts", [[0, 1], [[0, 3]], [[-1, 0]], [[0.5, 1]], [[float("nan"), 1]]])
def test_a_layout_holds_role_numbers(layouts):
    with pytest.raises(ValueError, match="layouts: must be rows of role numbers from 0 to 2"):
        tn.State.from_layouts(layouts, tn.Pasture.roles)
