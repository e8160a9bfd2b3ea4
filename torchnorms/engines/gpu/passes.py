"""The ordered passes, each as one launch of a Triton kernel."""

import contextlib
import math
from typing import Any

import torch
from torch import Tensor

from torchnorms.engines.gpu import kernels
from torchnorms.model.draws import Visits
from torchnorms.model.ordered import Passes, Transfers


class TritonPasses(Passes):
    def transfer(
        self,
        payoff: Tensor,
        role: Tensor,
        norms: Tensor,
        visits: Visits,
        enforces: Tensor,
        kept: float,
        watch: bool = False,
        holds: Tensor | None = None,
    ) -> Transfers:
        if holds is not None:
            return super().transfer(payoff, role, norms, visits, enforces, kept, watch, holds)
        seeds, _, batch = payoff.shape
        held, roles = payoff.clone(), len(norms)
        used = payoff.new_zeros(roles, roles, seeds, batch, dtype=torch.uint8)
        moved = payoff.new_zeros(seeds, visits.targets.shape[1], batch) if watch else held
        arguments = held, role, norms, *visits, enforces.view(torch.uint8), used, moved, kept, roles
        self.launch(kernels.transfer, visits, *arguments, watch=watch)
        return Transfers(held, used.view(torch.bool), moved if watch else None)

    def take(self, stock: Tensor, need: Tensor, visits: Visits) -> tuple[Tensor, Tensor]:
        left, unmet = stock.clone(), need.clone()
        self.launch(kernels.take, visits, left, unmet, *visits)
        return need - unmet, left

    def launch(self, kernel: Any, visits: Visits, state: Tensor, *more: Any, **flags: Any) -> None:
        seeds, cells, batch = state.shape
        sizes = seeds * batch, batch, cells, visits.targets.shape[1]
        programs = math.ceil(seeds * batch / kernels.WORLDS)
        # Triton launches on the current GPU, whichever holds the tensors.
        with torch.cuda.device(state.device) if state.is_cuda else contextlib.nullcontext():
            kernel[(programs,)](
                state, *more, *sizes, **flags, size=kernels.WORLDS, **kernels.OPTIONS
            )
