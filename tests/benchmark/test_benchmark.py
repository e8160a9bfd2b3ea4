import json

import numpy as np
import pytest
import torch

from torchnorms.benchmark import cases, report, timing
from torchnorms.benchmark.cases import Case


@pytest.fixture
def brief(monkeypatch):
    few = [Case("norms", "pasture", engine, norms=2, side=3) for engine in ("fused", "plain")]
    monkeypatch.setattr(cases, "plan", lambda devices: few)
    monkeypatch.setattr(timing, "SECONDS", 0.002)


@pytest.mark.renders
def test_the_command_prints_a_table_and_writes_json_and_a_plot(command, brief, tmp_path):
    ran = command("benchmark", "--device", "cpu")
    (folder,) = (tmp_path / "runs").iterdir()
    found = json.loads((folder / "benchmark.json").read_text())
    assert ran.status == 0 and found["format"] == 1
    assert (folder / "benchmark.png").read_bytes().startswith(b"\x89PNG")
    assert found["hardware"]["cpu"] in ran.out
    assert f"pasture: {found['winners'][0]['engine']} on cpu at 2 norms" in ran.out
    for row, engine in zip(found["cases"], ["fused", "plain"], strict=True):
        rate = row["agent_steps_per_second"]
        assert row["engine"] == engine and 0 < rate["low"] <= rate["median"] <= rate["high"]


def test_with_json_nothing_else_is_printed(command, brief, tmp_path):
    ran = command("benchmark", "--device", "cpu", "--json", "--output", "my figures")
    assert json.loads(ran.out) == json.loads((tmp_path / "my figures/benchmark.json").read_text())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--device", "cuda:99"], "device: cuda:99 needs a GPU"),
        (["--device", "abacus"], "device: must be auto, cpu, cuda or cuda:N"),
        (["--output", "a file/below"], "cannot write a file"),
    ],
)
def test_bad_input_is_refused_before_any_work(command, tmp_path, words, message):
    (tmp_path / "a file").touch()
    ran = command("benchmark", *words)
    assert ran.status == 2 and message in ran.err and not ran.out
    assert [path.name for path in tmp_path.iterdir()] == ["a file"]


def test_a_users_file_of_our_name_is_not_overwritten(command, tmp_path):
    (tmp_path / "benchmark.json").write_text("{}")
    assert "holds benchmark.json" in command("benchmark", "--output", ".").err


def test_the_plan_varies_every_dimension(monkeypatch):
    monkeypatch.setattr(cases, "usable_threads", lambda: 8)
    planned = cases.plan([torch.device("cpu"), torch.device("cuda:1")])
    assert len(set(planned)) == len(planned)
    on_gpu = {(case.game, case.engine) for case in planned if case.device == "cuda:1"}
    assert on_gpu == {(game, e) for game in ("settlement", "pasture") for e in ("fused", "tensor")}
    assert {case.threads for case in planned} == {1, 2, 4, 8}
    assert {case.side for case in planned} == {10, 32, 100}
    assert max(case.norms for case in planned if case.engine == "fused") == 65536


def test_the_pasture_that_is_timed_stays_alive():
    assert Case("norms", "pasture", norms=16, seeds=4).play().payoff.min() > 4


@pytest.fixture
def two_seconds_a_play(monkeypatch):
    """A clock that moves only while lifetimes are played."""
    play, now = Case.play, [10.0]

    def slow_play(*arguments):
        now[0] += 2
        return play(*arguments)

    monkeypatch.setattr(Case, "play", slow_play)
    monkeypatch.setattr(timing, "_now", lambda device: now[0])


def test_a_rate_counts_every_agent_step_once(two_seconds_a_play):
    case = Case("norms", "pasture", "plain", norms=3, seeds=2, side=4)
    assert timing.rate(case, steps=5) == 240  # 6 groups of 16 agents play 5 steps in 2 seconds


def test_peak_memory_sees_what_is_freed_again():
    assert 75e6 < timing.peak_bytes(lambda: np.sort(np.ones(5_000_000)).std()) < 100e6


@pytest.mark.parametrize(
    ("on_gpu", "size"), [([1, 2, 6, 7], 100), ([6, 2, 4, 7], 1000), ([6, 6, 6, 5], None)]
)
def test_the_gpu_wins_from_where_it_never_loses_again(on_gpu, size):
    rows = [
        {"varied": "norms", "game": "g", "engine": "fused", "device": device, "norms": 10**power}
        | {report.RATE: {"median": rate}}
        for device, rates in {"cpu": [5] * 5, "cuda:0": on_gpu}.items()
        for power, rate in enumerate(rates)
    ]
    assert report.gpu_wins_from(rows) == {"g": size}


def test_winners_are_given_by_stretches_of_batch_sizes():
    speeds = {("fused", "cpu"): [9, 90, 99, 99], ("tensor", "cuda"): [1, 10, 100, 1000]}
    rows = [
        {"varied": varied, "game": "g", "engine": engine, "device": device, "norms": 10**power}
        | {report.RATE: {"median": rate if varied == "norms" else 1e9 / rate}}
        for (engine, device), rates in speeds.items()
        for power, rate in enumerate(rates)
        for varied in ("norms", "grid")
    ]
    assert report.winners(rows) == [
        {"game": "g", "engine": "fused", "device": "cpu", "norms": [1, 10]},
        {"game": "g", "engine": "tensor", "device": "cuda", "norms": [100, 1000]},
    ]
