"""Runs the examples of docs/search.md, the commands on a small budget."""

import re
import shlex

import pytest

import torchnorms as tn

SMALL = "learning.steps=40", "evolution.runs=1", "evolution.budget=60", "evaluation.replicates=2"


@pytest.fixture
def blocks(root):
    page = (root / "docs/search.md").read_text("utf-8")
    return lambda language: re.findall(rf"^```{language}\n(.*?)^```$", page, re.S | re.M)


def test_the_python_runs_and_prints_what_the_page_says(blocks, capsys):
    exec("\n".join(blocks("python")), {"__name__": __name__})
    assert capsys.readouterr().out.endswith(blocks("text")[-1])


@pytest.mark.parametrize("strategy", ["archive", "paper", "groups evolution.groups=5"])
def test_the_options_are_taken_by_each_strategy(blocks, strategy):
    lines = [shlex.split(line) for line in "".join(blocks("sh")).splitlines()]
    commands = [words[2:] for words in lines if words[:2] == ["torchnorms", "train"]]
    assert len(commands) == 5
    for words in commands:
        assert (
            tn.evolve(*words, *SMALL, *f"evolution.strategy={strategy}".split()).best.lifetimes
            >= 50
        )
