import os
import sys

import pytest

import torchnorms as tn
from torchnorms.__main__ import main


@pytest.fixture
def words(small, tmp_path):
    return ["settlement", *small, f"output={tmp_path}"]


@pytest.mark.parametrize("verb", ["train", "sweep evaluate"])
def test_a_reader_that_leaves_costs_no_work(verb, words, tmp_path, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        patch.setattr(sys, "stderr", pipe)
        assert main([*verb.split(), *words, "seed=1" if verb == "train" else "seed=1,2"]) == 0
    saved = tn.load(tmp_path)
    assert len(saved.runs if verb == "train" else saved.rows) == 2


def test_a_command_needs_no_stdout(words, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    assert main(["evaluate", *words]) == 0
    assert tn.load(tmp_path).best.payoff.n == 4


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_output_that_finds_no_room_is_an_error_after_the_work(words, tmp_path, monkeypatch, capsys):
    with open("/dev/full", "w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        assert main(["evaluate", *words]) == 2
    assert "could not be printed: No space" in capsys.readouterr().err
    assert tn.load(tmp_path).best.payoff.n == 4


@pytest.mark.parametrize("verb", ["train", "sweep evaluate"])
@pytest.mark.parametrize("output", ["x" * 300, "x" * 300 + "/a", "a\0b"], ids=range(3))
def test_an_output_that_can_be_no_folder_is_bad_input(verb, output, command, small, tmp_path):
    ran = command(*verb.split(), "settlement", *small, f"output={output}")
    assert (ran.status, ran.err.count("\n"), list(tmp_path.iterdir())) == (2, 1, [])
    assert "output" in ran.err


@pytest.mark.parametrize(
    "rest", [["x" * 300], ["~nobody_here/x"], [".", "--gif", "x" * 300 + ".gif"]]
)
def test_explain_takes_any_path(rest, command):
    assert command("explain", *rest).status == 2
