from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import torchnorms as tn
from torchnorms.experiment.sweep import points
from torchnorms.experiment.sweep.design import Design, Range, Sampling
from torchnorms.experiment.sweep.settings import settings_of

pytestmark = pytest.mark.usefixtures("unchecked")
RANGES = "game.bonus: {from: 0, to: 9}, learning.rate: {from: 0.01, to: 1, log: true}"


def sobol(samples):
    return f"sweep={{design: {{name: sobol, samples: {samples}}}, {RANGES}}}"


def test_a_latin_hypercube_has_one_point_in_each_slice_of_every_range():
    ranges = {"a": Range(-2, 10), "b": Range(0.001, 1000, log=True), "c": Range(3, 6, whole=True)}
    drawn = pd.DataFrame(Design(Sampling(samples=12), ranges).points())
    assert sorted(np.floor(drawn["a"])) == list(range(-2, 10))
    assert sorted(np.floor(2 * np.log10(drawn["b"]))) == list(range(-6, 6))
    assert Counter(drawn["c"].tolist()) == {3: 3, 4: 3, 5: 3, 6: 3}
    assert not drawn.equals(pd.DataFrame(Design(Sampling(samples=12, seed=1), ranges).points()))


def test_indices_are_those_of_ishigamis_function_and_repeat():
    design = Design(Sampling("sobol", 1024), dict.fromkeys("xyz", Range(-np.pi, np.pi)))
    x, y, z = pd.DataFrame(design.points()).to_numpy().T
    outcomes = np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)
    rows = design.indices(outcomes)
    found = pd.DataFrame(rows)
    for kind, exact in ("first_order", [0.314, 0.442, 0]), ("total", [0.558, 0.442, 0.244]):
        assert found[kind].tolist() == pytest.approx(exact, abs=0.04)
        low, high = found[f"{kind}_low"], found[f"{kind}_high"]
        assert ((low < exact) & (exact < high) & (high - low < 0.3)).all()
    assert design.indices(outcomes) == rows
    assert design.indices(0 * outcomes) == []


@pytest.mark.parametrize(
    ("section", "says"),
    [
        ("{design: sobol, game.hunt: {from: 0, to: 1}}", "sobol needs 2 to 100 keys"),
        ("{design: halton, game.hunt: {from: 0, to: 1}}", "allowed: latin_hypercube, sobol"),
        ("{design: {name: sobol, samples: 100}}", "power of 2, such as 64 or 128"),
        ("{design: {points: 8}}", "unknown key 'points'"),
        ("{design: {}, game.hunt: {from: 0, to: 1, log: true}}", "hunt.from: must be above 0"),
        ("{design: {}, game.hunt: {from: 2, to: 1}}", "hunt.to: must be above"),
        ("{design: {}, game.hunt: {from: a, to: 1}}", "hunt.from: must be a number"),
        ("{design: {}, game.hunt: {from: 0, to: 1, lgo: true}}", "perhaps `log` or `whole`"),
        ("{design: {}, game.hunt: {from: 0, to: 1.5, whole: true}}", "ends are whole"),
        ("{design: {}, learning.rate: {from: 0, to: 1.00001}}", "from 0 to 1, not 1.00001"),
        ("{design: {}, grid.width: {from: 4, to: 9}}", "add `whole: true`"),
        ("{game.hunt: {from: 0, to: 1}}", "needs a `design`"),
        (sobol(65536).removeprefix("sweep="), "100,000 settings, and this has 262,144"),
    ],
)
def test_a_bad_design_is_refused(section, says):
    with pytest.raises(tn.InputError) as caught:
        settings_of("evaluate", "settlement", [f"sweep={section}"])
    assert says in str(caught.value)


def test_a_design_keeps_tables_resumes_and_grows(command, shop, monkeypatch, contents):
    computed, run_in_memory = [], points.run_in_memory

    def counted(jobs, progress):
        for end in run_in_memory(jobs):
            computed.append(end[0].id)
            yield end
            if len(computed) == 5:
                raise KeyboardInterrupt

    monkeypatch.setattr(points, "run_in_memory", counted)
    words = "sweep", "evaluate", shop, "output=out"
    assert command(*words, sobol(2)).status == 130
    assert len(tn.load("out").rows) == len(pd.read_csv("out/results.csv")) == 5
    assert command(*words, sobol(4)).status == 0
    assert len(computed) == len(set(computed)) == 16 and not Path("out/settings").exists()

    table, stored = pd.read_csv("out/results.csv"), tn.load("out")
    assert table["payoff"].tolist() == pytest.approx((2 + table["game.bonus"]).tolist())
    in_memory = tn.sweep("evaluate", shop, sobol(4))
    assert (stored.rows, stored.indices) == (in_memory.rows, in_memory.indices)
    totals = pd.read_csv("out/indices.csv").set_index("key")["total"]
    assert totals["learning.rate"] == 0 < totals["game.bonus"]
    values, result = stored.results[-1]
    assert result.config.game.bonus == values["game.bonus"]
    assert result.replay().payoff[0].tolist() == result.best.samples

    before = contents(Path("out"))
    assert (command(*words, sobol(4)).status, contents(Path("out"))) == (0, before)
    part = min(Path("out/points").glob("*.json"), key=lambda path: path.stat().st_size)
    part.write_text(part.read_text().replace('"rules": 0', '"rules": 1'))
    assert "checksum does not match" in command(*words, sobol(4)).err
    part.unlink()
    assert (command(*words, sobol(4)).status, len(computed)) == (0, 21)
    assert pd.read_csv("out/results.csv").equals(table)


def test_each_listed_value_has_its_own_indices_unless_a_point_failed(shop):
    design = "sweep={design: {name: sobol, samples: 2}, learning.rate: {from: 0, to: 1}, "
    design += "learning.initial_value: {from: 0, to: 1}, game.bonus: [1, 13]}"
    assert tn.sweep("evaluate", shop, design).indices == []
    sweep = tn.sweep("evaluate", shop, sobol(2), "seed=3,4")
    assert [(row["seed"], row["key"]) for row in sweep.indices] == [
        (seed, key) for seed in (3, 4) for key in ("game.bonus", "learning.rate")
    ]
    assert [axes.get_title()[-6:] for axes in sweep.plot().axes] == ["seed=3", "seed=4"]


@pytest.mark.renders
def test_searches_over_a_design_leave_no_folders(command, small):
    design = "sweep={design: {samples: 2}, game.hunt: {from: 5, to: 7}}"
    assert command("sweep", "train", "settlement", *small, design, "output=out").status == 0
    assert [path.name for path in Path("out").iterdir() if path.is_dir()] == ["points"]
    values, result = tn.load("out").results[1]
    assert result.runs == tn.evolve("settlement", *small, game={"hunt": values["game.hunt"]}).runs


def test_an_outcome_that_varies_by_rounding_alone_has_no_indices():
    """Nobody learns and a gift only moves payoff, so the gain over no norm is 0 at every point."""
    words = "learning.rate=0", "learning.steps=20", "game.attack_probability=0"
    ranges = {"game.forage": {"from": 2, "to": 4}, "game.hunt": {"from": 4, "to": 8}}
    sweep = tn.sweep(
        "evaluate",
        "settlement",
        *words,
        "norm.forager.cleaner=0.1",
        "evaluation.replicates=2",
        sweep={"design": {"name": "sobol", "samples": 8}, **ranges},
    )
    assert len({row["payoff"] - row["payoff_without_norm"] for row in sweep.rows}) > 1
    assert {row["of"] for row in sweep.indices} == {"payoff"}
