"""The fused engine on a GPU. Each comparison runs on a stand-in, and on a real one if there is."""

import inspect
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch

import torchnorms as tn
from tests.compiler.random_games import random_setting
from tests.engines.cases import EVERYTHING, assert_same, random_norms, uneven_network
from tests.engines.test_clauses import HISTORIES, random_case
from tests.engines.test_users_code import Ageing, Fading
from tests.model.test_world import RECORD, Counting, Farm
from torchnorms.engines import batching, choice
from torchnorms.engines.gpu import engine, launching, trial

GRID = tn.Torus(4, 4)


@pytest.fixture(params=["stand-in", pytest.param("real", marks=pytest.mark.cuda)])
def gpu(request):
    if request.param == "stand-in":
        request.getfixturevalue("driver")
    return f"cuda:{torch.cuda.device_count() - 1}"


class Tabled(tn.Game):
    roles, steps = ("a", "b"), 9

    def earn(self, field, day):
        index = (day.uniform("luck") * 40 * day.plays("a")).long()
        return torch.linspace(0, 1, 40)[index], field


def compared(gpu, game, count, seeds=(5, 2**64 - 1, 0), **options):
    roles = len((game[0] if isinstance(game, list) else game).roles)
    norms = random_norms(np.random.default_rng(0), count, roles)
    ours = tn.simulate(game, norms, seeds, engine="fused", device=gpu, **options)
    assert (ours.engine, ours.device) == ("fused", gpu)
    assert_same(ours, theirs := tn.simulate(game, norms, seeds, device="cpu", **options))
    assert torch.equal(ours.norm_shares, theirs.norm_shares)
    return ours


def briefly(gpu, count=3, **options):
    options = {"topology": GRID, "learning": tn.Learning(steps=9)} | options
    return compared(gpu, tn.Settlement(), count, **options)


def test_a_list_of_settings_from_a_start(gpu):
    games = [tn.Settlement(waste_max=n / 8) for n in range(47)]
    options = {"learning": tn.Learning(steps=9), "topology": GRID}
    options |= {"sanctioning": tn.Sanctioning("rows", non_enforcers=0.2)}
    compared(gpu, games, 47, start=compared(gpu, games, 47, **options).state, **options)


def test_dead_pastures_are_left(gpu):
    learning = tn.Learning(steps=200, epsilon=0.1, epsilon_decay=0.9)
    game = tn.Pasture(0.4, 0.5, capacity=60)
    lives = compared(gpu, game, 40, learning=learning, topology=GRID, payoff_only=True)
    assert lives.agent_steps < 0.8 * 120 * 200 * 16 and lives.payoff.any()


@pytest.mark.parametrize("seed", [3, 5])
def test_a_random_game_with_all_histories(gpu, seed):
    setting = random_setting(seed, of=8)
    compared(gpu, count=5, record=[*EVERYTHING, *setting["game"].events], every=2, **setting)


def test_named_state_and_rivals_on_a_network(gpu):
    rivals = tn.Rivals([None, np.eye(3)], 0.3, interval=1, mutation=0.1)
    options = {"learning": Counting(), "topology": uneven_network(), "record": [*RECORD, "held"]}
    compared(gpu, Farm(), 1, range(35), rivals=rivals, **options)


@pytest.mark.parametrize(("seed", "record"), [(0, HISTORIES), (2, [])])
def test_clauses_and_imperfect_monitoring(gpu, seed, record):
    game, norms, options = random_case(seed, 3)
    ours = tn.simulate(game, norms, record=record, engine="fused", device=gpu, **options)
    assert ours.device == gpu and ours.used[:, :, 1:].any()
    assert_same(ours, tn.simulate(game, norms, record=record, engine="plain", **options))


def test_faults_and_long_sums(gpu):
    options = {"topology": GRID, "engine": "fused", "device": gpu}
    with pytest.raises(IndexError):
        tn.simulate(Ageing(), [None], **options)
    with pytest.raises(tn.InputError, match="NaN score at step 50"):
        tn.simulate(Ageing(), [None], learning=Fading(steps=55), **options)
    start = tn.State(step=2**14 - 3, life_sum=torch.full((1, 1, GRID.cells), 5e4))
    compared(gpu, Tabled(), 3, topology=GRID, start=start)


def test_the_tensor_engines_passes(gpu):
    passes = engine.GpuPasses(torch.device(gpu))
    assert trial.matches_cpu(passes, passes._gpu.device)


def test_offsets_hold_beyond_32_bits(driver):
    driver.far = 2**28  # blocks: the threads' own numbers pass 2^32
    briefly("cuda:0")


