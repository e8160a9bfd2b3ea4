import shutil
from dataclasses import dataclass
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import torch

import torchnorms as tn
from torchnorms.config.resolve import load_config
from torchnorms.experiment.jobs import Job
from torchnorms.pettingzoo import GameEnv

STAR = nx.Graph([("hub", "p10"), ("p2", "hub"), ("hub", "Ann")])
MARKS = {"p2": 1, "Ann": 0, "hub": 0, "p10": 0}
LAND = """
from dataclasses import dataclass
import numpy as np
import torchnorms as tn

@dataclass(frozen=True)
class Land(tn.Game):
    roles, steps = ("farmer", "idler"), 1
    land: tn.Map = tn.parameter(1.0)

    def initial_field(self):
        return 2 * np.array(self.land)

    def earn(self, land, day):
        return land * day.neighbourhood_size, land
"""


@pytest.fixture
def land(tmp_path, monkeypatch):
    """A config in which an agent earns twice its land for itself and for each neighbour."""
    monkeypatch.chdir(tmp_path)
    Path("own").mkdir()
    Path("own/land.py").write_text(LAND)
    nx.write_graphml(STAR, "own/star.graphml")
    keys = "game: land.py:Land\nnetwork: {file: star.graphml}\nevaluation: {replicates: 2}"
    Path("own/land.yaml").write_text(f"{keys}\nengine: plain")
    return "own/land.yaml"


def saved(entries):
    pd.Series(entries).to_csv("own/map.csv")
    return "own/map.csv"


FORMS = [dict, pd.Series, saved, lambda entries: pd.Series(entries).to_frame()]


def first_step(game, graph=STAR, **arguments):
    return tn.simulate(game, [None], topology=tn.Network(graph), engine="plain", **arguments)


@pytest.mark.parametrize("form", FORMS)
def test_each_entry_lands_on_its_node_in_any_order_of_the_cells(land, form):
    soil = {"p2": 1, "Ann": 2, "hub": 10, "p10": 3}
    config = load_config(land, game={"land": form(soil)})
    assert (config.topology.nodes, config.game.land[:]) == (sorted(STAR), (2, 10, 3, 1))
    for game in config.game, type(config.game)(land=form(soil)):
        assert first_step(game).agent_payoff.ravel().tolist() == [80, 12, 4, 8]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("roles", [MARKS, MARKS | {"Ann": 1}, MARKS | {"p2": "idler"}])
def test_maps_of_kinds_land_on_their_nodes(land, form, roles):
    wanted = [int(roles[node] != 0) for node in STAR]
    if "idler" in roles.values():
        roles = {node: role or "farmer" for node, role in roles.items()}
    lives = first_step(
        load_config(land).game,
        learning=tn.Learning(initial_roles=form(roles)),
        rivals=tn.Rivals(placement=form(MARKS)),
        sanctioning=tn.Sanctioning(non_enforcers=form(MARKS)),
        record=["roles", "held"],
    )
    assert lives.history["roles"].ravel().tolist() == wanted
    assert lives.history["held"].ravel().tolist() == [0, 0, 1, 0]
    assert lives.enforcers.ravel().tolist() == [True, True, False, True]


@dataclass(frozen=True)
class Plot(tn.Game):
    roles, steps = ("farmer", "idler"), 1
    start: object = None

    def initial_field(self):
        return self.start()

    def earn(self, field, day):
        return field["soil"] if isinstance(field, dict) else field, field


@pytest.mark.parametrize(
    "start",
    [lambda: MARKS, lambda: pd.Series(MARKS), lambda: {"soil": MARKS}, lambda: tn.Map(MARKS)],
)
def test_a_field_may_start_from_a_map_by_node(start):
    assert first_step(Plot(start)).agent_payoff.ravel().tolist() == [0, 0, 1, 0]


@dataclass(frozen=True)
class Habit(tn.Learning):
    habit: tn.Map = 0.0

    def choose(self, values, day):
        idles = values.new_tensor(self.habit)[:, None].expand_as(values[0])
        return torch.stack([1 - idles, idles])


def test_a_learner_sees_its_map_in_the_order_of_the_cells():
    lives = first_step(Plot(lambda: 0), learning=Habit(habit=MARKS), record=["roles"])
    assert lives.history["roles"].ravel().tolist() == [0, 0, 1, 0]


def test_a_name_matches_whatever_its_spaces():
    start = {"Ann\N{NO-BREAK SPACE}Lee ": 1, "Bo": 2}
    lives = first_step(Plot(lambda: start), nx.Graph([("Bo", "Ann Lee")]))
    assert lives.agent_payoff.ravel().tolist() == [2, 1]


