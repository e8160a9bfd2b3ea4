"""Rival norms, against MODEL.md's rules and a separate implementation's figures."""

import json
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import torch
from scipy import stats

import torchnorms as tn
from tests.engines.cases import assert_same, random_norms, uneven_network

GAME = tn.Settlement()
NORM = {"hunter": {"forager": -2.28, "cleaner": 0.57, "soldier": 0.42}}


def played(rivals, steps, seeds=(0, 1), norms=(NORM,), **options):
    learning = tn.Learning(steps=steps, window=options.pop("window", 101))
    return tn.simulate(GAME, norms, seeds, rivals=rivals, learning=learning, **options)


@pytest.mark.parametrize("number", range(4))
def test_the_reference_cases(reference, number):
    case = json.loads((reference / "rivals.json").read_text())[number]
    config = case["config"]
    rivals = tn.Rivals(**config["rivals"])
    lives = played(rivals, config["learning"]["steps"], range(40), [config["norm"]])
    for ours, theirs in (lives.payoff, "payoff"), (lives.norm_shares[..., 1], "rival_share"):
        error = case[theirs]["sd"] * np.sqrt(1 / ours.numel() + 1 / case[theirs]["n"])
        assert abs(ours.mean() - case[theirs]["mean"]) < 4 * error


def test_an_identical_rival_changes_no_payoff():
    ours, alone = played(tn.Rivals([NORM], [0.4], interval=7), 60), played(None, 60)
    assert torch.equal(ours.agent_payoff, alone.agent_payoff)
    assert torch.equal(ours.state.values, alone.state.values)
    assert (ours.norm_shares[..., 1] != 0.4).any() and (alone.norm_shares == 1).all()


def test_an_identical_rival_fixes_as_often_as_its_share():
    rivals = tn.Rivals([NORM], [1 / 3], interval=1, temperature=1e6)
    lives = played(rivals, 150, range(600), topology=tn.Torus(3, 3), payoff_only=True)
    share = lives.norm_shares[0, :, 1]
    assert set(share.tolist()) == {0, 1}
    assert stats.binomtest(int(share.sum()), 600, 1 / 3).pvalue > 0.001


def test_free_riders_who_never_exchange_are_non_enforcers():
    marks = (np.random.default_rng(0).random((10, 10)) < 0.3).astype(int)
    ours = played(tn.Rivals([None], placement=marks, interval=1000), 60)
    assert_same(ours, played(None, 60, sanctioning=tn.Sanctioning(non_enforcers=marks)))
    free = torch.tensor(marks.ravel() == 1)
    means = torch.stack([ours.agent_payoff[..., part].mean(-1) for part in (~free, free)], -1)
    torch.testing.assert_close(ours.holder_payoff.float(), means)


def test_engines_and_a_lifetime_in_two_calls_agree():
    norms = random_norms(np.random.default_rng(1), 7, 4)
    rivals = tn.Rivals(norms[:2], [0.3, 0.2], "cluster", interval=3, temperature=1, mutation=0.1)
    options = {"norms": norms[2:], "topology": uneven_network(), "window": 4}
    options |= {"record": ["held", "norm_shares", "agent_payoff"]}
    options |= {"sanctioning": tn.Sanctioning(punisher_share=-1 / 3)}
    plain = played(rivals, 14, engine="plain", **options)
    for engine in "fused", "tensor":
        lives = played(rivals, 14, engine=engine, **options)
        assert_same(lives, plain)
        np.testing.assert_array_equal(lives.holder_payoff, plain.holder_payoff)
    rest = played(rivals, 6, start=played(rivals, 8, **options).state, **options)
    assert torch.equal(rest.history["held"], plain.history["held"][:, :, 8:])
    assert torch.equal(rest.payoff, plain.payoff)

    held, payoff = plain.history["held"][:, :, -5:-1], plain.history["agent_payoff"][:, :, -4:]
    means = [(payoff * (held == n)).sum((2, 3)) / (held == n).sum((2, 3)) for n in range(3)]
    torch.testing.assert_close(plain.holder_payoff.float(), torch.stack(means, -1), equal_nan=True)
    changes = (plain.history["held"].diff(dim=2) != 0).any(3).any(1).any(0)
    assert plain.recorded_steps[1:][changes].tolist() == [3, 6, 9, 12]


def test_a_list_of_rivals_gives_the_bits_of_separate_calls():
    some = [tn.Rivals(), tn.Rivals([NORM], 0.5, temperature=2), tn.Rivals(interval=20)]
    together = played(some, 60, norms=[NORM] * 3)
    for number, rivals in enumerate(some):
        alone = played(rivals, 60)
        assert_same(alone, together, [number])
        assert torch.equal(alone.norm_shares[0], together.norm_shares[number])


def test_rivals_start_with_their_shares_and_a_cluster_is_of_the_nearest():
    scattered = played(tn.Rivals([None, NORM], [0.104, 0.256]), 1, range(3)).state.rivals["held"][0]
    assert [row.long().bincount().tolist() for row in scattered] == [[64, 10, 26]] * 3
    assert len(scattered.unique(dim=0)) == 3
    ring = tn.Network(nx.cycle_graph(20))
    lives = played(tn.Rivals([None], 0.25, "cluster"), 1, range(8), topology=ring)
    held = lives.state.rivals["held"][0]
    assert (held.sum(1) == 5).all() and ((held != held.roll(1, 1)).sum(1) == 2).all()
    assert len(held.unique(dim=0)) > 4


def test_a_mutant_takes_one_of_the_other_norms():
    rivals = tn.Rivals([None] * 2, placement=[1] * 100, interval=1, mutation=1)
    shares = played(rivals, 1, range(20)).norm_shares[0].mean(0)
    assert shares[1] == 0 and abs(shares[0] - 0.5) < 0.05


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"norms": [None] * 8}, "up to 7"),
        ({"norms": [None] * 2, "shares": [0.1]}, "lists 1 for 2"),
        ({"norms": [None] * 2, "shares": 0.6}, "at most 1"),
        ({"norms": [{"hunter": {"smith": 1}}]}, r"rivals.norms\[0\].hunter.smith"),
        ({"placement": "clustered"}, "did you mean 'cluster'"),
        ({"placement": [[0, 1]] * 2}, "2×2 entries for 10×10"),
        ({"placement": [2] * 100}, "the map has 2; allowed: 0, 1"),
    ],
)
def test_bad_rivals_are_refused(keys, message):
    with pytest.raises(tn.InputError, match=message):
        played(tn.Rivals(**keys), 1)


def test_a_start_must_fit_the_rivals():
    state = played(tn.Rivals([None] * 2), 1).state
    with pytest.raises(tn.InputError, match="needs the argument `rivals`"):
        played(None, 1, start=state)
    with pytest.raises(tn.InputError, match="must number 2 norms"):
        played(tn.Rivals(), 1, start=state)
    fresh = played(tn.Rivals(), 1, start=replace(state, rivals=None))
    assert (fresh.norm_shares[..., 1] == 0.1).all()
