"""A grid's neighbours for a vector of cells: each lies a fixed distance away in memory.

An array has a *rim* before its first row and after its last, with the rows that wrap round. A
neighbour beyond the left or right edge lies one row further on or back.
"""

from collections.abc import Iterator
from typing import NamedTuple

from torchnorms.compiler.emitting.code import Array, Code
from torchnorms.compiler.emitting.links import Neighbours
from torchnorms.compiler.emitting.values import BOOL, I32, Value, where

LANES = 16  # cells at once: two vectors on most CPUs, of which one hides the other's latency


class Grid(NamedTuple):
    offsets: tuple[tuple[int, ...], ...]  # of the neighbours, down and across, in reading order
    radius: int
    wrap: bool


class Stencil(Neighbours):
    """It names a neighbour by its place among the cell's links."""

    def __init__(self, code: Code, grid: Grid) -> None:
        self.code, self.grid = code, grid
        self._cells, self._width = code.size("cells"), code.size("width")

    def fill_rim(self, amounts: Array) -> None:
        for done in self.code.vectors(self.grid.radius * self._width, LANES):
            amounts[self._cells + done] = amounts[done]
            amounts[-done - LANES] = amounts[self._cells - done - LANES]

    def column(self, cell: Value) -> Value:
        return self.code.array("columns", I32).vectors(LANES)[cell]

    def _sideways(self, cell: Value, across: int) -> Value:
        """Whether the neighbour lies beyond the left or right edge."""
        if across > 0:
            return self.column(cell) >= (self._width - across).to(I32)
        return self.column(cell) < -across if across else self.code.constant(0, BOOL)

    def _outside(self, cell: Value, down: int, across: int) -> Value:
        there = (cell + down * self._width).to(I32) + self.code.counting(LANES)
        return self._sideways(cell, across) | (there < 0) | (there >= self._cells.to(I32))

    def seen(self, amounts: Array, cell: Value, absent: float) -> Iterator[tuple[Value, Value]]:
        place = self.code.constant(0, I32)
        for down, across in self.grid.offsets:
            at = cell + down * self._width + across
            if self.grid.wrap:
                wrapped = amounts[at - self._width if across > 0 else at + self._width]
                yield place, where(self._sideways(cell, across), wrapped, amounts[at])
                place += 1
            else:
                outside = self._outside(cell, down, across)
                yield place, where(outside, absent, amounts[at])
                place += ~outside

    def count(self, cell: Value) -> Value:
        missing = (self._outside(cell, *one) for one in self.grid.offsets if not self.grid.wrap)
        return len(self.grid.offsets) - sum(missing, self.code.constant(0, I32))

    def pick(self, draw: Value, cell: Value) -> Value:
        return (draw * self.count(cell)).to(I32)
