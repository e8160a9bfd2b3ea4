"""Jobs among rivals, against `simulate` on the seeds that they report."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import torchnorms as tn

NORM = {"hunter": {"forager": -2.28, "cleaner": 0.57, "soldier": 0.42}}
SMALL = "learning.steps=63", "learning.window=12", "evaluation.replicates=6"
RIVALS = tn.Rivals([NORM], 0.4, interval=5)


def simulated(result, norm, rivals):
    config = result.config
    return tn.simulate(config.game, [norm], result.seeds(), learning=config.learning, rivals=rivals)


def test_the_empty_norm_among_rivals_is_not_the_baseline(tmp_path):
    result = tn.evaluate("settlement", *SMALL, rivals=RIVALS)
    lives, alone = simulated(result, None, RIVALS), tn.evaluate("settlement", *SMALL)
    assert result.baseline == alone.baseline and not result.baseline.norm_shares
    assert result.best.samples == lives.payoff[0].tolist() != result.baseline.samples
    shares, paid = result.best.norm_shares, result.best.holder_payoff
    assert [one.mean for one in shares] == pytest.approx(lives.norm_shares[0].mean(0).tolist())
    assert [one.mean for one in paid] == pytest.approx(lives.holder_payoff[0].nanmean(0).tolist())
    assert "No norm and no rivals" in str(result) and "rival 1: hunter>cleaner" in str(result)

    stored, file = result.to_json(), tmp_path / "result.json"
    file.write_text(json.dumps(stored))
    assert tn.load(file).runs == result.runs and tn.load(file).config.rivals == result.config.rivals
    del stored["runs"][0]["norm_shares"][0], stored["runs"][0]["holder_payoff"][0]
    file.write_text(json.dumps(stored))
    with pytest.raises(tn.InputError, match="do not fit its rivals"):
        tn.load(file)


def test_holders_payoff_is_of_the_lifetimes_that_have_holders():
    rivals = tn.Rivals([NORM], 0.02, interval=5)
    result = tn.evaluate("settlement", *SMALL, "evaluation.replicates=24", norm=NORM, rivals=rivals)
    paid = simulated(result, NORM, rivals).holder_payoff[0, :, 1].numpy()
    held = paid[~np.isnan(paid)]
    assert 1 < len(held) == result.best.holder_payoff[1].n < 24
    assert result.best.holder_payoff[1].mean == pytest.approx(held.mean())


def test_shares_are_means_over_environments():
    environments = [{"waste_max": 0}, {"waste_max": 6}]
    both = tn.evaluate(
        "settlement", *SMALL, rivals=RIVALS, evolution={"environments": environments}
    )
    each = [tn.evaluate("settlement", *SMALL, rivals=RIVALS, game=one) for one in environments]
    for name in "norm_shares", "holder_payoff":
        means = [getattr(result.best, name)[1].mean for result in (both, *each)]
        assert means[0] == pytest.approx((means[1] + means[2]) / 2) and means[1] != means[2]


def test_a_search_plays_among_rivals_and_so_does_its_whole_front():
    words = "evolution.runs=1", "evolution.budget=40"
    result = tn.evolve("settlement", *SMALL, *words, rivals=RIVALS)
    assert result.front[0].rules == 0 and not result.baseline.norm_shares
    for entry in result.front:
        assert entry.samples == simulated(result, entry.norm, RIVALS).payoff[0].tolist()
    alone = tn.evolve("settlement", *SMALL, *words)
    assert result.baseline == alone.baseline
    assert result.best.path[-1].score != alone.best.path[-1].score


def test_pruning_keeps_a_rule_only_if_somebody_holds_it():
    options = {"learning": tn.Learning(steps=63, window=12), "replicates": 8}
    norm, game = {"hunter": {"forager": -2.28}}, tn.Settlement(waste_max=0, attack_probability=0)
    assert tn.prune(game, norm, **options).rules
    assert not tn.prune(game, norm, rivals=tn.Rivals(shares=1), **options).rules


def test_a_sweep_gives_shares_in_its_table_and_in_tensorboard(command, curves):
    words = "rivals.shares=0,0.4", "rivals.interval=5", f"norm={NORM}", "output=out"
    ran = command("sweep", "evaluate", "settlement", *SMALL, *words)
    assert ran.status == 0 and "100% (54% to 100%)" in ran.out
    none, some = csv.DictReader(Path("out/results.csv").read_text().splitlines())
    assert (none["rivals.shares"], some["rivals.shares"]) == ("0.0", "0.4")
    assert (none["norm_shares_rival_1"], none["holder_payoff_rival_1"]) == ("0.0", "")
    assert float(none["norm_shares_rival_1_high"]) == pytest.approx(1 - 0.025 ** (1 / 6))
    alone = tn.evaluate("settlement", *SMALL, *words[1:3], "rivals.shares=0.4").best
    assert float(some["holder_payoff_rival_1"]) == alone.holder_payoff[1].mean
    ((_, logged),) = curves(Path("out/settings", some["job"]))["rivals/norm_shares_rival_1"]
    assert logged == pytest.approx(alone.norm_shares[1].mean)
