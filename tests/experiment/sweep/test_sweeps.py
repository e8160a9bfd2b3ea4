import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import torchnorms as tn
from torchnorms.config.resolve import load_config
from torchnorms.experiment.jobs import Job
from torchnorms.experiment.running import batch
from torchnorms.experiment.sweep.settings import settings_of


def swept(tmp_path, section, *overrides):
    (tmp_path / "my.yaml").write_text(f"game: settlement\nsweep:\n{section}")
    settings = settings_of("evaluate", str(tmp_path / "my.yaml"), overrides)
    return [tuple(setting.values.values()) for setting in settings]


def test_a_section_gives_ranges_lists_or_settings_that_are_no_grid(tmp_path):
    steps = "  game.waste_max: {from: 0.1, to: 0.3, step: 0.1}\n"
    assert swept(tmp_path, steps) == [(0.1,), (0.2,), (0.3,)]
    nested = "  game: {hunt: {from: 6, to: 5, count: 3}}\n  seed: [1, 2]\n"
    assert swept(tmp_path, nested) == [(hunt, seed) for hunt in (6, 5.5, 5) for seed in (1, 2)]
    assert swept(tmp_path, nested, "game.hunt=9", "seed=4,05") == [(4,), (5,)]
    listed = "  - {game.hunt: 1}\n  - {game: {hunt: 2, forage: 0}}\n"
    assert swept(tmp_path, listed, "seed=1,2") == [(1, 3, 1), (1, 3, 2), (2, 0, 1), (2, 0, 2)]


@pytest.mark.parametrize(
    ("section", "overrides", "says"),
    [
        ("  game.hunt: 3", [], "line 3: sweep.game.hunt: must be a list"),
        ("  game.hunt: {from: 0, to: 1, step: 0}", [], "must lead from"),
        ("  game.hunt: {from: 0, to: 1, step: 1e-20}", [], "100,000 settings"),
        ("  seed: [0]\n  game.hnut: [1, 2]", [], "line 4: game.hnut: unknown key"),
        ("  output: [a, b]", [], "cannot be swept"),
        ("", ["game.attack_probability=0.5,2"], "from 0 to 1, not 2"),
        ("", ["game.hunt=1,"], "empty value"),
        (
            "",
            [
                f"game.{key}={','.join(map(str, range(50)))}"
                for key in ("hunt", "forage", "waste_max")
            ],
            "125,000",
        ),
    ],
)
def test_a_bad_sweep_is_refused_before_it_starts(section, overrides, says, tmp_path):
    with pytest.raises(tn.InputError) as caught:
        swept(tmp_path, section, *overrides)
    assert says in str(caught.value)


@pytest.mark.renders
def test_rows_equal_trains_and_an_extension_computes_only_what_is_new(
    command, small, monkeypatch, tmp_path
):
    words = ["sweep", "train", "settlement", *small, "output=out"]
    assert command(*words, "game.waste_max=0,4").status == 0
    computed, run_cohort = [], batch.run_cohort

    def counted(folders, progress):
        rows = len(pd.read_csv("out/results.csv"))
        computed.extend((f.job.config.game.waste_max, f.job.config.seed, rows) for f in folders)
        return run_cohort(folders, progress)

    monkeypatch.setattr(batch, "run_cohort", counted)
    assert command(*words, "game.waste_max=4.0,0", "seed=1,0").status == 0
    assert computed == [(4, 1, 4), (0, 1, 4)]  # together, with the stored rows in the table

    table = pd.read_csv("out/results.csv")
    order = [[waste, seed, run] for waste in (4, 0) for seed in (1, 0) for run in (0, 1)]
    assert table[["game.waste_max", "seed", "run"]].to_numpy().tolist() == order
    alone = tn.evolve("settlement", *small, "game.waste_max=4", "seed=1").runs
    for row, run in zip(table[:2].itertuples(), alone, strict=True):
        assert (row.payoff, (row.ci95_low, row.ci95_high)) == (run.payoff.mean, run.payoff.ci95)
        assert (json.loads(row.norm), row.rules) == (run.norm.to_dict(), run.rules)
        assert row.share_hunter == run.role_shares["hunter"]
    sweep = tn.load("out")
    pd.testing.assert_frame_equal(pd.DataFrame(sweep.rows), table, check_like=True)
    assert sweep.plot().axes[0].get_title() == "Mean payoff"
    assert (tmp_path / "out/sweep.png").read_bytes().startswith(b"\x89PNG")

    other = command(*words, "game.waste_max=0,4", "game.hunt=7")
    assert (other.status, "game.hunt: 6.0 there, 7.0 here" in other.err) == (2, True)


def test_sweeping_the_number_of_runs_computes_each_run_once(command, small, tmp_path):
    assert (
        command("sweep", "train", "settlement", *small, "evolution.runs=1,2", "output=o").status
        == 0
    )
    table = pd.read_csv("o/results.csv")
    assert (table["run"].tolist(), table["payoff"][0]) == ([0, 0, 1], table["payoff"][1])
    assert len(list((tmp_path / "o/settings").iterdir())) == 1


