import numpy as np
import pytest

import torchnorms as tn
from benchmarks import search as benchmark
from benchmarks.search_arms import PARTS, Arm, measured, reduced
from torchnorms.search.archive import ArchiveStrategy

KEYS = ["learning.steps=60", "evolution.runs=2", "evolution.budget=90", "evaluation.replicates=4"]


def test_an_arm_is_what_train_reports(tmp_path):
    arm, runs = measured(tmp_path, "settlement_2", KEYS), tn.evolve("settlement_2", *KEYS).runs
    assert arm.fitness == pytest.approx([entry.fitness for entry in runs])
    assert arm.rules.tolist() == [entry.rules for entry in runs]


def test_the_table_has_a_row_for_each_strategy_and_an_arm_is_kept(tmp_path, capsys):
    benchmark.main(["table", "settlement_2", *KEYS, "--output", str(tmp_path)])
    rows = [line.split(" | ")[1:3] for line in capsys.readouterr().out.splitlines()[2:]]
    assert rows == [["paper", "2"], ["archive", "2"]]
    assert len(list(tmp_path.iterdir())) == 2


def test_the_rank_sum_test_of_two_samples_that_lie_apart():
    low, high = (Arm(np.zeros(3), np.zeros(3), np.arange(3.0) + shift, 0) for shift in (0, 5))
    assert benchmark.rank_sum(low, high) == "0.1"  # 2 of the 20 ways to split six ranks


def risky(norm, luck):
    return 3 * (norm[2, 1] > 0) * (luck.uniform() < 0.7), 1 + norm[2, 2]


@pytest.mark.parametrize("part", PARTS)
def test_leaving_a_part_out_changes_the_search(search, part):
    strategy = ArchiveStrategy(runs=1, budget=1000)
    whole, without = (search(one, risky).arena for one in (strategy, reduced(strategy, part)))
    assert whole.norms.tolist() != without.norms.tolist()