def test_a_lifetime_takes_few_launches_and_no_copy_for_a_step(driver, monkeypatch):
    briefly("cuda:0")
    copies, sent, fetched = [], engine.GpuEngine._sent, engine.GpuEngine._fetched
    for name, copy in ("_sent", sent), ("_fetched", fetched):
        monkeypatch.setattr(engine.GpuEngine, name, lambda *a, f=copy: copies.append(1) or f(*a))
    counts = []
    for steps in 1, 500:
        driver.calls.clear(), copies.clear(), driver.calls.update(cuInit=1)
        tn.simulate(tn.Settlement(), [None], learning=tn.Learning(steps=steps), device="cuda")
        counts.append((driver.calls["cuLaunchKernel"], len(copies)))
    assert counts[1][0] == driver.calls["cuStreamSynchronize"] == 4
    assert counts[0] == (1, counts[1][1])


def test_each_thread_makes_the_right_context_current(driver):
    with ThreadPoolExecutor(1) as pool:
        for gpu in "cuda:1", "cuda:0":
            briefly(gpu), pool.submit(briefly, gpu).result()
    assert driver.calls["cuModuleLoadData"] == 2


def test_a_batch_is_cut_to_what_runs_at_once(driver, monkeypatch):
    briefly("cuda:0")
    monkeypatch.setattr(batching, "GPU_THREADS", 1)  # for each of 132 processors
    before = driver.calls["cuLaunchKernel"]
    briefly("cuda:0", count=60)
    assert driver.calls["cuLaunchKernel"] - before == 2


def test_auto_takes_the_gpu_for_large_batches_that_compile(driver, monkeypatch):
    monkeypatch.setattr(choice, "GPU_WINS", 50)

    def device(norms, seeds, **options):
        options |= {"learning": tn.Learning(steps=2), "topology": GRID, "threads": 2}
        return tn.simulate(tn.Settlement(), [None] * norms, range(seeds), **options).device

    assert [device(99, 1), device(100, 1), device(1, 7)] == ["cpu", "cuda:0", "cuda:0"]
    assert device(100, 1, engine="tensor") == device(100, 1, device="cpu") == "cpu"
    trial._VERDICTS.update(dict.fromkeys(trial._VERDICTS, "it is wrong"))
    assert device(100, 1) == "cpu"


@pytest.fixture(params=["one bit off", "cuLaunchKernel", "cuModuleLoadData", "no bindings"])
def fault(request, driver, monkeypatch):
    if request.param == "no bindings":
        monkeypatch.setitem(sys.modules, "cuda.bindings", None)
        return "cuda-bindings is not installed"
    if request.param != "one bit off":
        driver.fails = request.param
        return f"{request.param} failed on .* with CUDA_ERROR_LAUNCH_TIMEOUT"
    launch = engine.GpuEngine._launch

    def one_bit_off(self, variant, arguments):
        launch(self, variant, arguments)
        arguments["state"].view(torch.int32)[0, 0, 0, 0] ^= 1

    monkeypatch.setattr(engine.GpuEngine, "_launch", one_bit_off)
    return "a kernel gave other results there than on the CPU"


def test_a_gpu_that_fails_its_trial_says_why_and_gets_the_tensor_engine(fault, monkeypatch, caplog):
    with pytest.raises(tn.InputError, match=f"fused cannot serve: {fault}"):
        briefly("cuda:0")
    driver = sys.modules["torchnorms.engines.driver"].Driver
    monkeypatch.setattr(driver, "run", lambda self, threads: self._parts)
    games = [tn.Settlement(), tn.Settlement(hunt=5)]
    parts = tn.simulate([*games, games[0]], [None] * 3, topology=GRID, device="cuda")
    assert [(p.engine, str(p.setup.device), p.setup.game, sorted(p.norms)) for p in parts] == [
        ("tensor", "cuda:0", games[0], [0, 2]),
        ("tensor", "cuda:0", games[1], [1]),
    ]
    assert re.search(f"Using the tensor engine, which is slower: {fault}", caplog.text)


def test_the_stand_in_has_the_signatures_of_cuda_bindings(request):
    real = pytest.importorskip("cuda.bindings.driver")
    driver = request.getfixturevalue("driver")
    called = set(re.findall(r"\bcu[A-Z]\w+", inspect.getsource(launching)))
    assert len(called) == 10
    for name in called:
        declared = re.match(r"\w+\((.*)\)", getattr(real, name).__doc__)[1]
        names = re.findall(r"(\w+)(?:,|$)", declared)
        assert names == list(inspect.signature(getattr(driver, name)).parameters)
    assert all(getattr(real.CUresult, one.name) == one.value for one in driver.CUresult)
    assert int(real.CUstream(101)) == 101
