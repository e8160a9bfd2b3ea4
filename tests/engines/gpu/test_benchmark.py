"""`benchmark --device cuda`, on the stand-in."""

import json

import pytest

from torchnorms.benchmark import cases, gpu, measuring, report, timing
from torchnorms.benchmark.cases import Case
from torchnorms.engines import choice
from torchnorms.engines.gpu.engine import GpuEngine
from torchnorms.files import storage

SMALL = "grid.height=4", "grid.width=4", "learning.steps=4", "evaluation.replicates=3"


@pytest.fixture
def benchmark(driver, command, tmp_path, monkeypatch):
    few = [Case("norms", "settlement", device=name, norms=2, side=3) for name in ("cpu", "cuda:0")]
    monkeypatch.setattr(cases, "plan", lambda devices: few)
    for name, value in {"SECONDS": 0, "GPU_SECONDS": 0, "REPEATS": 1}.items():
        monkeypatch.setattr(timing, name, value)
    smaller = {
        "ENGINES": ["fused"],  # torch's own operations need a real GPU
        "GAMES": {"settlement": cases.GAMES["settlement"]},
        "COMPARED": {"fused": (3, 2, 5)},
        "JOBS": {
            "train": ["train", *SMALL, "evolution.runs=1", "evolution.budget=60"],
            "phase map": [*gpu.JOBS["phase map"][:2], *SMALL, "game.hunt=5,6"],
        },
    }
    for name, value in smaller.items():
        monkeypatch.setattr(gpu, name, value)
    monkeypatch.setattr(report, "figure", lambda found: None)
    monkeypatch.setattr(storage, "write_figure", lambda *_: None)

    def run():
        ran = command("benchmark", "--device", "cuda", "--output", "out")
        return ran, json.loads((tmp_path / "out/benchmark.json").read_text())

    return run


def test_a_right_gpu_is_compared_and_timed(benchmark):
    ran, found = benchmark()
    assert ran.status == 0 and ran.out.endswith("The GPU passed.\n")
    assert list(found) == ["format", "hardware", "compile_seconds", "cases", "winners", "gpu"]
    assert [row["device"] for row in found["cases"]] == ["cpu", "cuda:0"]
    own = found["gpu"]
    assert [(job["job"], job["equal"], job["gpu"]["share_done"]) for job in own["jobs"]] == [
        ("train", True, 1),
        ("phase map", True, 1),
    ]
    assert own["versions"]["driver's CUDA"] == "12.8" and list(own["wins_from"]) == ["settlement"]


def test_a_gpu_that_is_wrong_after_its_trial_is_reported_and_not_timed(benchmark, monkeypatch):
    monkeypatch.setattr(choice, "fused_fault", lambda setup: None)
    monkeypatch.setattr(GpuEngine, "_launch", lambda *_: None)
    ran, found = benchmark()
    assert ran.status == 1 and "fused engine: its agent_payoff differs from the CPU's" in ran.out
    assert [row["device"] for row in found["cases"]] == ["cpu"] and not found["gpu"]["jobs"]


def test_an_error_loses_no_other_measurement_and_a_slow_job_is_stopped(benchmark, monkeypatch):
    monkeypatch.setitem(gpu.JOBS, "phase map", ["evaluate", "game.hunt=many"])
    monkeypatch.setattr(gpu, "JOB_SECONDS", 0)
    ran, found = benchmark()
    assert (
        ran.status == 1 and "phase map: game.hunt: must be" in ran.out and len(found["cases"]) == 2
    )
    (train,) = found["gpu"]["jobs"]
    assert train["equal"] is None and train["gpu"]["share_done"] < 1


def test_nothing_is_begun_when_time_is_up(benchmark, monkeypatch):
    monkeypatch.setattr(measuring, "SECONDS", 0)
    ran, found = benchmark()
    assert ran.status == 0 and "Time ran out before the last 4 measurements." in ran.out
    assert found["gpu"]["equality"][0]["equal"] and not found["cases"]
