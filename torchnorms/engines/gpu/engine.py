"""The fused engine, and the tensor engine's ordered passes, on a GPU: a thread for each world."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchnorms.compiler import pass_kernels
from torchnorms.compiler.cuda import WARP, limit_registers
from torchnorms.compiler.emitting.code import Code
from torchnorms.compiler.emitting.sources import OwnDraws
from torchnorms.compiler.emitting.step import Variant, step_code
from torchnorms.engines.fused import FusedEngine
from torchnorms.engines.gpu import launching

LAUNCH_CELLS = 2**14  # agent-steps of one thread in a launch, which nothing can interrupt


def write_step(new_code: Callable[..., Code], variant: Variant) -> Code:
    code = step_code(new_code, variant, OwnDraws, 1)
    last = variant.step.sanctions.detail
    if not (variant.watched or last.number or "detection" in last.inputs):  # those would spill
        limit_registers(code)
    return code


class GpuEngine(FusedEngine):
    """A block is a warp, and may hold worlds of several seeds. The arrays are torch's."""

    @property
    def _gpu(self) -> launching.Gpu:
        return launching.gpu_of(self._setup.device)

    @property
    def longest_chunk(self) -> int:
        return max(1, LAUNCH_CELLS // self._setup.topology.cells)

    @property
    def _source(self) -> Any:
        return OwnDraws

    @property
    def _scratch_row(self) -> int:
        return self._setup.topology.cells * self._lanes[0].size

    def _arranged(self, living: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        seeds, norms = living.T.nonzero()
        picks = np.arange(-(-len(norms) // WARP) * WARP).clip(max=len(norms) - 1).reshape(-1, WARP)
        return norms[picks], seeds[picks]

    def _zeros(self, shape: tuple[int, ...], dtype: Any) -> Tensor:
        dtype = dtype if isinstance(dtype, torch.dtype) else getattr(torch, np.dtype(dtype).name)
        return torch.zeros(shape, dtype=dtype, device=self._gpu.device)

    def _sent(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(np.array(array, order="C")).to(self._gpu.device)

    def _fetched(self, array: Tensor) -> np.ndarray:
        return array.cpu().numpy()

    def _launch(self, variant: Variant, arguments: dict[Any, Any]) -> None:
        """It waits, or Ctrl-C would find all the chunks queued already."""
        self._gpu.launch((write_step, variant), arguments, wait=True)


class GpuPasses(pass_kernels.EmittedPasses):
    def __init__(self, device: torch.device) -> None:
        self._gpu = launching.gpu_of(device)

    def _padded(self, tensor: Tensor) -> Tensor:
        return tensor.clone(memory_format=torch.contiguous_format)

    def _launch(self, what: Any, arguments: dict[str, Any]) -> None:
        blocks = -(-arguments["seeds"] * arguments["pitch"] // WARP)
        self._gpu.launch(
            (pass_kernels.write_pass, *what), arguments | {"blocks": blocks}, wait=False
        )
