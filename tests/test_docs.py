"""Runs the code of the tutorial and its sister pages, in order, as a reader would."""

import re
import shlex
import shutil
import sys

import pytest

import torchnorms as tn
from torchnorms.__main__ import main

BLOCK = re.compile(r"(?P<before>.*?)^```(?P<language>\w+)\n(?P<code>.*?)^```$", re.S | re.M)


@pytest.fixture
def follow(root, tmp_path, monkeypatch, capsys):
    shutil.copytree(root / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    examples = [path.read_text("utf-8") for path in (root / "examples").glob("*.py")]

    def follow(page):
        names, printed = {"__name__": __name__}, None
        for block in BLOCK.finditer((root / "docs" / page).read_text("utf-8")):
            before, language, code = block.groups()
            if language == "text":
                assert printed == code
            elif file := re.search(r"Save\sthis\sas\s`(.+?)`", before):
                (tmp_path / file[1]).write_text(code, "utf-8")
            elif language == "sh":
                for program, *words in map(shlex.split, code.splitlines()):
                    assert (program, main(words)) == ("torchnorms", 0), capsys.readouterr().err
            elif code.startswith("@dataclass"):  # quoted from an example, which the page then runs
                assert any(code in example for example in examples)
            else:
                assert language == "python"
                exec(compile(code, page, "exec"), names)
            printed = capsys.readouterr().out
        return names

    yield follow
    sys.modules.pop("fishery", None)


def test_the_tutorial_evolves_a_norm_that_clearly_beats_selfish_learners(follow, root, tmp_path):
    follow("tutorial.md")
    assert (tmp_path / "fishery.py").read_text() == (root / "examples/fishery.py").read_text()
    result = tn.load("runs/fishery")
    assert isinstance(result.config.topology, tn.Network)
    assert result.best.payoff.ci95[0] > 1.6 * result.baseline.payoff.ci95[1]
    assert "Why this norm works" in (tmp_path / "runs/fishery/report.html").read_text("utf-8")
    assert len((tmp_path / "runs/what-if/results.csv").read_text().splitlines()) == 1 + 4


def test_the_recipes_print_what_the_page_says(follow):
    assert "war" in follow("recipes.md")


def test_the_page_on_extending_runs(follow):
    assert len(follow("extending.md")["rewards"]) == 34


def test_the_page_on_explain_runs(follow, tmp_path):
    follow("explain.md")
    assert (tmp_path / "replay.gif").read_bytes().startswith(b"GIF89a")
