"""`evaluation.measures`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import torchnorms as tn
from torchnorms.search.run_batch import RunBatch

NORM = {"hunter": {"forager": -2, "cleaner": 0.5}}
HUNTERS = "def hunters(lives):\n    return lives.role_shares[..., 2]\n"


def hunters(lives):
    return lives.role_shares[..., 2]


def gini_by_pairs(incomes):
    gaps = np.abs(incomes[..., None] - incomes[..., None, :]).mean(axis=(-2, -1))
    return gaps / (2 * incomes.mean(axis=-1))


def test_each_is_the_mean_of_its_lifetimes_in_every_view(small, tmp_path, curves):
    measures = {"measures": ["gini", "worst_off", hunters]}
    result = tn.evaluate("settlement", *small, norm=NORM, evaluation=measures)
    for entry in result.best, result.baseline:
        incomes = result.replay(entry).agent_payoff[0].numpy().astype(float)
        assert entry.measures["gini"].mean == pytest.approx(gini_by_pairs(incomes).mean())
        assert entry.measures["worst_off"].mean == pytest.approx(incomes.min(axis=1).mean())
        assert entry.measures["hunters"].mean == pytest.approx(entry.role_shares["hunter"])
    row, found = result.to_pandas().iloc[0], result.best.measures["gini"]
    assert (row["gini_low"], row["gini"], row["gini_high"]) == (
        found.ci95[0],
        found.mean,
        found.ci95[1],
    )
    assert all(
        words in str(result) for words in ("Gini coefficient:", "Poorest agent:", "hunters:")
    )
    tn.evaluate(
        "settlement", *small, "evaluation.measures=gini", norm=NORM, output=tmp_path / "out"
    )
    assert tn.load(tmp_path / "out").best.measures == {"gini": found}
    assert curves(tmp_path / "out")["result/gini_high"][0][1] == pytest.approx(found.ci95[1])


@pytest.mark.parametrize("command_words", ["train", "sweep train"])
@pytest.mark.parametrize("has_checkpoints", [True, False])
def test_a_further_measure_repeats_no_search(
    command_words, has_checkpoints, command, small, monkeypatch
):
    words = [*command_words.split(), "settlement", *small, "output=out"]
    if "sweep" in words and not has_checkpoints:
        words.append("sweep={design: {samples: 2}, game.hunt: {from: 5, to: 7}}")

    def first():
        return tn.load("out").results[0][1] if "sweep" in words else tn.load("out")

    command(*words)
    before = first()
    right = tn.evolve(before.config, evaluation={"measures": ["gini", hunters]})
    if not has_checkpoints:
        Path("out/checkpoint.json").unlink(missing_ok=True)
    monkeypatch.setattr(RunBatch, "advancing", None)
    Path("own.py").write_text(HUNTERS)
    assert command(*words, "evaluation.measures=gini,own.py:hunters").status == 0
    assert (first().runs, first().baseline) == (right.runs, right.baseline)
    assert [run.samples for run in first().runs] == [run.samples for run in before.runs]
    Path("own.py").write_text(HUNTERS.replace("2]", "0]"))
    assert command(*words, "evaluation.measures=gini,own.py:hunters").status == 0
    best = first().best
    assert best.measures["hunters"].mean == pytest.approx(best.role_shares["cleaner"])


def test_a_sweep_of_named_norms_compares_each_measure_on_the_same_seeds(small, tmp_path):
    listed = [{"name": "none"}, {"name": "paper", "norm": NORM}]
    words = *small, "evaluation.measures=gini", "game.hunt=6,9"
    sweep = tn.sweep("evaluate", "settlement", *words, sweep=listed, output=tmp_path / "out")
    assert [row["name"] for row in sweep.rows] == ["none", "none", "paper", "paper"]
    row = pd.read_csv(tmp_path / "out/differences.csv", keep_default_na=False).iloc[1]
    own, without = (sweep.results[n][1].best.measure_samples["gini"] for n in (3, 1))
    assert (row["norm"], row["minus"], row["game.hunt"]) == ("paper", "none", 9)
    interval = stats.ttest_rel(own, without).confidence_interval()
    assert [row["gini_difference_low"], row["gini_difference_high"]] == pytest.approx(
        list(interval)
    )
    axes = sweep.plot("gini").axes[0]
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["none", "paper"]
    assert axes.lines[0].get_ydata().tolist() == [row["gini"] for row in sweep.rows[:2]]
    assert sweep.plot("payoff_vs_gini").axes[0].get_xlabel() == "Gini coefficient"
    assert tn.sweep("evaluate", tmp_path / "out").rows == sweep.rows


def test_a_design_has_indices_of_its_objective_and_its_measures(shop):
    def rate(lives):
        return lives.payoff * 0 + 1 / lives.payoff

    ranges = {"game.bonus": {"from": 0, "to": 9}, "learning.rate": {"from": 0, "to": 1}}
    sweep = tn.sweep(
        "evaluate",
        shop,
        "engine=plain",
        evolution={"objective": "worst_off"},
        evaluation={"measures": [rate]},
        sweep={"design": {"name": "sobol", "samples": 4}, **ranges},
    )
    totals = {(row["of"], row["key"]): row["total"] for row in sweep.indices}
    assert totals["rate", "learning.rate"] == 0 < totals["rate", "game.bonus"]
    assert totals["objective", "game.bonus"] == pytest.approx(totals["payoff", "game.bonus"], 1e-4)
    assert sweep.plot("rate_indices").axes[0].get_title() == "What rate depends on"


@pytest.mark.parametrize(
    ("measures", "says"),
    [
        (["ginni"], "did you mean 'gini'"),
        (["gini", "gini"], "two are called 'gini'"),
        ([type("payoff", (), {"__call__": hunters})()], "already use the name 'payoff'"),
        (["gini"] * 17, "must list up to 16"),
        ([lambda lives: lives.payoff / 0], "measures: <lambda>: gave infinity"),
    ],
)
def test_a_bad_measure_is_refused(measures, says, small):
    with pytest.raises(tn.InputError, match=says):
        tn.evaluate("settlement", *small, evaluation={"measures": measures})
