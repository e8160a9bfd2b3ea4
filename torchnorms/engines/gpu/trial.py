"""A GPU's kernels are used only after they have matched the CPU on a small batch."""

import functools
import importlib.util
import warnings

import numpy as np
import torch
from torch import Tensor

from torchnorms.model.draws import DeviceDraws, Draws
from torchnorms.model.ordered import Passes
from torchnorms.model.topology import Torus


@functools.cache
def gpu_passes(device: torch.device) -> Passes:
    """Triton's kernels if they are there and right, else the torch loop."""
    if importlib.util.find_spec("triton") is None:
        return Passes()
    try:
        from torchnorms.engines.gpu.passes import TritonPasses

        if matches_cpu(TritonPasses(), device):
            return TritonPasses()
        fault = "gave other results than the CPU"
    except Exception as error:  # an old GPU, or no C compiler for Triton's launcher
        fault = f"failed ({type(error).__name__}: {error})"
    warnings.warn(
        f"On {device}, the Triton kernels {fault}. Using the torch loop, which is far slower.",
        RuntimeWarning,
        stacklevel=2,
    )
    return Passes()


def matches_cpu(passes: Passes, device: torch.device) -> bool:
    pairs = zip(_results(passes, device), _results(Passes(), torch.device("cpu")), strict=True)
    return all(torch.equal(theirs.cpu(), ours) for theirs, ours in pairs)


def _results(passes: Passes, device: torch.device) -> list[Tensor]:
    """Uneven degrees, tight budgets, and warps that span seeds or are not full."""
    grid, seeds, norms, roles = Torus(3, 4, wrap=False), 3, 15, 5
    random, shape = np.random.default_rng(0), (seeds, grid.cells, norms)

    def sent(array: np.ndarray, dtype: torch.dtype = torch.float32) -> Tensor:
        return torch.tensor(array, dtype=dtype, device=device)

    draws = DeviceDraws(Draws(range(seeds), range(1), grid), device)
    stock, need = (sent(random.uniform(-1, 4, shape).clip(0)) for _ in range(2))
    rules = random.normal(size=(roles, roles, norms)) * (random.random((roles, roles, norms)) < 0.6)
    sanctions = (
        sent(random.integers(roles, size=shape), torch.int32),
        sent(rules),
        draws.visits(0, "sanction", grid.neighbours),
        sent(random.random(shape[:2]) < 0.8, torch.bool),
    )
    found = [
        *passes.transfer(stock, *sanctions, 1.0),
        *passes.transfer(stock, *sanctions, 0.3, watch=True),
        *passes.take(stock, need, draws.visits(0, "take", grid.neighbourhoods)),
    ]
    return [tensor for tensor in found if tensor is not None]
