"""The tensor engine away from the CPU. Tensors on `meta` hold no numbers, so to read one raises."""

from collections import Counter

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

import torchnorms as tn
from tests.engines.cases import assert_same, random_norms, uneven_network
from torchnorms.compiler.program import Program
from torchnorms.engines import batching, interface, tensor
from torchnorms.engines.arguments.beginning import first_worlds
from torchnorms.engines.gpu import trial
from torchnorms.engines.gpu.engine import GpuPasses
from torchnorms.engines.interface import Piece, Setup
from torchnorms.model.ordered import Passes
from torchnorms.model.randomness.draws import Draws
from torchnorms.model.setting import Setting

META, CPU = torch.device("meta"), torch.device("cpu")
GAMES = [tn.Settlement(), tn.Pasture(capacity=40)]
HARDEST = {"epsilon": 0.1, "altruism": 0.5}


class LikeGpu(TorchDispatchMode):
    """Refuses to mix devices, and counts what would be launched, and sent from the host."""

    def __init__(self):
        super().__init__()
        self.counts = Counter()

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        given = [leaf for leaf in tree_leaves((args, kwargs)) if isinstance(leaf, torch.Tensor)]
        assert len({t.device for t in given if t.ndim}) < 2, f"{operation} mixes devices"
        result = operation(*args, **(kwargs or {}))
        if any(getattr(leaf, "is_meta", False) for leaf in tree_leaves(result)):
            if any(t.is_cpu and t.ndim for t in given):
                self.counts["sent"] += 1
            elif not operation.is_view and operation is not torch.ops.aten._lazy_clone.default:
                self.counts["launched"] += 1
        return result


def whole(setup, norms, seeds):
    return Piece(setup, "tensor", np.arange(norms), np.zeros(norms, int), slice(0, seeds))


def counted_lifetime(monkeypatch, passes, game, topology, steps, mode=None):
    monkeypatch.setattr(tensor.TensorEngine, "passes", staticmethod(lambda device: passes))
    learning, sanctioning = tn.Learning(**HARDEST), tn.Sanctioning("uniform", 0.5, 0.2)
    setup = Setup((Program(Setting(game, topology, learning, sanctioning)),), range(steps), META)
    norms, seeds = np.ones((3, len(game.roles), len(game.roles)), np.float32), [0, 1]
    with mode or LikeGpu() as mode:
        start = first_worlds(setup.programs, None, 3, seeds)
        engine = tensor.TensorEngine(whole(setup, 3, 2), norms, seeds, start)
        engine.advance(Draws(seeds, setup.steps, topology), watch=True)
    assert engine._world["values"].is_meta
    return mode.counts


def test_the_check_notices_mixed_devices():
    with LikeGpu(), pytest.raises(AssertionError, match="mixes devices"):
        torch.zeros(2, device=META).index_select(0, torch.zeros(1, dtype=torch.int64))


@pytest.mark.parametrize("game", GAMES, ids=["settlement", "pasture"])
def test_the_torch_loop_stays_on_its_device(monkeypatch, game):
    counts = counted_lifetime(monkeypatch, Passes(), game, tn.Torus(3, 4, wrap=False), steps=1)
    assert counts["launched"] > 400  # six for each of 58 edges, which kernels spare, and the rest


@pytest.mark.parametrize("topology", [tn.Torus(10, 10), uneven_network()], ids=["torus", "network"])
@pytest.mark.parametrize("game", GAMES, ids=["settlement", "pasture"])
def test_a_step_takes_under_100_launches_and_nothing_from_the_host(monkeypatch, game, topology):
    class Counted(GpuPasses):
        def __init__(self):
            self.mode, self._gpu = LikeGpu(), self

        def launch(self, kernel, arguments, wait):
            tensors = [given for given in arguments.values() if type(given) is not int]
            assert all(given.is_meta and given.is_contiguous() for given in tensors) and not wait
            self.mode.counts["launched"] += 1

    _, short, long = (  # the first also sends what is kept for good
        counted_lifetime(monkeypatch, passes, game, topology, steps, passes.mode)
        for passes, steps in [(Counted(), 1), (Counted(), 1), (Counted(), 4)]
    )
    assert 20 < (long["launched"] - short["launched"]) / 3 < 100
    assert long["sent"] == short["sent"] > 0


def test_a_batch_is_cut_to_fit_the_gpu(driver, monkeypatch):
    free = 2**30
    for module in batching, interface:
        monkeypatch.setattr(module, "free_gpu_memory", lambda device: free)
    monkeypatch.setattr(torch.cuda, "mem_get_info", lambda device: (free, free))
    setting = tn.Settlement(), tn.Torus(10, 10), tn.Learning(), tn.Sanctioning()
    setup = Setup((Program(Setting(*setting)),), range(500), torch.device("cuda"))
    for batch in (50_000, 15), (1, 200_000), (300, 1000):
        covered = np.zeros(batch, int)
        cut = batching.cut(whole(setup, *batch), threads=1)
        for piece in cut:
            covered[piece.worlds] += 1
            seeds = covered[piece.worlds].shape[1]
            draws = setup.drawn_steps(seeds) * seeds * setup.draw_bytes
            assert covered[piece.worlds].size * batching.world_bytes(setup, "tensor") + draws < free
        assert (covered == 1).all()
        assert covered.size / len(cut) > 3000  # and yet they are large


def test_passes_are_used_only_if_they_match_the_cpu(driver, monkeypatch, caplog):
    monkeypatch.setattr(GpuPasses, "transfer", Passes.transfer)
    monkeypatch.setattr(GpuPasses, "take", Passes.take)
    monkeypatch.setattr(GpuPasses, "__init__", lambda self, device: None)
    assert type(trial.gpu_passes.__wrapped__(CPU)) is GpuPasses

    def one_bit_off(self, *arguments):
        taken, left = Passes.take(self, *arguments)
        return taken, left.nextafter(left + 1)

    monkeypatch.setattr(GpuPasses, "take", one_bit_off)
    assert type(trial.gpu_passes.__wrapped__(CPU)) is Passes
    assert "very slow: a kernel gave other results there than on the CPU" in caplog.text


@pytest.mark.parametrize("engine", ["fused", "tensor", "plain"])
def test_another_default_device_changes_nothing_on_the_cpu(engine):
    class Sloping(tn.Settlement):
        def settle(self, payoff, waste, day):
            return super().settle(payoff + torch.arange(9.0)[:, None], waste, day)

    def played():
        options = {"learning": tn.Learning(steps=3), "topology": tn.Torus(3, 3), "record": "roles"}
        start = tn.State.from_layouts([[1] * 9], Sloping.roles)
        return tn.simulate(Sloping(), np.ones((4, 4)), start=start, engine=engine, **options)

    right = played()
    with META:
        lives = played()
    assert_same(lives, right)


@pytest.mark.cuda
@pytest.mark.parametrize("engine", ["tensor", "plain"])
@pytest.mark.parametrize("game", GAMES, ids=["settlement", "pasture"])
def test_a_gpu_gives_the_lifetimes_of_the_cpu(game, engine):
    norms = random_norms(np.random.default_rng(0), 37, len(game.roles))
    options = {"learning": tn.Learning(steps=30, **HARDEST), "record": ["transfers"], "every": 7}
    on_gpu = tn.simulate(game, norms, range(3), engine=engine, device="cuda", **options)
    assert_same(on_gpu, tn.simulate(game, norms, range(3), device="cpu", **options))
