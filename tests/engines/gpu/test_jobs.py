"""Whole jobs on the stand-in: what they record, how they fill a GPU, and which one they take."""

import json
import threading

import pytest
import torch

import torchnorms as tn
from torchnorms.config.resolve import load_config
from torchnorms.engines import choice
from torchnorms.engines import driver as driving
from torchnorms.engines.gpu import engine
from torchnorms.engines.resources import checked_device
from torchnorms.engines.tensor import TensorEngine
from torchnorms.experiment.folders import run_folder
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.jobs import Job
from torchnorms.experiment.running import cluster, cohorts

SMALL = "grid.height=4", "grid.width=4", "learning.steps=4", "evaluation.replicates=3"


def test_a_folder_records_the_device_that_auto_gave_it(driver, command, tmp_path, monkeypatch):
    monkeypatch.setattr(choice, "GPU_WINS", 1)
    monkeypatch.setattr(run_folder.Folder, "write", lambda *_: None)
    monkeypatch.setattr(run_folder.Result, "plot", lambda self: None)
    monkeypatch.setattr(run_folder.TensorBoardLog, "close_with", lambda *_: None)
    ran = command("evaluate", "settlement", *SMALL, "threads=2", "output=run")
    assert "(on the fused engine, on cuda:0)" in ran.out
    (start,) = json.loads((tmp_path / "run/provenance.json").read_text())["starts"]
    assert (start["engine"], start["device"], tn.load("run").device) == ("fused", *["cuda:0"] * 2)


def test_a_result_has_no_device_if_none_was_stored(root):
    folder = root / "tests/experiment/format_1"
    assert (tn.load(folder / "finished").device, tn.load(folder / "farm").device) == (None, "cpu")


def test_a_job_that_goes_on_elsewhere_records_both_devices(driver):
    words = *SMALL, "evolution.runs=1", "evolution.budget=60"
    begun = JobState(Job("train", load_config("settlement", *words, "device=cuda:1")))
    begun.step()
    state = JobState(Job("train", load_config("settlement", *words, "device=cpu")), begun.saved())
    cohorts.advance([state])
    right = tn.evolve("settlement", *words, "device=cpu")
    assert (state.result().device, right.device) == ("cpu, cuda:1", "cpu")
    assert state.result().runs == right.runs


def test_a_job_records_the_engine_that_it_got_after_a_failed_trial(driver, monkeypatch):
    def on_the_cpu(piece, *rest):
        setup = choice.replace(piece.setup, device=torch.device("cpu"))
        return TensorEngine(piece._replace(setup=setup), *rest)

    driver.fails = "cuModuleLoadData"
    monkeypatch.setitem(driving.TORCH_ENGINES, "tensor", on_the_cpu)
    sweep = tn.sweep("evaluate", "settlement", *SMALL, "device=cuda", "game.hunt=5,6")
    assert {(one.engine, one.device) for _, one in sweep.results} == {("tensor", "cuda:0")}
    assert "It ran on cuda:0." in str(sweep)


def test_auto_keeps_to_the_cpu_if_torch_cannot_start_the_gpu(driver, monkeypatch, caplog):
    def forked():
        raise RuntimeError("Cannot re-initialize CUDA in forked subprocess.")

    monkeypatch.setattr(choice, "GPU_WINS", 1)
    monkeypatch.setattr(torch.cuda, "current_device", forked)
    assert tn.evaluate("settlement", *SMALL, "threads=2").device == "cpu"
    assert "not the GPU: Cannot re-initialize CUDA in forked subprocess." in caplog.text


def test_the_papers_81_mutation_settings_share_each_launch(driver, monkeypatch):
    def jobs(device):
        words = "evolution.strategy=paper", "evolution.runs=30", f"device={device}"
        return [Job("train", load_config("settlement", *words))] * 81

    assert [len(one) for one in cohorts.cohorts(jobs("cpu"))] == [18] * 4 + [9]
    (cohort,) = cohorts.cohorts(jobs("cuda"))
    blocks = []
    monkeypatch.setattr(choice, "fused_fault", lambda setup: None)
    monkeypatch.setattr(engine.GpuEngine, "_launch", lambda _, v, a: blocks.append(a["blocks"]))
    assert not cohorts.step_together(list(map(JobState, cohort[:3])))
    assert set(blocks) == {-(-3 * 30 * 15 // 32)}


@pytest.mark.parametrize(
    ("node", "threads", "gpus"),
    [("abcd", 1, [0, 1, 0, 1]), ("a", 2, [0, 1]), ("ab", 2, [0, 0, 1, 1])],
)
def test_a_nodes_workers_spread_over_its_gpus(driver, monkeypatch, node, threads, gpus):
    distributed = pytest.importorskip("distributed")
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    here, taken = [f"tcp://node2:{ord(name)}0" for name in node.upper()], []

    def task():
        for _ in range(2):
            with cluster._on_own_gpu(["tcp://node1:5", *here]):
                taken.append(checked_device("cuda").index)
                assert checked_device("cuda:1").index == 1

    for address in here:
        worker = type("Worker", (), {"address": address})
        monkeypatch.setattr(distributed, "get_worker", lambda worker=worker: worker)
        monkeypatch.setattr(cluster, "_THREAD_NUMBERS", iter(range(threads)))
        for _ in range(threads):
            (thread := threading.Thread(target=task)).start(), thread.join()
    assert taken[::2] == taken[1::2] == gpus


def test_workers_that_see_the_gpus_in_other_orders_still_take_one_each(driver, monkeypatch):
    pytest.importorskip("distributed")
    workers, taken = ["tcp://node:1", "tcp://node:2"], set()
    for address, visible in zip(workers, ["4,7", "7,4"], strict=True):
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
        taken.add(visible.split(",")[cluster._gpu_for(address, workers, 0)])
    assert taken == {"4", "7"}
