"""Keys and a section are added here as a later release would add them. Stored folders stay good."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

import torchnorms as tn
from torchnorms.base.parameters import Parameters
from torchnorms.config import changes, resolve, sections
from torchnorms.config.schema import Evaluation
from torchnorms.experiment.jobs import Job


@dataclass(frozen=True)
class LaterEvaluation(Evaluation):
    level: float = tn.parameter(0.95, added_later=True)
    quantiles: tuple = tn.parameter((0.1, 0.9), added_later=True)


@dataclass(frozen=True)
class Migration(Parameters):
    rate: float = tn.parameter(0, added_later=True)


@pytest.fixture(autouse=True)
def later_release(monkeypatch, tmp_path):
    shutil.copytree(Path(__file__).with_name("format_1"), tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(resolve, "Evaluation", LaterEvaluation)
    monkeypatch.setitem(sections.BUILT_IN, "migration", {"migration": Migration})
    for name in "SECTIONS", "TOP_KEYS":
        monkeypatch.setattr(changes, name, (*getattr(changes, name), "migration"))
    config = resolve._Resolver.config

    def with_migration(resolver, written):
        resolver.made("migration", Migration)
        return config(resolver, written)

    monkeypatch.setattr(resolve._Resolver, "config", with_migration)


def job(*words, **given):
    return Job("train", resolve.load_config("finished", *words, **given))


def test_a_job_keeps_its_id_until_a_later_key_leaves_its_default(command):
    stored = json.loads(Path("finished/job.json").read_text("utf-8"))["id"]
    assert job().config.keys["migration"] == {"rate": 0}
    assert job().id == stored
    assert job("evaluation.level=0.95", "evaluation.quantiles=[0.1,0.9]").id == stored
    changes = "evaluation.level=0.9", "evaluation.quantiles=[0.5]", "migration.rate=0.1"
    assert len({stored, *(job(change).id for change in changes)}) == 4


def test_a_subclass_that_has_such_a_key_of_its_own_keeps_it_in_the_identity(command):
    @dataclass(frozen=True)
    class Later(tn.Learning):
        memory: int = tn.parameter(1, added_later=True)

    @dataclass(frozen=True)
    class Inheriting(Later):
        pass

    @dataclass(frozen=True)
    class Owning(Later):
        memory: int = 5

    assert "learning.memory" not in job(learning=Inheriting()).identity
    assert job(learning=Owning()).identity["learning.memory"] == 5


def test_stored_runs_open_and_go_on(command):
    assert tn.load("finished").config.evaluation.level == 0.95
    assert "is finished" in command("train", "finished", "output=finished").out
    assert "Going on" in command("train", "halfway", "output=halfway").out
    assert tn.load("halfway").runs == tn.load("finished").runs
    assert tn.load("halfway").settings["migration"] == {"rate": 0}


@pytest.mark.parametrize(("key", "default"), [("evaluation.level", 0.95), ("migration.rate", 0)])
@pytest.mark.parametrize(
    "words", ["train finished output=finished", "sweep evaluate sweep output=sweep"]
)
def test_another_value_is_another_experiment(words, key, default, command):
    ran = command(*words.split(), f"{key}=0.5")
    assert ran.status and f"{key}: {default} there, 0.5 here" in ran.err


def test_a_stored_sweep_computes_only_the_new_values_of_a_later_key(command, contents):
    def sweep(*words):
        assert command("sweep", "evaluate", "sweep", "output=sweep", *words).status == 0
        return [row["job"] for row in tn.load("sweep").rows]

    before, jobs = contents(Path("sweep")), contents(Path("sweep/settings"))
    (old,) = sweep()
    assert contents(Path("sweep")) == before
    same, new = sweep("migration.rate=0,0.5")
    assert same == old != new
    assert sweep("migration.rate=0.5") == [new]  # a key that was varied stays free
    assert sweep("migration.rate=0") == [old]
    assert contents(Path("sweep/settings", old)) == jobs


def test_a_sweep_of_another_value_refuses_the_default(command):
    words = "sweep", "evaluate", "sweep", "output=new"
    assert command(*words, "migration.rate=0.5").status == 0
    assert "migration.rate: 0.5 there, 0.0 here" in command(*words).err
