"""Folders that a release wrote. They must open in every later one, so never write them anew.

Their pictures and TensorBoard events are left out. `answers` has the result.json that the release
wrote for an unfinished job.
"""

import json
import shutil
from pathlib import Path

import pytest

import torchnorms as tn
from torchnorms.experiment.job_state import JobState


@pytest.fixture
def stored(tmp_path):
    shutil.copytree(Path(__file__).with_name("format_1"), tmp_path, dirs_exist_ok=True)
    return tmp_path


@pytest.fixture
def steps(monkeypatch):
    """Grows by one with each step of a job."""
    taken, step = [], JobState.stepping
    monkeypatch.setattr(JobState, "stepping", lambda job: taken.append(job) or step(job))
    return taken


def answer(path):
    """All that a job found. Intervals are SciPy's, and may differ in their last bits."""

    def rounded(keys):
        return keys | {"ci95": [round(end, 9) for end in keys["ci95"]]} if "ci95" in keys else keys

    written = json.loads(Path(path).read_text("utf-8"), object_hook=rounded)
    return {key: written[key] for key in ("roles", "best", "runs", "front", "baseline")}


def test_a_result_opens_whole_and_its_norm_still_pays_the_same(stored, command):
    written = json.loads((stored / "finished/result.json").read_text("utf-8"))
    result = tn.load("finished")
    assert [run.to_json() for run in result.runs] == written["runs"]
    assert tn.evaluate("finished", norm="finished").best.samples == result.best.samples
    assert "is finished" in command("train", "finished", "output=finished").out


def test_a_checkpoint_goes_on_to_the_result_of_the_unbroken_run(stored, command):
    assert "Going on" in command("train", "halfway", "output=halfway").out
    assert tn.load("halfway").best.norm == tn.load("finished").best.norm


@pytest.mark.parametrize(
    ("folder", "unbroken", "steps_left"),
    [
        ("archive", "answers/archive.json", 15),
        ("fishery_halfway", "fishery/result.json", 11),
        ("softmax_halfway", "answers/softmax.json", 11),
    ],
)
def test_a_checkpoint_goes_on_to_the_answer_of_the_release(
    folder, unbroken, steps_left, stored, command, steps
):
    assert "Going on" in command("train", folder, f"output={folder}", "threads=1").out
    assert answer(f"{folder}/result.json") == answer(unbroken)
    assert 0 < len(steps) <= steps_left


def test_a_users_game_on_an_edge_list_opens_whole(stored, command, contents, steps):
    written = json.loads((stored / "fishery/result.json").read_text("utf-8"))
    before, result = contents(stored), tn.load("fishery")
    assert [run.to_json() for run in result.runs] == written["runs"]
    assert result.config.game.damage == 0.6
    assert " ".join(result.config.topology.nodes) == "ana bo cy di ed fay gus hal ida jo kim lee"
    assert len(result.config.topology.edges) == 2 * 14
    assert "is finished" in command("train", "fishery", "output=fishery").out
    assert not steps and contents(stored) == before
    assert tn.evaluate("fishery", norm="fishery", threads=1).best.samples == result.best.samples


@pytest.mark.parametrize("measured", [True, False])
def test_a_reproduction_opens_and_searches_nothing_again(measured, stored, command, steps):
    tables = {path: path.read_text("utf-8") for path in stored.glob("reproduce/data/*.csv")}
    shutil.rmtree(stored / "reproduce/data")
    if not measured:
        shutil.rmtree(stored / "reproduce/parts")
    assert [row["job"] for row in tn.load("reproduce").rows] == (
        2 * ["5e331f967adf6bc5"] + 2 * ["af8dfc705c531716"]
    )
    words = "seeds environments=settlement_5 runs=2 evaluations=3 replicates=1 fresh=2 repeats=2"
    ran = command("reproduce", *words.split(), "--output", "reproduce")
    assert ran.status == 0 and not steps
    assert ("already in the folder" in ran.out + ran.err) == measured
    assert len(tables) == 2 and {path: path.read_text("utf-8") for path in tables} == tables


def test_a_sweep_opens_and_its_jobs_keep_their_names(stored, command):
    (row,) = tn.load("sweep").rows
    assert command("sweep", "evaluate", "sweep", "seed=0,1", "output=sweep").status == 0
    assert tn.load("sweep").rows[0] == row | {"seed": 0}
