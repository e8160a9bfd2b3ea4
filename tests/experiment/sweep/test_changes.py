"""A sweep's settings are the jobs that the same changes give alone."""

import itertools
import random
from dataclasses import dataclass
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import torchnorms as tn
from torchnorms.config.resolve import load_config
from torchnorms.config.resolver import IncompatibleValues
from torchnorms.experiment.jobs import Failure, Job
from torchnorms.experiment.sweep.settings import settings_of

FILES = {
    "a.yaml": "hunter: {forager: -2.28}",
    "b.csv": ",forager,soldier\nhunter,-2.28,0.42",
    "n.yaml": "hunter: {forager: -9}",
    "sub/n.yaml": "hunter: {forager: -1}",
    "sub/base.yaml": "game: settlement\nnorm: n.yaml\ngrid: {width: 4}\nlearning: {rate: 0.3}",
    "child.yaml": "extends: sub/base.yaml\nnorm: {hunter: {cleaner: 1}}\nnetwork: small_world",
    "refers.yaml": "extends: sub/base.yaml\nrivals: {norms: ['${norm}']}",
    "edges.csv": "from,to\na,b\nb,c\n",
}
VALUES = {
    "norm": ["a.yaml", "b.csv", "null", "{cleaner: {hunter: -1}}"],
    "norm.hunter": ["{cleaner: 1}", "{soldier: 2}"],
    "norm.hunter.cleaner": ["0.57", "0", "${game.hunt}"],
    "game": ["pasture", "settlement", "{hunt: 7}"],
    "game.hunt": ["5", "8"],
    "grid": ["null", "{height: 4}"],
    "grid.radius": ["1", "2"],
    "grid.width": ["5", "${grid.height}", "3"],
    "network": ["null", "scale_free", "{file: edges.csv}"],
    "network.name": ["small_world", "complete"],
    "learning": ["null", "softmax", "{rate: 0.5}"],
    "learning.temperature": ["0.1", "0.3"],
    "rivals": ["null", "{}"],
    "rivals.norms": ["a.yaml", "['${norm}']"],
    "approach": ["norm", "selfish"],
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sub").mkdir()
    for name, text in FILES.items():
        Path(name).write_text(text)


def alone(source, words):
    try:
        return Job("evaluate", load_config(source, *words)).id
    except IncompatibleValues:
        return "fails"
    except tn.InputError:
        return "refused"


def test_each_setting_is_the_job_that_its_changes_give_alone_or_both_are_refused():
    pick, swept, idle = random.Random(0), 0, 0
    for _ in range(150):
        source = pick.choice(["settlement", "sub/base.yaml", "child.yaml", "refers.yaml"])
        family = pick.choice(
            ["norm", "g", "learning", ("grid", "network"), ("norm", "rivals", "a")]
        )
        keys = pick.sample([key for key in VALUES if key.startswith(family)], 2)
        keys.insert(pick.randrange(3), pick.choice([key for key in VALUES if key not in keys]))
        lists = [pick.sample(VALUES[key], pick.choice([1, 2])) for key in keys]
        words = [f"{key}={','.join(values)}" for key, values in zip(keys, lists, strict=True)]
        each = [[f"{k}={value}" for value in values] for k, values in zip(keys, lists, strict=True)]
        right = [alone(source, some) for some in itertools.product(*each)]
        try:
            settings = settings_of("evaluate", source, words)
        except tn.InputError as error:
            if "has no effect" in str(error):
                axis = [key in str(error).split(":")[0].split() for key in keys].count(True)
                assert len(set(right)) <= len(right) / 2 or not axis, (source, words)
                idle += 1
            else:
                assert "refused" in right or set(right) == {"fails"}, (source, words)
            continue
        found = ["fails" if isinstance(job, Failure) else job.id for _, job in settings]
        if len(found) < len(right):  # a later word has set a swept key aside
            assert set(found) == set(right), (source, words)
        else:
            assert found == right, (source, words)
        swept += len(found) > 1
    assert swept > 40 and idle


@pytest.mark.parametrize("order", [1, -1])
def test_a_rule_holds_wherever_the_whole_norm_is_given(order):
    words = ["norm=a.yaml,b.csv", "norm.hunter.cleaner=0.57"][::order]
    settings = settings_of("evaluate", "settlement", words)
    assert [(values, job.config.norm.to_dict()["hunter"]) for values, job in settings] == [
        ({"norm": "a.yaml"}, {"cleaner": 0.57, "forager": -2.28}),
        ({"norm": "b.csv"}, {"cleaner": 0.57, "forager": -2.28, "soldier": 0.42}),
    ]


def test_a_design_over_a_rule_reaches_each_swept_norm():
    sweep = {"design": {"samples": 3}, "norm.hunter.cleaner": {"from": 0.1, "to": 1}}
    for values, job in settings_of(
        "evaluate", "settlement", ["norm=a.yaml,b.csv"], {"sweep": sweep}
    ):
        assert job.config.norm.to_dict()["hunter"]["cleaner"] == values["norm.hunter.cleaner"]


def test_a_norms_file_is_the_one_beside_the_config_that_names_it():
    assert load_config("refers.yaml").keys["rivals"]["norms"] == [{"hunter": {"forager": -1}}]
    both = {"hunter": {"cleaner": 1, "forager": -1}}
    assert load_config("child.yaml").norm.to_dict() == both
    assert load_config("child.yaml", "evolution.start=${norm}").keys["evolution"]["start"] == both


@pytest.mark.parametrize(
    ("command", "words", "says"),
    [
        ("evaluate", "network.name=small_world grid.radius=1,2", "either a grid or a network"),
        ("train", "norm=a.yaml,b.csv", "norm: is swept, but has no effect"),
        ("evaluate", "evolution.budget=100,200", "evolution.budget: is swept, but has no"),
        ("evaluate", "learning.rate=0.2,0.4 learning=null", "learning.rate: is swept, but has no"),
        ("evaluate", "norm=a.yaml,b.csv approach=selfish", "norm: is swept, but has no"),
        (
            "evaluate",
            'sweep={"design":{},"evolution.max_amount":{"from":1,"to":2}}',
            "evolution.max_amount: is swept, but has no",
        ),
        (
            "evaluate",
            'sweep={"game.hunt":{"from":0,"to":1,"step":1e-9}}',
            "sweep.game.hunt: a sweep may have 100,000",
        ),
    ],
)
def test_what_would_give_misleading_rows_is_refused(command, words, says):
    with pytest.raises(tn.InputError, match=says):
        settings_of(command, "settlement", words.split())


@pytest.mark.parametrize(
    "words",
    [
        "threads=1,2 engine=fused,tensor evolution.runs=1,2",
        "norm=a.yaml,./a.yaml",
        "evolution.budget=100,200 learning.steps=${evolution.budget}",
        "norm=a.yaml approach=norm,selfish",
    ],
)
def test_keys_that_rightly_change_no_job_or_do_so_indirectly_are_swept(words):
    assert len(settings_of("evaluate", "settlement", words.split()).jobs) > 1


def values_of(key, spacing, **others):
    settings = settings_of("evaluate", "settlement", [], {"sweep": {key: spacing, **others}})
    return [values[key] for values, _ in settings]


def test_a_range_keeps_its_end_however_its_step_was_rounded():
    for low, high, parts in itertools.product((0, 0.1), (0.4, 1, 6.3), (3, 7, 11)):
        for step in (high - low) / parts, np.float32((high - low) / parts):
            found = values_of("game.hunt", {"from": low, "to": high, "step": step})
            assert (len(found), found[0], found[-1]) == (parts + 1, low, high)
    assert values_of("game.hunt", {"from": 0, "to": 1, "step": 0.333}) == [0, 0.333, 0.666, 0.999]


def test_a_range_of_large_seeds_gives_those_seeds():
    seeds = list(range(2**63 + 1, 2**63 + 5))
    ends = {"from": seeds[0], "to": seeds[-1]}
    assert values_of("seed", ends | {"step": 1}) == values_of("seed", ends | {"count": 4}) == seeds
    assert sorted(values_of("seed", ends | {"whole": True}, design={"samples": 4})) == seeds


def welfare(weight):
    return lambda lives: lives.payoff - weight


def wage(amount):
    class Paid(tn.Game):
        roles, steps = ("a", "b"), 2

        def earn(self, field, day):
            return field + amount, field

    return Paid()


class Penalty:
    def __init__(self, weight):
        self.weight = weight

    def __call__(self, lives):
        return lives.payoff - self.weight


@pytest.mark.parametrize("make", [welfare, Penalty])
def test_things_in_memory_are_told_apart_as_objects(make):
    swept = {"game": [wage(5), wage(7)], "evolution.objective": [make(1), make(2)]}
    rows = tn.sweep("evaluate", None, "engine=plain", "evaluation.replicates=2", sweep=swept).rows
    assert [row["objective"] for row in rows] == [4, 3, 6, 5]
    assert len({(row["game.name"], row["evolution.objective"]) for row in rows}) == 4
    assert "0x" not in str(rows)


def test_networks_of_one_size_are_told_apart():
    networks = [tn.Network(nx.path_graph(4)), tn.Network(nx.star_graph(3))]
    settings = settings_of("evaluate", "settlement", [], {"sweep": {"topology": networks}})
    assert len({job.id for job in settings.jobs}) == 2


@dataclass(frozen=True)
class Levy:
    rate: float


@pytest.mark.parametrize(
    "motto", [welfare(1), {1: 2}.get, (1.5).__add__, random.Random(0).random, Levy(1)]
)
def test_a_folder_refuses_what_its_name_does_not_tell(shop, motto):
    shop.with_name("shop.py").write_text(
        shop.with_name("shop.py").read_text().replace("motto: str", "motto: object")
    )
    with pytest.raises(tn.InputError, match=r"cannot store .* given as game\.motto"):
        tn.sweep("evaluate", shop, "seed=1,2", game={"motto": motto}, output="out")
