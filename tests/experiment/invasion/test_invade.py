import csv
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import torchnorms as tn
from torchnorms.experiment.invasion import playing

NORM = {"hunter": {"forager": -2.28, "cleaner": 0.57, "soldier": 0.42}}
MIRROR = {"hunter": {"forager": -2.28}, "cleaner": {"hunter": -0.57}, "soldier": {"hunter": -0.42}}
SMALL = "learning.steps=63", "rivals.interval=5", "rivals.shares=0.3", "evaluation.replicates=6"
TINY = "grid.height=3", "grid.width=3", "rivals.interval=1", "rivals.temperature=1e6"


def test_an_invasion_has_the_lifetimes_of_evaluate_with_and_without_the_newcomer():
    found = tn.invade("settlement", *SMALL, resident=NORM, newcomer=MIRROR)
    among = tn.evaluate("settlement", *SMALL, norm=NORM, rivals={"norms": [MIRROR]})
    alone = tn.evaluate("settlement", *SMALL, "rivals=null", norm=NORM).best
    assert (found.payoffs, found.share) == (among.best.samples, among.best.norm_shares[1])
    assert found.neutral.payoffs == alone.samples != found.payoffs
    assert found.payoff_change.mean == pytest.approx(among.best.payoff.mean - alone.payoff.mean)
    lives = among.replay(record=["norm_shares", "payoff"], every=5)
    assert found.steps == lives.recorded_steps.tolist() == list(range(5, 61, 5))
    shares, payoffs = lives.history["norm_shares"][0, ..., 1], lives.history["payoff"][0]
    assert [one.mean for one in found.share_by_step] == pytest.approx(shares.mean(0).tolist())
    assert [one.mean for one in found.payoff_by_step] == pytest.approx(payoffs.mean(0).tolist())


def test_the_fates_are_counts_with_exact_intervals():
    words = "learning.steps=12", "rivals.shares=0.34", "evaluation.replicates=40"
    found = tn.invade("settlement", *TINY, *words, resident=NORM)
    shares = np.array(found.shares)
    fates = {"fixed": shares == 1, "died_out": shares == 0, "still_there": shares % 1 > 0}
    assert found.starting_share == 3 / 9
    for name, had in fates.items():
        exact = stats.binomtest(int(had.sum()), 40)
        assert 0 < getattr(found, name).mean == exact.statistic
        assert getattr(found, name).ci95 == pytest.approx(exact.proportion_ci())


@pytest.mark.parametrize(("mutation", "expected"), [(0, 0.2), (0.1, 0.5 - 0.3 * 0.8**4)])
def test_a_neutral_newcomer_ends_as_expected_even_on_a_star(mutation, expected):
    rivals = tn.Rivals(shares=0.2, interval=1, mutation=mutation)
    words = "learning.steps=4", "evaluation.replicates=1000", "engine=plain"
    found = tn.invade("settlement", *words, rivals=rivals, topology=tn.Network(nx.star_graph(4)))
    assert found.expected_share == pytest.approx(expected) and found.verdict == "neutral"
    assert found.share.ci95[0] < expected < found.share.ci95[1] < expected + 0.06


@pytest.mark.parametrize("placement", ["scattered", "cluster"])
def test_who_takes_spreads_and_who_gives_shrinks(placement):
    words = "learning.steps=100", "rivals.interval=2", "rivals.shares=0.5", "rivals.temperature=0"
    rules = {"takes": np.full((4, 4), -0.3), "gives": np.full((4, 4), 0.3)}
    words += f"rivals.placement={placement}", "evaluation.replicates=24"
    matrix = tn.invade("settlement_1", *words, norms=rules)
    assert [one.verdict for one in matrix.invasions] == ["neutral", "shrinks", "spreads", "neutral"]
    assert matrix["gives", "takes"] is matrix[1, 0] and matrix[1, 0].resident.matrix[0, 0] == 0.3
    neutral = 0.5 if placement == "scattered" else matrix[1, 1].share.mean
    assert matrix[1, 0].advantage.mean == pytest.approx(matrix[1, 0].share.mean - neutral)
    _, shares, _ = str(matrix).split(":\n")
    assert f"{matrix[1, 0].share.mean:.0%}+" in shares.splitlines()[2]
    assert matrix.plot("share").axes[0].texts[2].get_text().endswith("spreads")


