"""Results in folders that a program asks for, and in pickles."""

import importlib
import pickle
import subprocess
import sys
import tracemalloc
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import torchnorms as tn
from torchnorms.experiment.job_state import JobState

NORM = {"hunter": {"forager": -2}}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def imported(shop, monkeypatch):
    monkeypatch.syspath_prepend(shop.parent)
    yield importlib.import_module("shop")
    del sys.modules["shop"], sys.modules["wages"]


def test_a_search_with_an_output_is_the_one_in_memory_and_resumes(small, monkeypatch):
    graph = nx.relabel_nodes(nx.path_graph(5), dict(enumerate(["e", (1, 2), 3, "a", "b"])))
    keys = {"topology": tn.Network(graph), "sanctioning": {"non_enforcers": [1, 0, 0, 0, 0]}}
    words, steps, step = small[:4], [], JobState.stepping
    right = tn.evolve("settlement", *words, **keys)

    def interrupted(state):
        steps.append(state)
        if len(steps) == 5:
            raise KeyboardInterrupt
        return step(state)

    monkeypatch.setattr(JobState, "stepping", interrupted)
    monkeypatch.setattr("torchnorms.experiment.running.runner.CHECKPOINT_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt):
        tn.evolve("settlement", *words, **keys, output="out")
    assert tn.evolve("settlement", *words, **keys, output="out").runs == right.runs
    assert steps[5].run_batch.runs[0].path[0].generation == 0 and len(set(steps)) == 2
    taken = len(steps)
    assert tn.evolve("out", output="out").runs == right.runs and len(steps) == taken
    assert tn.load("out").config.topology.nodes == ["e", "(1, 2)", 3, "a", "b"]
    assert tn.load("out").replay().payoff[0].tolist() == right.best.samples


def test_an_imported_class_is_stored_as_the_command_stores_it(imported, shop, command):
    assert tn.evaluate(shop, game=imported.Shop(bonus=1), output="out").best.payoff.mean == 3
    assert "is finished" in command("evaluate", shop, "game.bonus=1", "output=out").out
    again = tn.evaluate(tn.load("out").config, output="copy")
    assert Path("copy/job.json").read_text() == Path("out/job.json").read_text()
    assert again.best.payoff.mean == 3


def test_an_imported_class_that_is_not_what_its_file_says_is_refused(imported, shop, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(imported, "WAGE", 5)
        with pytest.raises(tn.InputError, match=r"WAGE in .*shop\.py is not what that file now"):
            tn.evaluate(imported.Shop(), output="out")
    file = shop.with_name("shop.py")
    file.write_text(file.read_text().replace("field + WAGE", "field + 2 * WAGE"))
    with pytest.raises(tn.InputError, match=r"Shop\.earn in "):
        tn.evaluate(imported.Shop(), output="out")


@pytest.mark.long
def test_every_kind_of_result_can_be_pickled_for_another_process(shop, small, root):
    own = tn.evaluate(shop, "record=payoff", norm={"Clerk": {"Clerk": 1}}, output="out")
    results = [
        own,
        tn.load("out"),
        tn.evaluate(shop, topology=tn.Network(nx.path_graph(3))),
        tn.sweep("evaluate", shop, "game.bonus=0,1"),
        tn.invade("settlement", *small, "rivals.interval=5", norms=[NORM, None]),
        tn.explain(own),
        own.replay(),
        tn.evaluate(shop, evolution={"objective": lambda lives: lives.payoff}),
    ]
    Path("results.pickle").write_bytes(pickle.dumps(results))
    Path("printed.txt").write_text(str([str(one) for one in results]), "utf-8")
    for file in shop.parent.glob("*.py"):
        file.unlink()
    script = """
import pickle, pathlib, torchnorms as tn
results = pickle.loads(pathlib.Path("results.pickle").read_bytes())
assert str([str(one) for one in results]) == pathlib.Path("printed.txt").read_text("utf-8")
print([one.replay().payoff.mean().item() for one in (*results[:3], results[3].results[1][1])])
print(len(results[0].to_pandas("history")))
try:
    results[-1].config
except tn.InputError as error:
    print(error)
"""
    ran = subprocess.run(
        [sys.executable, "-c", f"import sys; sys.path.insert(0, {str(root)!r})" + script],
        capture_output=True,
        text=True,
    )
    assert ran.stdout.startswith("[2.0, 2.0, 2.0, 3.0]\n24\nthis result was pickled without"), ran


@pytest.mark.parametrize("swept", [[], ["game.hunt=5,7", "norm=null,{hunter: {hunter: 1}}"]])
def test_histories_are_read_back(swept, small):
    record = "record=payoff,role_counts,sanctions,norm_shares,roles,values,held,transfers"
    words = "settlement", *small, record, "every=20", "rivals.shares=0.2", *swept
    run = (lambda *a, **k: tn.sweep("evaluate", *a, **k)) if swept else tn.evaluate
    made, loaded = run(*words, output="out"), tn.load("out")
    for table in "history", "cell_history", "edge_history":
        found, right = loaded.to_pandas(table), made.to_pandas(table)
        pd.testing.assert_frame_equal(found, right, check_dtype=False, check_exact=True)
    result = loaded.results[1][1] if swept else loaded
    assert len(result.plot(["role_counts", "roles"]).axes) == 4
    file = Path("out/history.csv")
    file.write_text(file.read_text()[:-900])
    with pytest.raises(tn.InputError, match=r"history\.csv is damaged"):
        tn.load("out").to_pandas("history")


def test_a_releases_histories_are_read_back(root):
    result = tn.load(root / "tests/experiment/format_1/farm")
    stored = pd.read_csv(root / "tests/experiment/format_1/farm/history.csv")
    pd.testing.assert_frame_equal(result.to_pandas("history"), stored)


def test_recording_takes_few_bytes_for_each_number(small, monkeypatch):
    monkeypatch.setattr("torchnorms.experiment.recording.NUMBERS_AT_ONCE", 2**10)
    monkeypatch.setattr(
        tn.Result, "plot", lambda *_: pytest.importorskip("matplotlib.figure").Figure()
    )
    words = "settlement", *small, "evaluation.replicates=64", "record=agent_payoff"
    tn.evaluate(*words, "every=40", output="out")
    tracemalloc.start()
    tn.evaluate(*words, output="out")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 40 * (64 * 40 * 25)


def test_the_parts_of_a_lifetime_join_in_one_figure():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    axes, state = figure.subplots(), None
    for _ in range(2):
        options = {"learning": tn.Learning(steps=20), "record": ["payoff"], "every": 10}
        lives = tn.simulate(tn.Settlement(), [None, NORM], start=state, **options)
        state = lives.state
        lives.plot("payoff", axes)
    first, _, second, _ = (line.get_xydata().tolist() for line in axes.lines)
    assert second[0] == first[-1] and [step for step, _ in second] == [20, 30, 40]
    assert len(axes.get_legend().get_texts()) == 2


def test_figures_name_settings_by_what_differs(small):
    Path("norms").mkdir()
    for name in "mild", "harsh":
        Path(f"norms/{name}.yaml").write_text(f"hunter: {{forager: -{len(name)}}}")
    learners = {"learning": [tn.Learning(steps=9), tn.Softmax(steps=9)]}
    sweep = tn.sweep(
        "evaluate", "settlement", "norm=norms/mild.yaml,norms/harsh.yaml", sweep=learners
    )
    axes = sweep.plot("payoff").axes[0]
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["mild", "harsh"]
    assert [text.get_text() for text in axes.get_xticklabels() + axes.get_yticklabels()][-2:] == [
        "values",
        "softmax, 0.2",
    ]