def test_fixed_norms_are_compared_on_the_same_seeds(command, small):
    norms = "norm=null,{hunter: {forager: -2, cleaner: 0.5}}"
    ran = command("sweep", "evaluate", "settlement", *small, norms, "game.hunt=6,9", "output=out")
    assert "Differences in payoff" in ran.out
    row = pd.read_csv("out/differences.csv").iloc[1]
    norm = {"hunter": {"forager": -2, "cleaner": 0.5}}
    result = tn.evaluate("settlement", *small, "game.hunt=9", norm=norm)
    paired = stats.ttest_rel(result.best.samples, result.baseline.samples)
    assert (row["game.hunt"], json.loads(row["norm"]), row["minus"]) == (9, norm, "none")
    assert [row.ci95_low, row.ci95_high] == pytest.approx(list(paired.confidence_interval()))
    assert row.difference == pytest.approx(
        np.mean(result.best.samples) - result.baseline.payoff.mean
    )


def test_a_setting_that_fails_is_reported_and_the_others_go_on(command, shop):
    ran = command("sweep", "evaluate", shop, "game.bonus=1,13,2", "output=out")
    assert (ran.status, "game.bonus=13.0 failed" in ran.err) == (1, True)
    assert pd.read_csv("out/results.csv")["payoff"].tolist() == [3, 4]
    ((values, message),) = tn.load("out").failures
    assert (values, "ZeroDivisionError" in message) == ({"game.bonus": 13}, True)


def test_values_that_do_not_go_together_fail_their_setting_alone():
    first, second = settings_of("evaluate", "pasture", ["game.natural_growth=0.5,0.9"])
    assert first.job.config.game.natural_growth == 0.5
    assert "must be at most 1" in second.job.message


def test_users_text_is_no_formula_and_no_file_name(command, shop, tmp_path):
    mottos = "game.motto==1+1,1:30,../$x$ [/b],'@a,\"b\"'"
    ran = command("sweep", "evaluate", shop, mottos, "output=out")
    table = pd.read_csv("out/results.csv")
    assert table["game.motto"].tolist() == ["'=1+1", "1:30", "../$x$ [/b]", '\'@a,"b"']
    assert "share_=idler" in table
    assert "../$x$ [/b]" in ran.out
    assert all(path.name.isalnum() for path in (tmp_path / "out/settings").iterdir())


@pytest.mark.renders
def test_the_function_gives_the_commands_rows_in_memory_or_in_its_folder(
    command, shop, tmp_path, unchecked
):
    in_memory = tn.sweep("evaluate", shop, "seed=1,2", sweep={"game.bonus": np.arange(2)})
    assert [row["payoff"] for row in in_memory.rows] == [2, 2, 3, 3]
    assert list(tmp_path.iterdir()) == [shop.parent]
    stored = tn.sweep("evaluate", shop, "game.bonus=0,1", "seed=1,2", output=tmp_path / "out")
    assert stored.rows == in_memory.rows == tn.load("out").rows
    table = pd.read_csv("out/results.csv").drop(columns="fitness")
    pd.testing.assert_frame_equal(stored.to_pandas().drop(columns="fitness"), table)
    lifetimes = stored.to_pandas("lifetimes")
    assert lifetimes["seed_given"].tolist() == [1, 1, 2, 2] * 2
    assert lifetimes["seed"].tolist() == [s for _, one in stored.results for s in one.seeds()]
    assert (
        command("sweep", "evaluate", shop, "game.bonus=0,1", "seed=1,2", "output=out").status == 0
    )


def test_a_folder_refuses_code_that_it_cannot_store(tmp_path):
    class Mine(tn.Settlement):
        pass

    with pytest.raises(tn.InputError, match=r"given as game\.name; define it at the top of a file"):
        tn.sweep("evaluate", Mine(), "seed=1,2", output=tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_settings_that_share_their_parts_are_the_configs_that_stand_alone():
    words = ["game.name=settlement,pasture", "approach=norm,altruist", "grid.width=4,5"]
    words += ["learning.rate=0.1,0.2", "learning.window=${grid.width}"]
    for values, job in settings_of("evaluate", {}, words):
        alone = load_config({}, *(f"{key}={value}" for key, value in values.items()), words[-1])
        assert (job.config.keys, job.id) == (alone.keys, Job("evaluate", alone).id)


def test_a_count_may_be_logarithmic(tmp_path):
    section = "  learning.rate: {from: 0.01, to: 1, count: 3, log: true}\n"
    assert swept(tmp_path, section) == [(0.01,), (0.1,), (1,)]


def test_a_call_takes_a_word_that_lists_mappings_as_the_command_does(small):
    norms = "norm={hunter: {forager: -2}},null,{hunter: {cleaner: 1}}"
    found = tn.sweep("evaluate", "settlement", *small, norms)
    played = [result.best.norm.to_dict() for _, result in found.results]
    assert played == [{"hunter": {"forager": -2}}, {}, {"hunter": {"cleaner": 1}}]
