import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import torchnorms as tn
from torchnorms.config.resolve import load_config
from torchnorms.experiment.jobs import Job
from torchnorms.model.statistics import Estimate

SMALL = "learning.steps=30", "grid.height=4", "grid.width=4", "evaluation.replicates=4"
NORM = {"hunter": {"forager": -2, "cleaner": 0.5}}
CHANGES = {
    "village": {"network.name": "complete", "network.nodes": 6, "waste_max": 1},
    "mimics": {"learning": {"name": "fermi", "steps": 20}, "sanctioning.non_enforcers": 0.25},
    "riders": {"rivals.shares": 0.5, "rivals.interval": 5},
    "friends": {"network.file": "edges.csv", "game.hunt": 7},
}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("edges.csv").write_text("from,to\na,b\nb,c\nc,d\n")


def environments(names=CHANGES, **keys):
    return {"environments": [{"name": name, **CHANGES[name]} for name in names], **keys}


def test_each_environment_is_what_its_changes_give_alone_also_from_its_folder():
    result = tn.evaluate(
        "settlement", *SMALL, norm=NORM, evolution=environments(), output="out", record="payoff"
    )
    base, row = load_config("settlement", *SMALL), result.to_pandas().iloc[0]
    for number, (name, changes) in enumerate(CHANGES.items()):
        keys = {key if key != "waste_max" else "game.waste_max": v for key, v in changes.items()}
        alone = tn.evaluate(base, norm=NORM, **keys)
        assert result.best.environments[number] == alone.best.payoff
        assert result.baseline.environments[number] == alone.baseline.payoff
        assert result.replay(environment=name).payoff[0].tolist() == alone.best.samples
        assert row[f"payoff_in_{name}_low"] == alone.best.payoff.ci95[0]
        assert row[f"payoff_without_norm_in_{name}"] == alone.baseline.payoff.mean
        assert f"\n{name} " in str(result)
        if name == "riders":
            assert result.best.norm_shares == alone.best.norm_shares
        if name == "mimics":
            assert result.best.non_enforcer_gain == alone.best.non_enforcer_gain
    Path("edges.csv").unlink()
    loaded = tn.load("out")
    assert Job("evaluate", load_config("out")).id == Job("evaluate", result.config).id
    assert loaded.runs == tn.evaluate("out").runs == tn.evaluate(loaded.config).runs == result.runs
    history = loaded.to_pandas("history")
    assert history.groupby("environment")["step"].max().to_dict()["mimics"] == 20
    assert len(loaded.plot("payoff").axes) == 2  # lifetimes of two lengths


def test_a_users_learner_and_files_stay_with_their_environment(shop, root):
    shutil.copy(root / "examples/ucb.py", "ucb.py")
    listed = [{"learning.name": "ucb.py:UCB"}, {"bonus": 1}, {"learning": "softmax"}]
    first = tn.evaluate(shop, "engine=plain", evolution={"environments": listed}, output="out")
    Path("ucb.py").unlink()
    kinds = [type(setting.learning).__name__ for setting in tn.load("out").config.environments]
    assert kinds == ["UCB", "Learning", "Softmax"]
    assert [one.mean for one in first.best.environments] == [2, 3, 2]
    assert [line.split()[0] for line in str(first).splitlines()[-3:]] == ["0", "1", "2"]


def test_a_reference_follows_an_environments_change_and_a_change_reaches_into_the_list():
    listed = "evolution.environments=[{grid.height: 5}, {name: b}]"
    words = "grid.width=${grid.height}", listed, "evolution.environments.1.game.hunt=9"
    first, second = load_config("settlement", *words).environments
    assert (first.topology, second.topology, second.game.hunt) == (tn.Torus(5, 5), tn.Torus(), 9)


@pytest.mark.parametrize(
    ("listed", "says"),
    [
        ([{"game": "pasture"}], r"environments\[0\]: changes the roles"),
        ([{}, {"seed": 1}], r"environments\[1\]\.seed: an environment changes only game, grid"),
        ([{"learning.rate": 2}], r"environments\[0\]\.learning\.rate: must be a number from 0 to"),
        ([{"name": "a"}, {"name": "a"}], "two have the same name"),
        ([{"name": "1"}, {}], "two have the same name"),
        ([{"name": ["a"]}], "name: must be text"),
        ([3], "must map keys to values"),
        ("village", "must be a list"),
    ],
)
def test_a_bad_environment_is_refused(listed, says):
    with pytest.raises(tn.InputError, match=says):
        load_config("settlement", evolution={"environments": listed})


@pytest.mark.parametrize("word", ["evolution.aggregate=worst_off", "evolution.objective=worst"])
def test_the_two_worsts_are_told_apart(word):
    with pytest.raises(tn.InputError, match="`worst_off` is the poorest agent of a lifetime"):
        load_config("settlement", word)


@dataclass(frozen=True)
class Gamble(tn.Game):
    """Where gifts pass, the lifetime's payoff is 0 or `stake` by a coin that `side` calls."""

    roles, steps = ("a", "b"), 1
    side: int = 0
    sure: float = 1.0
    stake: float = 6.0

    def initial_field(self):
        return tn.Uniform(0, 1)

    def earn(self, field, day):
        return day.plays("a") * 10, field

    def settle(self, payoff, field, day):
        moved = day.neighbourhood_max((payoff - day.plays("a") * 10).abs()) > 0
        wins = (day.neighbourhood_max(field) > 0.5 ** (1 / 9)) == bool(self.side)
        return moved * wins * self.stake + ~moved * self.sure, field


def test_the_worst_is_the_lowest_mean_and_not_the_mean_of_each_replicates_lowest():
    """In every replicate the gamble is lost on one side, though on each it is worth 3."""
    evolution = {"environments": [{"side": 0}, {"side": 1}], "aggregate": "worst"}
    keys = {"topology": tn.Torus(3, 3), "evolution": evolution | {"runs": 2, "budget": 1200}}
    result = tn.evolve(Gamble(), "evaluation.replicates=200", **keys)
    best = result.best
    assert best.objective.mean == min(one.mean for one in best.environments) > 2.4
    assert best.payoff.mean == pytest.approx(np.mean([one.mean for one in best.environments]))
    assert best.fitness == pytest.approx(best.objective.mean - 0.2 * best.rules)
    assert result.baseline.objective.mean == 1 and "Worst environment" in str(result)
    assert result.plot("front").axes[0].get_ylabel().startswith("score in the worst")


def test_the_interval_of_the_worst_covers_where_environments_tie():
    samples = np.random.default_rng(0).normal(size=(400, 4, 16))
    found = [Estimate.of_least(list(map(Estimate.of, one))).ci95 for one in samples]
    assert np.mean([low <= 0 <= high for low, high in found]) > 0.95


def test_a_strategys_own_aggregate_keeps_its_meaning():
    @dataclass(frozen=True)
    class Own(type(load_config("settlement").evolution)):
        aggregate: str = "median"

    assert load_config("settlement", evolution=Own()).evaluator().aggregate == "mean"
