import json
import os
import subprocess
import sys

import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.plugins.text.text_plugin import text_array_to_html
from tensorboard.util.tensor_util import make_ndarray

import torchnorms as tn
from torchnorms.experiment.tensorboard.events import EventFile


@pytest.mark.renders
def test_train_finds_the_papers_one_rule_and_tells_of_it(command, tmp_path):
    sizes = "evolution.runs=2", "evolution.budget=600", "evaluation.replicates=8"
    ran = command("train", "settlement_1", *sizes)
    (folder,) = (tmp_path / "runs").iterdir()
    assert (ran.status, folder.name.startswith("settlement_1-20")) == (0, True)
    stored = json.loads((folder / "result.json").read_text())
    assert (stored["format"], stored["engine"], len(stored["runs"])) == (1, "fused", 2)
    for run in stored["runs"]:
        assert (run["rules"], run["payoff"]["n"], run["lifetimes"] <= 600) == (1, 8, True)
        assert run["payoff"]["mean"] == pytest.approx(6, abs=0.01)
        assert run["path"][-1]["norm"] == run["norm"]
    assert [entry["rules"] for entry in stored["front"]][:2] == [0, 1]

    result = tn.load(folder)
    assert result.to_json() == stored
    assert result.best.norm.pattern in ("hunter-forager", "forager+hunter")
    expected = [
        "train 100%",
        result.best.norm.sentences()[0],
        "6.00 (95% interval",
        f"Learners with no norm: {result.baseline.payoff}",
        "of 2 runs agree on who pays whom",
        f"tensorboard --logdir runs{os.sep}{folder.name}",
    ]
    assert [text for text in expected if text not in ran.out] == []

    events = EventAccumulator(str(folder)).Reload()
    tags = events.Tags()
    curves = {
        f"{a}/{b}" for a in ("fitness", "payoff", "rules") for b in ("best", "median", "spread")
    }
    assert curves | {"throughput/lifetimes_per_second"} <= set(tags["scalars"])
    assert events.Scalars("fitness/best")[-1].value == pytest.approx(5.8, abs=0.01)
    pictures = {"norm/heat_map", "lifetime/roles", "lifetime/learning_curve", "front/plot"}
    assert set(tags["images"]) == pictures
    assert "norm/sentences/text_summary" in tags["tensors"]
    assert "_hparams_/session_start_info" in events.PluginTagToContent("hparams")

    for reference in folder, folder / "result.json":
        assert tn.Norm(tn.Settlement.roles, reference) == result.best.norm
    assert tn.simulate(tn.Settlement(0, 0), [folder]).payoff.item() == pytest.approx(6, abs=0.1)
    assert command("evaluate", "settlement_1", *sizes, f"norm={folder}", "output=again").status == 0
    assert tn.load("again").best.payoff == result.best.payoff
    assert "is for the roles" in command("evaluate", "pasture", f"norm={folder}").err


@pytest.mark.parametrize(
    ("words", "says"),
    [
        ("train lost.yaml", "there is no file lost.yaml"),
        ("train my.py:Shop", "settlement game.name=my.py:Shop"),
        ("train settlment", "did you mean 'settlement'"),
        ("train settlement game.wastemax=1", "game.wastemax: unknown key"),
        ("evaluate settlement norm.hunter.fisher=1", "allowed: cleaner, forager, hunter, soldier"),
        ("train pasture game.worker_growth=0.9", "game.worker_growth: natural_growth + worker_g"),
        ("train settlement evolution.strategy=paper evolution.budget=3", "evolution.budget"),
        ("train settlement evolution.runs=1e5 evaluation.replicates=1e7", "GB of memory"),
        ("sweep train settlement device=tpu seed=1,2", "device: must be auto, cpu"),
        pytest.param(
            "train settlement device=cuda",
            "device: cuda needs a GPU",
            marks=pytest.mark.skipif(torch.cuda.is_available(), reason="there is a GPU"),
        ),
    ],
)
def test_bad_input_gets_one_message_before_anything_is_written(words, says, command, tmp_path):
    ran = command(*words.split())
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert says in ran.err
    assert not list(tmp_path.iterdir())


def test_a_users_text_stays_text_in_tensorboard(tmp_path):
    events = EventFile(tmp_path, 0)
    events.text(0, "norm", "<b>x</b> ```\n``` [a](b) *y*")
    events.flush()
    (event,) = EventAccumulator(str(tmp_path)).Reload().Tensors("norm/text_summary")
    page = text_array_to_html(make_ndarray(event.tensor_proto), enable_markdown=True)
    assert "&lt;b&gt;x&lt;/b&gt; ```\n``` [a](b) *y*" in page


def test_help_imports_nothing_heavy(root):
    code = (
        "import importlib, sys, torchnorms.__main__ as m\n"
        "for name in m.COMMANDS: importlib.import_module('torchnorms.' + name)\n"
        "print(sorted({'torch', 'llvmlite', 'matplotlib', 'scipy'} & set(sys.modules)))"
    )
    ran = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True)
    assert ran.stdout == "[]\n", ran.stderr


def test_evaluate_stays_a_function_after_its_command_was_imported():
    import torchnorms.evaluate  # noqa: F401

    assert callable(tn.evaluate)
    assert all(getattr(tn, name).__name__ == name for name in tn.__all__)
