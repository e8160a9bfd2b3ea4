import itertools

import networkx as nx
import numpy as np
import pytest
import torch

import torchnorms as tn
from torchnorms.__main__ import main
from torchnorms.config.resolve import load_config


@pytest.fixture(autouse=True)
def among_the_examples(root, monkeypatch):
    monkeypatch.chdir(root / "examples")


def test_the_tutorial_game_has_at_most_40_lines(root):
    assert len((root / "examples/fishery.py").read_text().splitlines()) <= 40


def test_the_fishery_is_a_dilemma():
    game = load_config({"game": {"name": "fishery.py:Fishery"}}).game
    layouts = np.zeros((3, 3, 100), int) + np.arange(3)[:, None, None]  # what all others do
    layouts[..., 0] = np.arange(3)  # and what one agent does
    start = tn.State.from_layouts(layouts.reshape(9, 100), game.roles)
    lives = tn.simulate(game, [None] * 9, learning=tn.Learning(rate=0), start=start)
    own = lives.agent_payoff[:, 0, 0].view(3, 3)
    angler, trawler = game.roles.index("angler"), game.roles.index("trawler")
    assert own.argmax(1).tolist() == [trawler] * 3
    assert own[angler, angler] > 1.5 * own[trawler, trawler]


def test_softmax_takes_each_role_with_its_boltzmann_probability():
    keys = "learning.name=learners.py:Softmax", "learning.temperature=2", "learning.rate=0"
    config = load_config("settlement", *keys, "learning.steps=50")
    values = torch.tensor([0.0, 1, 2, 4])
    start = tn.State(values.expand(1, 1, 100, 4))
    lives = tn.simulate(config.game, [None], range(8), learning=config.learning, start=start)
    assert lives.engine == "fused"
    expected = (values / 2).softmax(0).tolist()
    assert lives.role_shares[0].mean(0).tolist() == pytest.approx(expected, abs=0.01)


def test_imitators_copy_better_off_neighbours_and_nobody_else():
    keys = "learning.name=learners.py:Imitation", "learning.epsilon=0", "learning.sure_gain=3"
    config = load_config("settlement_1", *keys, "learning.steps=40")
    cleaner, forager = 0, 1  # who earn 0 and 3
    lives = tn.simulate(
        config.game,
        [None],
        learning=config.learning,
        topology=tn.Network(nx.disjoint_union(nx.path_graph(5), nx.empty_graph(1))),
        start=tn.State.from_layouts([[forager] + [cleaner] * 5], config.game.roles),
        record=["roles"],
    )
    roles = lives.history["roles"][0, 0].int()
    assert {int(b.sum() - a.sum()) for a, b in itertools.pairwise(roles)} == {0, 1}
    assert roles[-1].tolist() == [forager] * 5 + [cleaner]


def test_hill_climbing_finds_the_rule_of_settlement_1_in_a_run_that_can_be_resumed(tmp_path):
    strategy = "evolution.strategy=hill_climbing.py:HillClimbing", "evolution.copies=15"
    words = "settlement_1", *strategy, "evolution.budget=400", "evaluation.replicates=4"
    for runs in 1, 2:
        assert main(["train", *words, f"evolution.runs={runs}", f"output={tmp_path}"]) == 0
    result = tn.load(tmp_path)
    assert result.runs == tn.evolve(*words, "evolution.runs=2").runs
    assert any(tmp_path.glob("events.out.tfevents.*"))
    assert result.best.lifetimes == 12 * 16 * 2
    assert result.best.payoff.mean > 5.9
