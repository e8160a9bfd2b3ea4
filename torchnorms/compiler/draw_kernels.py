"""`Draws`, filled on the CPU by emitted code."""

from collections.abc import Callable
from typing import Any

import numpy as np

from torchnorms.compiler import cpu
from torchnorms.compiler.emitting import draws
from torchnorms.compiler.emitting.code import Array, Code
from torchnorms.compiler.emitting.links import LinkArrays, unrolled_degree
from torchnorms.compiler.emitting.values import F32, I8, I32, I64, Value
from torchnorms.compiler.roles import SPARE_BITS
from torchnorms.model import topology
from torchnorms.model.norm import MOST_ROLES
from torchnorms.model.randomness import streams
from torchnorms.model.randomness.draws import Draws
from torchnorms.model.randomness.streams import stream

_ARRAYS = "out", "seeds", "table", "offsets", "targets"
_SIZES = "seed count", "first", "steps", "stream", "cells", "size", "table length"
Fill = Callable[[Code, Value, Array, Any], None]  # one step's draws, from their key


def _table(code: Code) -> draws.WordTable:
    return draws.WordTable(code.array("table", I32), code.size("table length"))


def _numbers(code: Code, key: Value, out: Array, shape: str) -> None:
    for cell in code.range(code.size("cells")):
        out[cell] = draws.number(key, cell, shape)


def _moves(code: Code, key: Value, out: Array, roles: int) -> None:
    for cell in code.range(code.size("cells")):
        out[cell] = draws.detour(key, cell, roles)


def _bids(code: Code, key: Value, out: Array, roles: int) -> None:
    for cell in code.range(code.size("cells")):
        for role, bid in enumerate(draws.bids(code, key, cell, roles, _table(code))):
            out[cell * roles + role] = bid


def _order(code: Code, key: Value, out: Array, _: int) -> None:
    draws.shuffle(code, key, 0, code.size("cells"), draws.Shuffled(out))


def _visits(code: Code, key: Value, out: Array, degree: int) -> None:
    links = LinkArrays(code.array("offsets", I32), code.array("targets", I32), degree)
    for cell in code.range(code.size("cells")):
        begin, count = links.span(cell)
        shuffled = draws.Shuffled(out.after(begin), links.targets.after(begin))
        draws.shuffle(code, key, begin, count, shuffled, _table(code))


_KINDS = {"f4": F32, "i4": I32, "u1": I8}


@cpu.cached
def _kernel(fill: Fill, dtype: str, count: Any) -> cpu.Kernel:
    code = cpu.host().code(_ARRAYS, _SIZES)
    for seed in code.range(code.size("seed count")):
        for step in code.range(code.size("steps")):
            number, today = code.array("seeds", I64)[seed], code.size("first") + step
            row = (seed * code.size("steps") + step) * code.size("size")
            out = code.array("out", _KINDS[dtype]).after(row)
            fill(code, draws.key_of(number, code.size("stream"), today), out, count)
    return cpu.Kernel(code)


class EmittedDraws(Draws):
    def _filled(
        self, fill: Fill, dtype: str, stream: int, size: int = 0, count: Any = 0, **arrays: Any
    ) -> np.ndarray:
        """`count` is what the kernel is compiled for: a shape, or so many roles or targets."""
        cells, table = self.topology.cells, arrays.get("table", ())
        out = np.empty((len(self.seeds), len(self.steps), size or cells), dtype)
        given: dict[str, Any] = dict.fromkeys(_ARRAYS, 0) | {"out": out, "seeds": self.seeds}
        given |= {"seed count": len(self.seeds), "first": self.steps.start, "stream": stream}
        given |= {"steps": len(self.steps), "cells": cells, "size": size or cells}
        _kernel(fill, dtype, count)(given | arrays | {"table length": len(table)})
        return out

    def shaped(self, name: str, shape: str) -> np.ndarray:
        return self._filled(_numbers, "f4", stream(shape, name), count=shape)

    def bids(self, roles: int) -> np.ndarray:
        """[seeds, steps, cells, roles]"""
        ties, cells = streams.ties(roles)[0], self.topology.cells
        drawn = self._filled(_bids, "i4", ties, cells * roles, roles, table=draws.bid_table(roles))
        return drawn.reshape(*drawn.shape[:2], cells, roles)

    def priorities(self, roles: int) -> np.ndarray:
        if not 2 <= roles <= MOST_ROLES:  # `day.best` may be given other options than the roles
            return super().priorities(roles)
        return (self.bids(roles).view(np.uint32) >> 32 - SPARE_BITS).astype(np.uint8) + 1

    def moves(self, roles: int) -> np.ndarray:
        return self._filled(_moves, "u1", stream("detours"), count=roles)

    def order(self, name: str) -> np.ndarray:
        return self._filled(_order, "i4", stream("order", name))

    def _shuffled(self, stream: int, links: topology.Links, table: np.ndarray) -> np.ndarray:
        edges, degree = len(links.targets), unrolled_degree(self.topology, links)
        arrays = {"table": table, **links._asdict()}
        return self._filled(_visits, "i4", stream, edges, degree, **arrays)[..., :edges]
