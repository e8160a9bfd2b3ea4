"""A GPU that torch counts and cannot use, and one that is not needed. `torch.cuda` is mocked."""

import json
import shutil
import subprocess
import tomllib

import pytest
import torch

import torchnorms as tn
from torchnorms.benchmark import cases
from torchnorms.engines import choice, notices

OLD_DRIVER = "The NVIDIA driver on your system is too old (found version 12020)"
NO_KERNEL = "CUDA error: no kernel image is available for execution on the device"
SMALL = "learning.steps=4", "evaluation.replicates=2", "evolution.runs=1", "evolution.budget=60"


@pytest.fixture(params=[OLD_DRIVER, NO_KERNEL])
def cause(request, monkeypatch):
    def fail(*_, **__):
        raise RuntimeError(f"{request.param}\nMore advice from torch.")

    ones = torch.ones
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: request.param == NO_KERNEL)
    monkeypatch.setattr(
        torch.cuda, "current_device", fail if request.param == OLD_DRIVER else lambda: 0
    )
    monkeypatch.setattr(
        torch, "ones", lambda *a, **k: (fail if "cuda" in str(k.get("device")) else ones)(*a, **k)
    )
    notices.notice.cache_clear()
    return request.param


@pytest.mark.parametrize("device", ["cuda", "cuda:0"])
def test_it_is_refused_in_one_line(cause, device, command, tmp_path):
    ran = command("train", "settlement", f"device={device}", "output=out")
    assert ran.status == 2 and ran.err.count("\n") == 1 and cause in ran.err
    assert not (tmp_path / "out").exists()


def test_auto_says_why_it_stays_on_the_cpu(cause, monkeypatch, caplog):
    monkeypatch.setattr(choice, "GPU_WINS", 1)
    lives = tn.simulate(tn.Settlement(), [None], learning=tn.Learning(steps=2), threads=1)
    assert lives.device == "cpu" and cause in caplog.text


def test_the_benchmark_stores_the_cause(cause, command, tmp_path, monkeypatch):
    ran = command("benchmark", "--device", "cuda", "--output", "out")
    assert ran.status == 2 and ran.err.count("\n") == 1 and cause in ran.err
    gpu = json.loads((tmp_path / "out/benchmark.json").read_text())["gpu"]
    assert gpu["passed"] is False and cause in gpu["failures"][0]["error"]

    monkeypatch.setattr(cases, "plan", lambda devices: [])
    ran = command("benchmark", "--output", "out")
    assert ran.status == 0 and "Measuring the CPU alone" in ran.err and cause in ran.err


def test_a_small_job_does_not_start_cuda(monkeypatch):
    started = []
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    for name in "is_available", "current_device", "_lazy_init":
        monkeypatch.setattr(torch.cuda, name, lambda name=name: started.append(name))
    assert len(tn.sweep("train", "settlement", "game.hunt=5,6", *SMALL).rows) == 2
    assert not started


def test_installing_keeps_any_build_of_torch_and_works_on_a_mac(root):
    pins = (root / "constraints.txt").read_text("utf-8").splitlines()
    assert not [pin for pin in pins if pin.startswith(("cuda", "nvidia", "triton"))]
    project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]
    assert all("!= 'darwin'" in one for one in project["optional-dependencies"]["cuda"])


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize("fails", ["torchnorms.benchmark", "pytest", "nothing"])
def test_gpu_check_installs_nothing_and_does_both_parts(fails, root, tmp_path):
    (tmp_path / "python.sh").write_text(f'echo "$2"; test "$2" != {fails}')
    words = ["make", "-s", "-f", root / "Makefile", "gpu-check", "PYTHON=sh python.sh"]
    ran = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert ran.stdout.split() == ["torchnorms.benchmark", "pytest"]
    assert (ran.returncode == 0) == (fails == "nothing")
