from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import torchnorms as tn

NORM = "norm={hunter: {forager: -2}}"


@pytest.mark.parametrize("shared", [True, False])
def test_every_reported_lifetime_can_be_played_again(shared, small):
    result = tn.evolve("settlement", *small, evolution={"shared_seeds": shared})
    for entry in *result.runs, *result.front, result.baseline:
        assert result.replay(entry).payoff[0].tolist() == entry.samples
    assert (result.seeds(result.runs[0]) == result.seeds(result.runs[1])) == shared
    row, config = result.to_pandas("lifetimes").to_dict("records")[-1], result.config
    setting = {"learning": config.learning, "topology": config.topology}
    lives = tn.simulate(config.game, [result.runs[1].norm], [row["seed"]], **setting)
    assert lives.payoff.item() == row["payoff"]
    assert result.to_pandas("front")["payoff"].tolist() == [e.payoff.mean for e in result.front]


def test_a_layout_is_recorded_in_each_environment(small):
    places = {"environments": [{"hunt": 1}, {"hunt": 9}]}
    result = tn.evaluate("settlement", *small, layout=[2] * 25, evolution=places, record="payoff")
    means = result.to_pandas("history").groupby(["norm", "environment"])["payoff"].mean()
    for name, entry in ("this layout", result.best), ("no norm", result.baseline):
        assert means[name].tolist() == pytest.approx([one.mean for one in entry.environments])
    with pytest.raises(tn.InputError, match=r"environment: .* from 0 to 1"):
        result.replay()


@pytest.mark.renders
def test_recording_adds_tidy_tables_to_a_finished_folder(command, small, contents):
    words = "evaluate", "settlement", *small, NORM, "output=out"
    command(*words)
    before = contents(Path("out"))
    assert command(*words, "record=payoff,role_counts,roles").status == 0
    assert before.items() < contents(Path("out")).items()
    result, table = tn.load("out"), pd.read_csv("out/history.csv")
    own = table[table["norm"] == "this norm"].groupby("seed")["payoff"].mean()
    assert own[result.seeds()].tolist() == pytest.approx(result.best.samples)
    cells = pd.read_csv("out/cell_history.csv")
    hunters = (cells["roles"] == "hunter").to_numpy().reshape(-1, 25).sum(axis=1)
    assert np.array_equal(hunters, table["role_counts_hunter"])


def test_a_sweep_records_every_setting_and_drops_a_stale_history(command, small):
    words = "sweep", "evaluate", "settlement", *small, "game.hunt=0,9", "output=out"
    assert command(*words, "record=payoff").status == 0
    means = pd.read_csv("out/history.csv").groupby("game.hunt")["payoff"].mean()
    assert means.tolist() == pytest.approx(pd.read_csv("out/results.csv")["payoff"].tolist())
    assert command(*words).status == 0 and not Path("out/history.csv").exists()


@pytest.mark.parametrize(
    ("words", "says"),
    [
        ("record=wast", "did you mean 'waste'"),
        ("record=3", "must list names"),
        ("record=payoff every=41", "at most the 40 steps"),
        ("record=values evaluation.replicates=5000", "may keep 20,000,000 numbers"),
    ],
)
def test_a_bad_record_is_refused_before_anything_is_written(words, says, command, small):
    ran = command("evaluate", "settlement", *small, *words.split(), "output=out")
    assert (ran.status, says in ran.err, Path("out").exists()) == (2, True, False)


def test_the_baseline_is_replayed_and_recorded_without_rivals(small):
    result = tn.evaluate("settlement", *small, NORM, "rivals.shares=[0.4]", record="norm_shares")
    for entry in result.best, result.baseline:
        assert result.replay(entry).payoff[0].tolist() == entry.samples
    first = result.to_pandas("history").query("step == 1").groupby("norm")["norm_shares_rival_1"]
    assert first.mean().to_dict() == {"no norm": 0, "this norm": pytest.approx(0.4)}