def test_a_matrix_has_its_pairs_invasions_however_it_is_cut(monkeypatch):
    pair = tn.invade("settlement", *SMALL, resident=MIRROR, newcomer=NORM)
    monkeypatch.setattr(playing, "PAIRS_AT_ONCE", 2)
    monkeypatch.setattr(playing, "SEEDS_AT_ONCE", 4)
    cell = tn.invade("settlement", *SMALL, norms=[NORM, None, MIRROR])["norm 3", "norm 1"]
    for name in "shares", "payoffs", "share_by_step", "payoff_by_step", "neutral":
        assert getattr(cell, name) == getattr(pair, name)


def test_a_dying_pastures_payoff_is_never_called_certain():
    found = tn.invade("pasture_1", *TINY, "learning.steps=40", "evaluation.replicates=4")
    dead = [one for one in found.payoff_by_step if one.mean == 0]
    assert 10 < len(dead) < 40 and found.payoff.survived == 0
    assert all(one.survived == 0 and one.ci95[1] > 0 for one in dead)


def test_a_run_gives_its_best_norm_and_its_front(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = "learning.steps=63", "evolution.runs=1", "evolution.budget=40"
    result = tn.evolve("settlement_1", *words, "evaluation.replicates=2")
    (folder := Path("settlement")).mkdir()
    (folder / "result.json").write_text(json.dumps(result.to_json()))
    (folder / "config.yaml").write_text(json.dumps(result.settings))
    for source in result, folder.absolute():
        found = tn.invade(source)
        assert found.resident == result.best.norm and found.resident.rules
        assert not found.newcomer.rules and found.starting_share == 0.1
    assert not tn.invade("settlement", *SMALL).resident.rules  # the shipped config
    front = tn.invade(result, norms="front").norms
    assert list(front.values()) == [entry.norm for entry in result.front]


def test_the_folder_reads_back_is_mended_and_refuses_another_invasion(
    command, contents, monkeypatch
):
    norms = json.dumps({"=paper": NORM, "none": None})
    words = "invade", "settlement", *SMALL, "--norms", norms, "output=out"
    first = command(*words)
    assert tn.load("out") == tn.invade("settlement", *SMALL, norms=json.loads(norms))
    rows = list(csv.DictReader(Path("out/invasions.csv").read_text().splitlines()))
    assert [rows[1]["resident"], rows[1]["newcomer"]] == ["'=paper", "none"]
    assert float(rows[1]["share_high"]) == tn.load("out")[0, 1].share.ci95[1]

    before = contents(Path("out"))
    monkeypatch.setattr("torchnorms.experiment.invasion.folder.played", None)
    assert first.out.endswith(command(*words).out)
    assert "seed: 0 there, 1 here" in command(*words, "seed=1").err
    assert "norms[0]" in command(*words, "--norms", "[{}, null]").err
    assert "holds an invasion, not a run" in command("evaluate", "settlement", "output=out").err
    assert "holds an invasion" in command("explain", "out").err
    assert contents(Path("out")) == before
    (history := Path("out/history.csv")).unlink()
    assert command(*words).status == 0 and contents(Path("out"))[history] == before[history]
    (record := Path("out/invasion.json")).write_text(record.read_text().replace("0.3", "0.4"))
    assert "is damaged" in command(*words).err


@pytest.mark.renders
def test_the_command_takes_two_norms_and_its_folder_is_a_config(command):
    given = "--resident", json.dumps(NORM), "--newcomer", json.dumps(MIRROR)
    assert (
        "against a neutral 30%" in command("invade", "settlement", *SMALL, *given, "output=a").out
    )
    assert tn.load("a").newcomer.to_dict() == MIRROR
    assert tn.invade("a") == tn.load("a/invasion.json")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rivals": tn.Rivals([None] * 2)}, "must be one newcomer"),
        ({"rivals": tn.Rivals(shares=0.004)}, "no agent starts with the newcomer"),
        ({"rivals": tn.Rivals(interval=501)}, "beyond the lifetime's 500 steps"),
        ({"norms": [None]}, "2 to 20 norms"),
        ({"norms": [None, None]}, "is listed twice"),
        ({"norms": [None, {"smith": {}}]}, r"norms\[norm 2\].smith: unknown role"),
        ({"norms": [None, NORM], "resident": NORM}, "resident: is for one invasion"),
        ({"norms": "front"}, "needs a run of train"),
        ({"approach": "selfish"}, "approach: is not for invade"),
        ({"evolution": {"environments": [{"waste_max": 1}]}}, "environments: is not for invade"),
        ({"output": "somewhere"}, "this call runs in memory"),
    ],
)
def test_what_cannot_be_asked_is_refused(arguments, message):
    with pytest.raises(tn.InputError, match=message):
        tn.invade("settlement", **arguments)