def test_an_index_of_numbers_is_matched_to_nodes(land):
    graph, game = nx.Graph([(2, 0), (2, 1)]), type(load_config(land).game)
    for given in pd.Series([0, 0, 1]), saved([0, 0, 1]):
        assert first_step(game(land=given), graph).agent_payoff.ravel().tolist() == [6, 0, 0]
    rows = game(land=saved([1, 0, 0, 0]))  # no nodes, so they only number the file's rows
    assert first_step(rows).agent_payoff.ravel().tolist() == [8, 0, 0, 0]


@pytest.mark.parametrize("name", ["small_world", "scale_free", "random_regular", "complete"])
def test_entries_by_cell_number_are_the_job_that_their_list_is(land, name):
    network, entries = {"name": name, "nodes": 12, "degree": 4}, list(range(12))
    forms = entries, pd.Series(entries)[::-1], saved(entries)
    configs = [load_config(land, game={"land": one}, network=network) for one in forms]
    assert len({Job("evaluate", config).id for config in configs}) == 1
    assert all(list(config.game.land) == entries for config in configs)


@pytest.mark.parametrize(
    ("given", "says"),
    [
        (MARKS | {"Bo": 1}, r"names \['Bo'\]; the nodes are \['Ann', 'hub'"),
        ({"hub": 1, "Ann": 2}, r"lacks \['p10', 'p2'\]"),
        (pd.Series([1, 2, 3, 4]), r"names \['0', '1'"),
    ],
)
def test_a_map_must_have_each_node_and_no_other(land, given, says):
    with pytest.raises(tn.InputError, match=f"game.land: .*{says}"):
        load_config(land, game={"land": given})


@pytest.mark.parametrize(
    "key",
    [
        "game.land",
        "learning.initial_roles",
        "rivals.placement",
        "sanctioning.non_enforcers",
        "layout",
    ],
)
def test_a_list_is_refused_where_the_file_has_another_order(land, key):
    nx.to_pandas_adjacency(STAR).to_csv("matrix.csv")
    nx.write_pajek(STAR, "star.net")
    for file in "own/star.graphml", "matrix.csv", "star.net":
        with pytest.raises(tn.InputError, match=rf"{key}: .* as \['hub', 'p10', 'p2', 'Ann'\]"):
            load_config(land, f"{key}=[0,1,0,0]", f"network.file={file}")
    nx.to_pandas_adjacency(STAR, sorted(STAR)).to_csv("matrix.csv")
    nx.to_pandas_edgelist(STAR).to_csv("edges.csv")
    for file in "matrix.csv", "edges.csv":
        config = load_config(land, f"{key}=[0,1,0,0]", f"network.file={file}")
        assert config.topology.nodes == sorted(STAR)


@pytest.mark.parametrize("roles", ["hunter forager", "2 1"])
def test_a_layout_is_taken_by_node(land, roles):
    hub, other = roles.split()
    layout = f"layout={{hub: {hub}, p10: {other}, p2: {other}, Ann: {other}}}"
    config = load_config("settlement", layout, "network.file=own/star.graphml")
    assert config.layout.tolist() == [1 + (node == "hub") for node in sorted(STAR)]


def test_so_is_a_list_that_a_game_starts_from(land):
    network = {"file": "own/star.graphml"}
    with pytest.raises(tn.InputError, match=r"initial_field: .* Key the map by node"):
        load_config(Plot(lambda: {"soil": np.arange(4)}), network=network)


def test_a_folder_keeps_its_maps_by_node(land, command):
    Path("own/soil.csv").write_text("who,land\np2,0\nhub,1\nAnn,0\np10,0\n")
    Path("own/both.yaml").write_text(
        "extends: land.yaml\ngame: {land: soil.csv}\n"
        "evolution: {environments: [{}, {land: {p2: 0, Ann: 0, hub: 5, p10: 0}}]}\n"
        "learning: {initial_roles: {hub: idler, p2: farmer, p10: farmer, Ann: farmer}}\n"
    )
    marks = "{p2: 1, Ann: 0, hub: 0, p10: 0}"
    changes = f"rivals.placement={marks}", f"sanctioning.non_enforcers={marks}"
    assert command("evaluate", "own/both.yaml", *changes, "output=out").status == 0
    shutil.rmtree("own")
    assert "is finished" in command("evaluate", "out", "output=out").out
    assert [one.mean for one in tn.load("out").best.environments] == [2, 10]
    again = tn.evaluate("out", topology=tn.Network(STAR))
    assert [one.mean for one in again.best.environments] == [2, 10]
    assert again.config.learning.initial_roles[:] == ("idler", "farmer", "farmer", "farmer")
    assert tn.evaluate("out", "game.land=[0,3,0,0]").best.environments[0].mean == 6


def test_the_check_and_pettingzoo_take_a_map_by_node(land):
    game = type(load_config(land).game)(land=MARKS)
    tn.check_game(game)
    observations, _ = GameEnv(game, topology=tn.Network(STAR)).reset(seed=0)
    assert [one[-1] for one in observations.values()] == [0, 0, 2, 0]
