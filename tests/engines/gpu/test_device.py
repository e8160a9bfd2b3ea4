"""The tensor engine away from the CPU. Tensors on `meta` hold no numbers, so to read one raises."""

import importlib.util
from collections import Counter

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

import torchnorms as tn
from tests.engines.cases import assert_same, random_norms, uneven_network
from torchnorms.compiler.program import Program
from torchnorms.engines import batching, tensor
from torchnorms.engines.beginning import first_worlds
from torchnorms.engines.gpu import trial
from torchnorms.engines.interface import Piece, Setup
from torchnorms.model.draws import Draws
from torchnorms.model.laws import Laws
from torchnorms.model.ordered import Passes

META, CPU = torch.device("meta"), torch.device("cpu")
GAMES = [tn.Settlement(), tn.Pasture(capacity=40)]
HARDEST = {"epsilon": 0.1, "altruism": 0.5}
needs_triton = pytest.mark.skipif(
    importlib.util.find_spec("triton") is None, reason="Triton is not installed"
)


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
            elif not operation.is_view:
                self.counts["launched"] += 1
        return result


def whole(setup, norms, seeds):
    return Piece(setup, "tensor", np.arange(norms), np.zeros(norms, int), slice(0, seeds))


def counted_lifetime(monkeypatch, passes, game, topology, steps, mode=None):
    monkeypatch.setattr(tensor.TensorEngine, "passes", staticmethod(lambda device: passes))
    learning, sanctioning = tn.Learning(**HARDEST), tn.Sanctioning("uniform", 0.5, 0.2)
    setup = Setup((Program(Laws(game, topology, learning, sanctioning)),), range(steps), META)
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
    counts = counted_lifetime(monkeypatch, Passes(), game, tn.Torus(3, 3, wrap=False), steps=1)
    assert counts["launched"] > 400  # ten for each of 40 edges: what the kernels spare


@needs_triton
@pytest.mark.parametrize("topology", [tn.Torus(10, 10), uneven_network()], ids=["torus", "network"])
@pytest.mark.parametrize("game", GAMES, ids=["settlement", "pasture"])
def test_a_step_takes_under_100_launches_and_nothing_from_the_host(monkeypatch, game, topology):
    from torchnorms.engines.gpu.passes import TritonPasses

    class Counted(TritonPasses):
        def __init__(self):
            self.mode = LikeGpu()

        def launch(self, kernel, visits, *arguments, **flags):
            tensors = [given for given in arguments if isinstance(given, torch.Tensor)]
            assert all(given.is_meta and given.is_contiguous() for given in tensors)
            self.mode.counts["launched"] += 1

    short, long = (
        counted_lifetime(monkeypatch, passes, game, topology, steps, passes.mode)
        for passes, steps in [(Counted(), 1), (Counted(), 4)]
    )
    assert 20 < (long["launched"] - short["launched"]) / 3 < 100
    assert long["sent"] == short["sent"] > 0


def test_a_batch_is_cut_to_fit_the_gpu(monkeypatch):
    free = 2**30
    monkeypatch.setattr(batching, "free_gpu_memory", lambda device: free)
    monkeypatch.setattr(torch.cuda, "mem_get_info", lambda device: (free, free))
    laws = tn.Settlement(), tn.Torus(10, 10), tn.Learning(), tn.Sanctioning()
    setup = Setup((Program(Laws(*laws)),), range(500), torch.device("cuda"))
    for batch in (50_000, 15), (1, 200_000), (300, 1000):
        covered = np.zeros(batch, int)
        cut = batching.cut(whole(setup, *batch), threads=1)
        for piece in cut:
            covered[piece.worlds] += 1
            seeds = covered[piece.worlds].shape[1]
            draws = batching.chunk_steps(setup, seeds) * seeds * batching.draw_bytes(setup)
            assert covered[piece.worlds].size * batching.world_bytes(setup, "tensor") + draws < free
        assert (covered == 1).all()
        assert covered.size / len(cut) > 3000  # and yet they are large


@pytest.fixture
def first_use():
    return lambda: trial.gpu_passes.__wrapped__(CPU)


def test_without_triton_the_torch_loop_serves(monkeypatch, first_use):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert type(first_use()) is Passes


@needs_triton
def test_kernels_are_used_only_if_they_match_the_cpu(monkeypatch, first_use):
    from torchnorms.engines.gpu.passes import TritonPasses

    monkeypatch.setattr(TritonPasses, "transfer", Passes.transfer)
    monkeypatch.setattr(TritonPasses, "take", Passes.take)
    assert type(first_use()) is TritonPasses

    def one_bit_off(self, *arguments):
        taken, left = Passes.take(self, *arguments)
        return taken, left.nextafter(left + 1)

    def broken(self, *arguments):
        raise RuntimeError("no C compiler")

    for take, words in (one_bit_off, "other results than the CPU"), (broken, "no C compiler"):
        monkeypatch.setattr(TritonPasses, "take", take)
        with pytest.warns(RuntimeWarning, match=f"{words}.*torch loop"):
            assert type(first_use()) is Passes


@pytest.mark.cuda
@needs_triton
def test_on_a_gpu_the_kernels_pass_their_trial():
    assert type(trial.gpu_passes(torch.device("cuda"))).__name__ == "TritonPasses"


@pytest.mark.cuda
@pytest.mark.parametrize("engine", ["tensor", "plain"])
@pytest.mark.parametrize("game", GAMES, ids=["settlement", "pasture"])
def test_a_gpu_gives_the_lifetimes_of_the_cpu(game, engine):
    norms = random_norms(np.random.default_rng(0), 37, len(game.roles))
    options = {"learning": tn.Learning(steps=30, **HARDEST), "record": ["transfers"], "every": 7}
    on_gpu = tn.simulate(game, norms, range(3), engine=engine, device="cuda", **options)
    assert_same(on_gpu, tn.simulate(game, norms, range(3), device="cpu", **options))
