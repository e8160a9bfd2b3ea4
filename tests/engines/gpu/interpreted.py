"""Run with TRITON_INTERPRET=1, which Triton reads on import: the kernels against the torch loop."""

import numpy as np
import torch

import torchnorms as tn
from tests.engines.cases import assert_same, random_norms, uneven_network
from torchnorms.engines.gpu.passes import TritonPasses
from torchnorms.engines.gpu.trial import matches_cpu
from torchnorms.engines.tensor import TensorEngine

assert matches_cpu(TritonPasses(), torch.device("cpu"))
TensorEngine.passes = staticmethod(lambda device: TritonPasses())
for game, norms, topology in [
    (tn.Settlement(hunting_party=2), 1, uneven_network()),
    (tn.Pasture(capacity=12), 5, tn.Torus(3, 3)),
]:
    batch = random_norms(np.random.default_rng(0), norms, len(game.roles), density=0.8)
    options = {"learning": tn.Learning(steps=2), "record": ["transfers"], "every": 2}
    kernels, loop = (
        tn.simulate(game, batch, range(3), topology=topology, engine=engine, threads=1, **options)
        for engine in ("tensor", "plain")
    )
    assert_same(kernels, loop)
    assert loop.history["transfers"].any()
print("equal")
