"""Sums over neighbours, for tensors `[seeds, cells, norms]` on one device."""

from functools import cached_property

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import conv2d, pad

from torchnorms.model.topology import Topology, Torus


class Neighbourhood:
    """A topology as tensors."""

    def __init__(self, topology: Topology, device: torch.device, dtype: torch.dtype) -> None:
        self.topology, self.device, self.dtype = topology, device, dtype
        self.offsets = self._sent(topology.neighbours.offsets)  # [cells + 1]
        self.degrees = self._sent(topology.neighbours.degrees, dtype)[None, :, None]

    def _sent(self, array: np.ndarray, dtype: torch.dtype = torch.int64) -> Tensor:
        return torch.tensor(array, dtype=dtype, device=self.device)

    @cached_property
    def targets(self) -> Tensor:  # [edges]
        return self._sent(self.topology.neighbours.targets)

    @cached_property
    def _sources(self) -> Tensor:  # [edges]
        return self._sent(self.topology.neighbours.sources)

    @cached_property
    def _convolution(self) -> tuple[Tensor, Tensor]:
        """The cells of the grid padded round the torus, and the kernel."""
        grid = self.topology
        assert isinstance(grid, Torus)
        numbers = np.arange(grid.cells).reshape(grid.height, grid.width)
        padded = np.pad(numbers, grid.radius if grid.wrap else 0, mode="wrap")
        return self._sent(padded), self._sent(grid.stencil, self.dtype)

    def count(self, present: Tensor) -> Tensor:
        """How many cells of each neighbourhood hold a 1. Exact, in whatever order it is summed."""
        grid = self.topology
        if not isinstance(grid, Torus):
            return self.sum(present) + present
        seeds, _, norms = present.shape
        ring, kernel = self._convolution
        # F.pad would drop the channels-last layout, on which a grouped conv2d is fast.
        padded = present.index_select(1, ring.flatten()).view(seeds, *ring.shape, norms)
        counts = conv2d(
            padded.permute(0, 3, 1, 2),
            kernel.expand(norms, 1, -1, -1),
            padding=0 if grid.wrap else grid.radius,
            groups=norms,
        )
        counts.round_()  # a backend may convolve by Winograd's method or by FFT, which are inexact
        return counts.permute(0, 2, 3, 1).reshape(present.shape)

    def sum(self, amounts: Tensor) -> Tensor:
        """The sum over each cell's neighbours, added in a fixed order so that engines agree."""
        seeds, cells, norms = amounts.shape
        seen = amounts.index_select(1, self.targets)
        degree = self.topology.degree
        if degree is not None and degree <= 8:
            return sum(seen.view(seeds, cells, degree, norms).unbind(2), torch.zeros_like(amounts))
        offsets = self.offsets.expand(seeds, -1).contiguous()
        return torch.segment_reduce(seen, "sum", offsets=offsets, axis=1, unsafe=True)

    def total(self, amounts: Tensor) -> Tensor:
        """[seeds, 1, norms], added in float64 and in the order of cells, so that engines agree."""
        ends = torch.tensor([0, amounts.shape[1]], device=self.device).repeat(len(amounts), 1)
        whole = torch.segment_reduce(amounts.double(), "sum", offsets=ends, axis=1, unsafe=True)
        return whole.to(amounts.dtype)

    def mean(self, amounts: Tensor) -> Tensor:
        """The mean over each cell's neighbours; a cell that has none gets its own amount."""
        return torch.where(self.degrees > 0, self.sum(amounts) * self.degrees.reciprocal(), amounts)

    def most(self, amounts: Tensor) -> Tensor:
        """The most in each neighbourhood, or NaN if it has one. Adding 0 leaves no −0 to tie."""
        seen = amounts.index_select(1, self.targets)
        return amounts.scatter_reduce(1, self._sources[:, None].expand_as(seen), seen, "amax") + 0

    def best(self, amounts: Tensor, draw: Tensor) -> Tensor:
        """The cell of each neighbourhood that has most: its own if none has more, else any such."""
        most, sources = self.most(amounts), self._sources
        tied = (amounts[:, self.targets] == most[:, sources]) & (most > amounts)[:, sources]
        so_far = pad(tied.cumsum(1), (0, 0, 1, 0))  # [seeds, edges + 1, norms]
        before = so_far[:, self.offsets[:-1]]
        picked = before + 1 + (draw * (so_far[:, self.offsets[1:]] - before)).long()
        moves = (tied & (so_far[:, 1:] == picked[:, sources])) * (self.targets - sources)[:, None]
        own = torch.arange(self.topology.cells, device=self.device)[:, None].expand_as(amounts)
        return own.index_add(1, sources, moves)

    def pick(self, draw: Tensor) -> Tensor:
        """For uniform draws [seeds, cells, 1], a neighbour of each cell, or itself if none."""
        own = torch.arange(self.topology.cells, device=self.device)[None, :, None].expand_as(draw)
        if not len(self.targets):
            return own
        edge = self.offsets[own] + (draw * self.degrees).long()
        return torch.where(
            self.degrees > 0, self.targets[edge.clamp(max=len(self.targets) - 1)], own
        )
