import itertools

import networkx as nx
import numpy as np
import pytest
import torch
from scipy import ndimage

import torchnorms as tn
from examples.public_goods import PublicGoods
from examples.q_learning import QLearning
from examples.spatial_dilemma import Dilemma, lone_defector
from examples.ucb import UCB
from tests.engines.cases import assert_same, random_norms
from torchnorms.__main__ import main
from torchnorms.config.resolve import load_config


@pytest.fixture(autouse=True)
def among_the_examples(root, monkeypatch):
    monkeypatch.chdir(root / "examples")


def test_every_example_is_short(root):
    lines = {path.name: path.read_text("utf-8").count("\n") for path in root.glob("examples/*.py")}
    assert lines["fishery.py"] <= 40 and max(lines.values()) <= 50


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


def test_a_graduated_fine_grows_with_each_offence():
    game = load_config({"game": {"name": "irrigation.py:Irrigation"}}).game
    norm = {"graduated": {"per": "offences", "rules": {"farmer": {"cheat": -0.1}}}}
    start = tn.State.from_layouts([[1] + [0] * 99], game.roles)
    options = {"learning": tn.Learning(rate=0, steps=3), "start": start, "engine": "plain"}
    fines = tn.simulate(game, norm, record="moved", **options).history["moved"][0, 0, :, 1, 0, 1]
    assert fines.tolist() == pytest.approx([8 * 0.1 * record for record in (1, 1.8, 2.44)])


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


def both_engines(game, norms, **options):
    return [tn.simulate(game, norms, engine=engine, **options) for engine in ("fused", "plain")]


@pytest.mark.parametrize(("game", "share"), [(Dilemma(), 0.318), (Dilemma(1.62, False), 0.299)])
def test_cooperators_settle_at_nowak_and_mays_share(game, share):
    start = {"cooperator": 0.9, "defector": 0.1}
    learning = tn.BestNeighbour(steps=120, window=40, initial_roles=start)
    lives = tn.simulate(game, [None], learning=learning, topology=tn.Torus(200, 200, wrap=False))
    assert lives.role_shares[0, 0, 0] == pytest.approx(share, abs=0.015)


def test_a_lone_defector_reaches_the_edge_at_step_49_with_its_symmetry():
    grids = lone_defector(60)
    assert grids[:, 0].any(axis=1).argmax() == 49
    assert (grids == grids[:, ::-1]).all() and (grids == grids.transpose(0, 2, 1)).all()
    for defects, then in itertools.pairwise(grids):
        partners = ndimage.correlate(1.0 - defects, np.ones((3, 3)), mode="constant")
        of_defectors, of_cooperators = (
            ndimage.maximum_filter(payoff, 3, mode="constant")
            for payoff in (1.85 * partners * defects, partners * (1 - defects))
        )
        assert (then == (defects | (of_defectors > 0)) * (of_defectors >= of_cooperators)).all()


def test_a_lone_cooperator_shares_in_five_pots():
    learning = tn.Fermi(
        steps=1, initial_roles=["defector"] * 12 + ["cooperator"] + ["defector"] * 12
    )
    grid = tn.Torus(5, 5, neighbourhood="von_neumann")
    pots = [[0, 0, 1, 0, 0], [0, 2, 2, 2, 0], [1, 2, 5, 2, 1], [0, 2, 2, 2, 0], [0, 0, 1, 0, 0]]
    expected = 3 / 5 * np.ravel(pots) + 5 * (np.arange(25) != 12)
    lives = tn.simulate(PublicGoods(3), [None], learning=learning, topology=grid, engine="plain")
    assert lives.agent_payoff[0, 0].tolist() == pytest.approx(expected)


def test_the_valley_compiles_to_the_same_bits():
    game = load_config("valley.yaml", "game.year=4").game
    norms = random_norms(np.random.default_rng(0), 2, 6)
    record = ["cell_water", "cell_soil", "date", "agent_payoff"]
    fused, plain = both_engines(game, norms, learning=tn.Learning(steps=6), record=record)
    assert_same(fused, plain)
    assert fused.history["date"][0, 0].tolist() == [1, 2, 3, 0, 1, 2]


def followed(learning):
    """For each engine's lifetime in a 3×3 fishery: the roles and payoffs [steps, cells]."""
    game, record = (
        load_config({"game": {"name": "fishery.py:Fishery"}}).game,
        ["roles", "agent_payoff"],
    )
    norms = [{"trawler": {"breeder": 1.1}}]
    lives = both_engines(game, norms, learning=learning, topology=tn.Torus(3, 3), record=record)
    return lives, [[one.history[name][0, 0].numpy() for name in record] for one in lives]


def test_ucb_takes_the_role_of_highest_upper_bound():
    for history in followed(UCB(steps=40, optimism=3))[1]:
        total, tries, agents = np.zeros((9, 3)), np.zeros((9, 3)), np.arange(9)
        for step, (role, payoff) in enumerate(zip(*history, strict=True)):
            if step < 3:
                assert not tries[agents, role].any()
            else:
                bound = total / tries + 3 * np.sqrt(np.log(step) / tries)
                assert bound[agents, role] == pytest.approx(bound.max(1), rel=1e-5)
            total[agents, role] += payoff
            tries[agents, role] += 1


def test_q_learning_follows_watkins_rule_on_every_engine():
    (fused, plain), (history, _) = followed(QLearning(steps=40, rate=0.5, discount=0.8))
    assert_same(fused, plain)
    q, states = np.full((9, 3, 3), 10 / 0.2), [0] * 9
    for roles, payoffs in zip(*history, strict=True):
        for agent, (role, state) in enumerate(zip(roles, states, strict=True)):
            row, seen = q[agent, state], np.bincount(np.delete(roles, agent)).argmax()
            assert row[role] == pytest.approx(row.max())
            row[role] += 0.5 * (payoffs[agent] + 0.8 * q[agent, seen].max() - row[role])
            states[agent] = seen
    learned = np.stack([fused.state.values[f"q{state}"][0, 0] for state in range(3)], axis=1)
    assert learned == pytest.approx(q, rel=1e-5) and (q < 50).all()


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
