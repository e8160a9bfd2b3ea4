import networkx as nx
import pytest
from omegaconf import OmegaConf

import torchnorms as tn
from torchnorms.config.resolve import load_config
from torchnorms.experiment.folders.config_file import config_text
from torchnorms.experiment.jobs import Job

SETTLEMENTS = [(0, 0), (6, 0), (0, 1), (3.2, 0.5), (6, 1)]
PASTURES = [(0, 0), (0.5, 0), (0, 0.5), (0.27, 0.27), (0.5, 0.5)]


@pytest.mark.parametrize("number", range(1, 6))
def test_the_shipped_configs_are_the_papers_environments(number):
    waste, attacks = SETTLEMENTS[number - 1]
    assert load_config(f"settlement_{number}").game == tn.Settlement(waste, attacks)
    assert load_config(f"Pasture-{number}").game == tn.Pasture(*PASTURES[number - 1])


def test_a_lifetime_has_the_games_own_length_by_default():
    assert [load_config(name).learning.steps for name in ("settlement", "pasture")] == [500, 5000]


def test_words_mappings_objects_and_omegaconf_give_one_config():
    words = load_config("settlement", "game.waste_max=6", "grid.height=4", "learning.rate=.5")
    tree = {"game": {"name": "settlement", "waste_max": 6}, "grid": {"height": 4}}
    objects = {"topology": tn.Torus(4, 10), "learning": tn.Learning(rate=0.5)}
    others = [
        load_config(tree, learning={"rate": 0.5}),
        load_config(OmegaConf.create(tree), learning=OmegaConf.create({"rate": 0.5})),
        load_config(tn.Settlement(waste_max=6), **objects),
        load_config(words),
    ]
    assert [other.to_dict() for other in others] == [words.to_dict()] * 4


def test_a_word_wins_over_an_object_and_null_clears_a_section():
    config = load_config("settlement", "learning.steps=20", learning=tn.Learning(rate=0.2))
    assert config.learning == tn.Learning(steps=20, rate=0.2)
    base = {"game": "settlement", "network": "complete"}
    assert load_config(base, "network=null").topology == tn.Torus()
    assert isinstance(load_config(base, topology=None, game=None).topology, tn.Network)


def test_a_resolved_config_resolves_to_itself(tmp_path):
    config = load_config(
        "pasture",
        "network.name=scale_free",
        "evolution.forbid=[greedy punishes]",
        "evolution.environments=[{natural_growth: 1e-5}, {capacity: 50}]",
        "evolution.start={worker: {greedy: 1}}",
        "sanctioning.non_enforcers=0.2",
        f"seed={2**63 + 1}",
    )
    (tmp_path / "config.yaml").write_text(config_text(config.to_dict()), encoding="utf-8")
    assert load_config(tmp_path).to_dict() == config.to_dict()
    assert config.seed == 2**63 + 1


def test_one_rule_of_a_norm_can_be_changed_and_a_whole_norm_replaces():
    base = {"game": "settlement", "norm": {"hunter": {"forager": -2, "cleaner": 1}}}
    changed = load_config(base, "norm.Hunter.forager=-3", "norm.soldier.hunter=1").norm
    assert changed.to_dict() == {"hunter": {"forager": -3, "cleaner": 1}, "soldier": {"hunter": 1}}
    assert load_config(base, "norm.hunter.forager=0").norm.to_dict() == {"hunter": {"cleaner": 1}}
    assert load_config(base, "norm={soldier:{hunter:1}}").norm.pattern == "soldier+hunter"
    assert load_config(base, "norm=null").norm.rules == []


def test_another_game_drops_the_files_keys_of_the_old_one_but_not_the_users():
    assert load_config("settlement", "game.name=pasture").game == tn.Pasture()
    with pytest.raises(tn.InputError, match="this is a key of settlement"):
        load_config("settlement", "game.name=pasture", "game.waste_max=1")


