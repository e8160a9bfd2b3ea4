"""Folders that a release wrote. They must open in every later one, so never write them anew.

Their pictures and TensorBoard events are left out. `answers` has the result.json that the release
wrote for an unfinished job.
"""

import csv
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
    assert not steps and before.items() < contents(stored).items()  # and its picture
    assert tn.evaluate("fishery", norm="fishery", threads=1).best.samples == result.best.samples


@pytest.mark.parametrize("measured", [True, False])
@pytest.mark.parametrize("folder", ["reproduce", "reproduce_plan_2"])
def test_a_reproduction_opens_and_searches_nothing_again(folder, measured, stored, command, steps):
    tables = {path: path.read_text("utf-8") for path in stored.glob(f"{folder}/data/*.csv")}
    shutil.rmtree(stored / folder / "data")
    if not measured:
        shutil.rmtree(stored / folder / "parts")
    assert [row["job"] for row in tn.load(folder).rows] == (
        2 * ["5e331f967adf6bc5"] + 2 * ["af8dfc705c531716"]
    )
    words = "seeds environments=settlement_5 runs=2 evaluations=3 replicates=1 fresh=2 repeats=2"
    ran = command("reproduce", *words.split(), "--output", folder)
    assert ran.status == 0 and not steps
    assert ("already in the folder" in ran.out + ran.err) == measured
    assert len(tables) == 2 and {path: path.read_text("utf-8") for path in tables} == tables


def test_a_sweep_opens_and_its_jobs_keep_their_names(stored, command):
    (row,) = tn.load("sweep").rows
    assert command("sweep", "evaluate", "sweep", "seed=0,1", "output=sweep").status == 0
    assert tn.load("sweep").rows[0] == row | {"seed": 0}


def is_the_table(frame, path):
    """Whether a frame has all of a stored table's columns, with the same cells."""
    with open(path, encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))

    def cell(text):
        try:
            return pytest.approx(float(text or "nan"), nan_ok=True)
        except ValueError:
            return text

    found = frame.fillna(float("nan")).to_dict("records")
    return [{name: row[name] for name in rows[0]} for row in found] == [
        {name: text if name == "job" else cell(text) for name, text in row.items()} for row in rows
    ]


@pytest.mark.parametrize(
    ("folder", "table"),
    [
        ("invasion", "invasions"),
        ("invasion", "history"),
        ("invasion", "lifetimes"),
        ("design", "results"),
        ("design", "indices"),
        ("sweep_of_maps", "results"),
        ("sweep_of_norms", "results"),
        ("sweep_of_norms", "differences"),
    ],
)
def test_a_folder_opens_to_the_tables_that_the_release_wrote(folder, table, stored):
    assert is_the_table(tn.load(stored / folder).to_pandas(table), stored / folder / f"{table}.csv")


def test_an_invasion_is_known_again_and_not_played(stored, command, monkeypatch):
    Path("a.yaml").write_text("hunter: {forager: -2.28}")
    before = (stored / "invasion/invasion.json").read_bytes()
    monkeypatch.setattr("torchnorms.engines.driver.Driver.__init__", None)
    assert command("invade", "invasion", "--norms", "a.yaml,null", "output=invasion").status == 0
    assert (stored / "invasion/invasion.json").read_bytes() == before


def test_a_designs_points_are_known_again(stored, command, steps):
    design = {"design": {"name": "sobol", "samples": 2}, "game.hunt": {"from": 4, "to": 8}}
    design["learning.rate"] = {"from": 0.02, "to": 0.5, "log": True}
    before = tn.load("design").rows
    assert tn.sweep("evaluate", "design", sweep=design, output="design").rows == before
    assert not steps


def test_a_game_with_a_map_and_a_data_file_opens_whole(stored, command, steps):
    result = tn.load("farm")
    assert result.config.game.soil == ((0, 0, 1, 1), (0, 1, 2, 1), (1, 2, 2, 3))
    assert result.config.game.rent.read_text() == "0.75\n"
    assert "is finished" in command("evaluate", "farm", "output=farm").out and not steps
    assert result.replay().payoff[0].tolist() == result.best.samples


def test_a_search_over_environments_keeps_its_id_and_takes_more_runs(stored, command):
    written = json.loads((stored / "environments/result.json").read_text("utf-8"))
    assert [run.to_json() for run in tn.load("environments").runs] == written["runs"]
    ran = command("train", "environments", "evolution.runs=3", "output=environments")
    assert "Going on" in ran.out
    assert [run.to_json() for run in tn.load("environments").runs[:2]] == written["runs"]
