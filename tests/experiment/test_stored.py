"""Folders that a release wrote. They must open in every later one, so never write them anew."""

import json
import shutil
from pathlib import Path

import pytest

import torchnorms as tn


@pytest.fixture
def stored(tmp_path):
    shutil.copytree(Path(__file__).with_name("format_1"), tmp_path, dirs_exist_ok=True)
    return tmp_path


def test_a_result_opens_whole_and_its_norm_still_pays_the_same(stored, command):
    written = json.loads((stored / "finished/result.json").read_text("utf-8"))
    result = tn.load("finished")
    assert [run.to_json() for run in result.runs] == written["runs"]
    assert tn.evaluate("finished", norm="finished").best.samples == result.best.samples
    assert "is finished" in command("train", "finished", "output=finished").out


def test_a_checkpoint_goes_on_to_the_result_of_the_unbroken_run(stored, command):
    assert "Going on" in command("train", "halfway", "output=halfway").out
    assert tn.load("halfway").best.norm == tn.load("finished").best.norm


def test_a_checkpoint_of_the_archive_strategy_goes_on(stored, command):
    assert "Going on" in command("train", "archive", "output=archive").out
    assert 50 < tn.load("archive").best.lifetimes <= 60


def test_a_sweep_opens_and_its_jobs_keep_their_names(stored, command):
    (row,) = tn.load("sweep").rows
    assert command("sweep", "evaluate", "sweep", "seed=0,1", "output=sweep").status == 0
    assert tn.load("sweep").rows[0] == row | {"seed": 0}