@pytest.mark.parametrize(
    ("approach", "altruism"), [("selfish", 0), ("half-altruist", 0.5), ("altruist", 1)]
)
def test_the_approaches_have_the_papers_learners(approach, altruism):
    base = {"game": "settlement", "norm": {"hunter": {"forager": -2}}, "learning": {"epsilon": 0}}
    config = load_config(base, f"approach={approach}")
    assert config.learning == tn.Learning(1000, epsilon=0.1, epsilon_decay=0.99, altruism=altruism)
    assert not config.norm.rules
    assert load_config(base, f"approach={approach}", "learning.epsilon=0").learning.epsilon == 0


def test_the_global_approach_runs_once_and_in_full():
    base = {"game": "settlement", "evolution": {"strategy": "paper", "runs": 8, "budget": 7500}}
    config = load_config(base, "approach=global")
    assert config.evolution.runs == 1
    assert config.evolution.lifetimes(config.space()) == 112 * 176 * 2


@pytest.mark.parametrize(
    ("override", "says"),
    [
        ("seed", "key=value"),
        ("seed.x=1", "no keys of its own"),
        ("game=[1]", "game: must hold keys"),
        ("game.name=chess", "allowed: settlement, pasture, or file.py:Class"),
        ("game.attack_probability=2", "game.attack_probability: must be a number from 0 to 1"),
        ("grid.height=2", "grid.height: must be a whole number from 3"),
        ("grid={height: 5000, width: 5000}", "16,000,000 cells"),
        ("evolution.replicates=3", "this is a key of"),
        ("evolution.objective=best", "allowed: mean, worst_off"),
        ("evolution.forbid=[fisher punishes]", "evolution.forbid: unknown role"),
        ("evolution.environments=[{waste: 1}]", "did you mean 'waste_max'"),
        ("evolution.start=[[1, 2], [3, 4]]", "evolution.start: a norm is"),
        ("norm=nowhere", "there is no 'nowhere'"),
        ("layout=[hunter]", "must give 100 roles"),
        ("network={name: small_world, degree: 3}", "network.degree: must be even"),
        ("network={name: complete, nodes: 1e7}", "GB of memory"),
        ("network={file: none.csv}", "network.file: cannot read none.csv"),
        ("network={file: a.csv, nodes: 3}", "network.nodes"),
    ],
)
def test_a_bad_override_is_named(override, says):
    with pytest.raises(tn.InputError) as caught:
        load_config("settlement", override)
    assert says in str(caught.value)


def test_an_approach_refuses_what_contradicts_it():
    with pytest.raises(tn.InputError, match=r"learning\.altruism: the approach altruist has 1"):
        load_config("settlement", "approach=altruist", "learning.altruism=0.3")


@pytest.mark.parametrize(
    ("name", "edges"),
    [("small_world", 60), ("scale_free", 56), ("random_regular", 60), ("complete", 435)],
)
def test_generated_networks_have_their_size(name, edges):
    network = load_config("settlement", network={"name": name, "nodes": 30, "degree": 4}).topology
    assert (network.cells, len(network.edges)) == (30, 2 * edges)


def test_a_network_replaces_a_files_grid_but_cannot_stand_beside_one():
    base = {"game": "settlement", "grid": {"height": 4}}
    assert load_config(base, topology=tn.Network(nx.path_graph(3))).topology.cells == 3
    with pytest.raises(tn.InputError, match="either a grid or a network"):
        load_config(base | {"network": "complete"})


def test_a_job_is_known_by_what_affects_its_result():
    def name(command, *overrides):
        return Job(command, load_config("settlement", *overrides)).id

    idle = "threads=1", "engine=tensor", "output=x", "evolution.runs=3", "learning.steps=5e2"
    assert name("train") == name("train", *idle, "norm.hunter.hunter=1")
    assert name("evaluate") == name("evaluate", *idle, "evolution.budget=99")
    changes = "seed=1", "game.hunt=7", "grid.wrap=no", "evaluation.replicates=3"
    names = [name(command, *c) for command in ("train", "evaluate") for c in [(), *zip(changes)]]
    names += [name("train", "evolution.budget=99"), name("evaluate", "norm.hunter.hunter=1")]
    assert len(set(names)) == len(names)
