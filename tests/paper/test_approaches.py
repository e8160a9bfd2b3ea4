"""The paper's comparisons, from the commands and from Python."""

import json

import pytest

import torchnorms as tn
from torchnorms.__main__ import main

SMALL = ["evaluation.replicates=4", "threads=1"]
SMALL_GA = ["evolution.population=16", "evolution.generations=6", "evolution.steps=30"]


def by_every_route(tmp_path, *words):
    entries = []
    for command in "evaluate", "train":
        assert main([command, *words, f"output={tmp_path / command}"]) == 0
        stored = json.loads((tmp_path / command / "result.json").read_text(encoding="utf-8"))
        assert stored["engine"] == "fused"
        entries += stored["runs"]
    result = tn.evaluate(*words)
    assert [entry["samples"] for entry in entries] == [result.best.samples] * 2
    assert tn.evolve(*words).best.samples == result.best.samples
    return result


@pytest.mark.parametrize(
    ("approach", "altruism"), [("selfish", 0), ("half_altruist", 0.5), ("altruist", 1)]
)
def test_learners_have_the_papers_settings(approach, altruism, tmp_path):
    result = by_every_route(tmp_path, "settlement_2", f"approach={approach}", *SMALL)
    papers = tn.Learning(steps=1000, epsilon=0.1, epsilon_decay=0.99, altruism=altruism)
    assert (result.config.learning, result.best.rules) == (papers, 0)


def test_the_global_approach_pays_what_its_layout_does(tmp_path):
    best = by_every_route(tmp_path, "settlement_1", "approach=global", *SMALL, *SMALL_GA).best
    grid = [best.layout[row * 10 : row * 10 + 10] for row in range(10)]

    def food(y, x):
        party = sum(grid[(y + i) % 10][(x + j) % 10] == 2 for i in (-1, 0, 1) for j in (-1, 0, 1))
        return {1: 3, 2: 6 * (party >= 5)}.get(grid[y][x], 0)

    expected = sum(food(y, x) for y in range(10) for x in range(10)) / 100
    assert best.payoff.mean == pytest.approx(expected)
    assert best.path[-1].score > best.path[0].score
