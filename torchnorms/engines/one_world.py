"""The fused engine with a CPU's lanes across the cells of one world, and when that is faster."""

import ctypes
import math
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from torchnorms.compiler import cpu
from torchnorms.compiler.emitting import team
from torchnorms.compiler.emitting.layouts import Across
from torchnorms.compiler.emitting.sources import OwnDraws
from torchnorms.compiler.emitting.stencil import LANES, Grid
from torchnorms.compiler.emitting.step import Variant, plan_of
from torchnorms.engines import fused
from torchnorms.engines.interface import Piece, Setup, WorldArrays
from torchnorms.model.topology import Topology, Torus

MOST_RADIUS = 2  # a grid that reaches further is played as a graph
THREAD_CELLS = 2**12  # the fewest that are worth a thread
LEAST_WORK = 2**18  # agent-steps; fewer are over in an instant, and this kernel compiles slower
# A world's time, as a share of a vector of worlds', with and without an ordered pass. These are
# cautious for a grid, and for a graph.
COSTS = {True: (0.7, 0.25), False: (0.9, 0.6)}
_BY_CELL = "state", "life_sum", "window_sum", "notes"
_OWN = "role_counts", "used", "last_paid", "failed_at"  # each thread notes these for its cells
if sys.platform == "win32":
    _GIVE_WAY = ctypes.windll.kernel32.SwitchToThread
else:
    _GIVE_WAY = ctypes.CDLL(None).sched_yield


def laid_out(part: Piece, norms: np.ndarray, threads: int) -> Piece:
    """With the layout that should be faster. Both give the same bits."""
    if part.engine == "fused" and is_faster(part, norms[part.norms], threads):
        return part._replace(setup=replace(part.setup, one_world=True))
    return part


def is_faster(part: Piece, norms: np.ndarray, threads: int) -> bool:
    setup, seeds, vector = part.setup, part.seeds.stop - part.seeds.start, cpu.host().vector
    if len(norms) * seeds * setup.topology.cells * len(setup.steps) < LEAST_WORK:
        return False
    variant = fused.variant_of(setup, setup.programs[0].stretches(setup.steps)[0])
    takes = any(draw.kind == "neighbourhoods" for draw in plan_of(variant).draws)
    ordered = norms.reshape(len(norms), -1).any(axis=1) | takes
    work = np.where(ordered, *COSTS[bool(_grid(setup.topology))]).sum()
    at_once = len(norms) * seeds * (1 if ordered.any() else _most_threads(setup))
    blocks = seeds * math.ceil(len(norms) / fused.widths()[-1])
    return work / min(threads, at_once) <= math.ceil(len(norms) / vector) / min(threads, blocks)


def _most_threads(setup: Setup) -> int:
    """That can share one world. None could tell by its own cells whether that is dead."""
    return 1 if fused.leaves_dead(setup) else max(1, setup.topology.cells // THREAD_CELLS)


def _grid(topology: Topology) -> Grid | None:
    if not isinstance(topology, Torus) or topology.radius > MOST_RADIUS:
        return None
    offsets = (np.argwhere(topology.stencil) - topology.radius).tolist()
    return Grid(tuple(tuple(one) for one in offsets if any(one)), topology.radius, topology.wrap)


def fused_engine(setup: Setup) -> type[fused.FusedEngine]:
    return OneWorldEngine if setup.one_world else fused.FusedEngine


class OneWorldEngine(fused.FusedEngine):
    """A block is one world. Its arrays by cell are views of `[rows, cells]` in whole vectors."""

    def __init__(
        self, piece: Piece, norms: np.ndarray, seeds: Sequence[int], start: WorldArrays
    ) -> None:
        super().__init__(piece, norms, seeds, start)
        topology, most = piece.setup.topology, _most_threads(piece.setup)
        self._across, width = (
            Across(grid := _grid(topology), most > 1),
            getattr(topology, "width", 1),
        )
        self._members = min(piece.threads, most) if self.alive == 1 else 1
        self._pitch = _whole(topology.cells)
        self._rim = _whole((grid.radius + 1) * (width + 1)) if grid else 0
        self._shared |= {"pitch": self._pitch, "rim": self._rim, "width": width}
        self._shared["columns"] = np.arange(self._pitch, dtype=np.int32) % width
        self._shared["enforces"] = np.append(self._shared["enforces"], np.zeros(LANES, bool))
        self._shared["give way"] = ctypes.cast(_GIVE_WAY, ctypes.c_void_p).value

    @property
    def _source(self) -> Any:
        return OwnDraws

    @property
    def _scratch_row(self) -> int:
        return self._pitch + 2 * self._rim

    def _arranged(self, living: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        norms, seeds = living.nonzero()
        return norms[:, None], seeds[:, None]

    def _by_world(self, name: str, shape: tuple[int, ...], dtype: Any) -> Any:
        if name not in _BY_CELL:
            return self._zeros(shape, dtype)
        worlds, cells, *rows = shape
        return np.moveaxis(self._zeros((worlds, *rows, _whole(cells)), dtype)[..., :cells], -1, 1)

    def _launch(self, variant: Variant, arguments: dict[Any, Any]) -> None:
        kernel, members = fused.step_kernel(variant, OwnDraws, 1, self._across), self._members
        arguments |= {name: arguments[name].ctypes.data for name in _BY_CELL}
        arguments |= {"counters": self._zeros((1 + members, team.PITCH), "i8"), "members": members}
        if members == 1:
            return kernel(arguments | {"member": 0})
        own = {name: arguments[name].repeat(members, axis=0) for name in _OWN}
        own["role_counts"][1:] = 0

        def play(member: int) -> None:
            kernel(arguments | {name: own[name][member] for name in own} | {"member": member})

        with ThreadPoolExecutor(members - 1) as pool:
            others = pool.map(play, range(1, members))
            play(0)
            list(others)
        failed_at = own["failed_at"]
        arguments["failed_at"][:] = min(failed_at[failed_at > 0], default=0)
        arguments["role_counts"][:] = own["role_counts"].sum(axis=0)
        arguments["used"][:] = np.bitwise_or.reduce(own["used"])
        arguments["last_paid"][:] = own["last_paid"].max()

    def _leave_dead(self) -> None:
        """The kernel skips them, so there is nothing to pack."""
        self.alive = int(np.count_nonzero(self._worlds["alive"]))


def _whole(cells: int) -> int:
    return math.ceil(cells / LANES) * LANES
