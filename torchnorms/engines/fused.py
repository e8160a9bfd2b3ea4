"""The fused engine: lays a piece's worlds out in blocks, and calls the compiled step on them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from torchnorms.compiler import cpu
from torchnorms.compiler.draw_kernels import EmittedDraws
from torchnorms.compiler.emitting.draws import ORDER_LANES
from torchnorms.compiler.emitting.layouts import Across
from torchnorms.compiler.emitting.links import unrolled_degree
from torchnorms.compiler.emitting.sources import OwnDraws, StoredDraws
from torchnorms.compiler.emitting.step import Variant, plan_of, step_code
from torchnorms.compiler.graph import Draw
from torchnorms.compiler.program import Stretch, numbers_of
from torchnorms.compiler.roles import Flags
from torchnorms.compiler.tracing.step import NOTES
from torchnorms.engines.interface import Piece, Setup, Totals, WorldArrays
from torchnorms.games.game import can_die
from torchnorms.model.clauses import stack_shape
from torchnorms.model.randomness.draws import Draws
from torchnorms.model.setting import Phase

CACHED_CELLS = 1024  # a larger world's rows are prefetched
CACHE_LINE = 64
SPARE = bytes(256)  # after the maps, for a vector that reads past the last cell
CHUNK_CELLS = 2**21  # steps × cells of all blocks, where no stored draws limit a chunk


def widths() -> tuple[int, ...]:
    """The widest is two of the CPU's vectors: one hides the other's latency."""
    return 4, cpu.host().vector, 2 * cpu.host().vector


def width_for(norms: int) -> int:
    return next((width for width in widths() if norms <= width), widths()[-1])


def leaves_dead(setup: Setup) -> bool:
    """Rival norms go on drifting in a dead world."""
    return setup.payoff_only and can_die(setup.game) and not setup.setting.rivals


def shares_draws(width: int, cells: int) -> bool:
    """A narrow block is its seed's only one, and a large world's draws would outgrow the cache."""
    return width >= widths()[-1] and cells <= CACHED_CELLS


@cpu.cached
def step_kernel(
    variant: Variant, source: Any, lanes: int, across: Across | None = None
) -> cpu.Kernel:
    return cpu.Kernel(step_code(cpu.host().code, variant, source, lanes, across))


def variant_of(setup: Setup, stretch: Stretch) -> Variant:
    topology, holders = setup.topology, setup.setting.holders
    degree, large = unrolled_degree(topology, topology.neighbours), topology.cells > CACHED_CELLS
    long = setup.sum_type is np.float64
    # A shock may bring a dead world back to life.
    final = not any(stretch.steps.start < s < setup.steps.stop for s in setup.setting.shock_steps)
    leaves = final and leaves_dead(setup)
    return Variant(stretch.step, holders, degree, large, setup.watched, leaves, long)


class FusedEngine:
    """A block holds worlds of one seed. Its spare lanes repeat a world, and so need no care."""

    draws: type[Draws] = EmittedDraws

    def __init__(
        self, piece: Piece, norms: np.ndarray, seeds: Sequence[int], start: WorldArrays
    ) -> None:
        self._setup = setup = piece.setup
        self._norms, self._start, self._any_rule = norms, start, bool(norms.any())
        self._batch, self.alive = (len(norms), len(seeds)), len(norms) * len(seeds)
        self.leaves_dead = leaves_dead(setup)
        distinct, settings = np.unique(piece.settings, return_inverse=True)
        self._programs = [setup.programs[number] for number in distinct]
        self._kept: dict[Phase | Draw, Any] = {}  # numbers and tables that stay the same
        self._totals: dict[str, Any] = {}  # [norms, seeds, ...]

        topology, roles = setup.topology, len(setup.game.roles)
        enforces = setup.setting.sanctioning.enforcers(seeds, topology, self.draws)
        self._shared = {"enforces": self._sent(enforces), "cells": topology.cells}
        self._shared["seeds"] = self._sent(np.array(seeds, np.uint64).view(np.int64))
        for name in "neighbours", "neighbourhoods":
            self._shared[f"{name} offsets"], self._shared[name] = map(
                self._sent, getattr(topology, name)
            )

        # [blocks, width] each: the norm and the seed in each lane
        self._lanes = self._arranged(np.ones(self._batch, bool))
        blocks, width = self._lanes[0].shape
        rows = sum(math.prod(setup.shape(entry)[1:]) for entry in setup.rows)
        edges = len(topology.neighbours.targets)
        shapes = {
            "state": ((topology.cells, rows), "f4"),
            **dict.fromkeys(["life_sum", "window_sum"], ((topology.cells,), setup.sum_type)),
            "role_counts": ((roles,), "i8"),
            "used": (stack_shape(setup.played, Flags(roles).used_words), "i4"),
            "norms": (norms.shape[1:], "f4"),
            **dict.fromkeys(["last_paid", "failed_at", "alive", "setting", "seed"], ((), "i4")),
            "notes": ((topology.cells * setup.watched, len(NOTES) + len(setup.game.events)), "f4"),
            "moved": (stack_shape(setup.played, edges * setup.watched), "f4"),
        }
        self._worlds = worlds = {
            name: self._by_world(name, (blocks, *shape, width), dtype)
            for name, (shape, dtype) in shapes.items()
        }
        worlds["alive"] += 1
        worlds["seed"][:] = self._sent(self._lanes[1])
        worlds["setting"][:] = self._sent(settings[self._lanes[0]])
        worlds["norms"][:] = self._sent(np.moveaxis(norms[self._lanes[0]], 1, -1))
        for name, row in setup.rows.items():
            self._fill(worlds["state"][:, :, row], start.state[name])
        self._fill(worlds["life_sum"], start.life_sum)
        self._fill(worlds["last_paid"], start.last_paid)
        self._scratch = self._zeros((0,), "i4")

    @property
    def _source(self) -> Any:
        shared = shares_draws(self._lanes[0].shape[1], self._setup.topology.cells)
        return StoredDraws if shared else OwnDraws

    @property
    def _scratch_row(self) -> int:
        """Room for a number in each cell of the worlds that are played at once."""
        return (self._setup.topology.cells + ORDER_LANES) * self._lanes[0].shape[1]

    @property
    def longest_chunk(self) -> int:
        if self._source is StoredDraws:
            return self._setup.drawn_steps(self._batch[1])
        return max(1, CHUNK_CELLS // (len(self._lanes[0]) * self._setup.topology.cells))

    def _arranged(self, living: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Blocks for the worlds `[norms, seeds]` that are living."""
        (seeds, norms), counts = living.T.nonzero(), living.sum(axis=0)
        width, ends = width_for(int(counts.max())), counts.cumsum()
        blocks = -(-counts // width)
        firsts = (ends - counts - (blocks.cumsum() - blocks) * width).repeat(blocks)
        picks = firsts[:, None] + np.arange(blocks.sum() * width).reshape(-1, width)
        picks = np.minimum(picks, ends.repeat(blocks)[:, None] - 1)
        return norms[picks], seeds[picks]

    def _zeros(self, shape: tuple[int, ...], dtype: Any) -> Any:
        """Aligned, since a vector that straddles two cache lines costs double."""
        size = np.dtype(dtype).itemsize * math.prod(shape)
        memory = np.zeros(size + CACHE_LINE, np.uint8)
        skip = -memory.ctypes.data % CACHE_LINE
        return memory[skip : skip + size].view(dtype).reshape(shape)

    def _by_world(self, name: str, shape: tuple[int, ...], dtype: Any) -> Any:
        return self._zeros(shape, dtype)

    def _sent(self, array: np.ndarray) -> Any:
        return array

    def _fetched(self, array: Any) -> np.ndarray:
        return array

    def _fill(self, blocked: Any, batch: np.ndarray) -> None:
        if batch.strides[:2] != (0, 0):
            blocked[:] = self._sent(np.moveaxis(batch[self._lanes], 1, -1))
        elif batch[0, 0].any():  # all worlds start alike
            blocked[:] = self._sent(batch[0, 0, ..., None])

    def _unblocked(self, blocked: Any, batch: Any = None) -> Any:
        if batch is None:
            batch = self._zeros((*self._batch, *blocked.shape[1:-1]), blocked.dtype)
        by_lane = _by_lane(blocked)
        batch.reshape(*self._batch, by_lane.shape[-1])[tuple(map(self._sent, self._lanes))] = (
            by_lane
        )
        return batch

    def advance(self, draws: Draws, watch: bool) -> None:
        for stretch in self._programs[0].stretches(draws.steps):
            self._play(stretch, draws.during(stretch.steps))
        if self.leaves_dead:
            self._leave_dead()

    def _play(self, stretch: Stretch, draws: Draws) -> None:
        variant, numbers = variant_of(self._setup, stretch), self._numbers_of(stretch.steps)
        blocks, plan, row = len(self._lanes[0]), plan_of(variant), self._scratch_row
        if len(self._scratch) < (plan.schedule.rows + 2) * row:
            self._scratch = self._zeros(((plan.schedule.rows + 2) * row,), "i4")
        arguments: dict[Any, Any] = {
            "scratch": self._scratch,
            "orders": self._scratch[plan.schedule.rows * row :],
            "numbers": numbers,
            "number rows": numbers.shape[1],
            "number count": numbers.shape[2],
            "maps": self._sent(np.frombuffer(stretch.maps + SPARE)) if stretch.maps else 0,
            "blocks": blocks,
            "first": stretch.steps.start,
            "steps": len(stretch.steps),
            "window": self._setup.window.start,
        }
        for draw in plan.draws:
            arguments.update(zip(self._source.arrays(draw), self._drawn(draw, draws), strict=True))
        self._launch(variant, self._shared | self._worlds | arguments)

    def _numbers_of(self, steps: range) -> Any:
        phase = self._setup.setting.phase(steps[0])
        if (numbers := self._kept.get(phase)) is None:
            numbers = self._sent(numbers_of(self._programs, steps))
            if all(program.is_steady(steps[0]) for program in self._programs):
                self._kept[phase] = numbers
        return numbers

    def _drawn(self, draw: Draw, draws: Draws) -> Sequence[Any]:
        if self._source is OwnDraws:
            if draw not in self._kept:
                self._kept[draw] = list(map(self._sent, OwnDraws.filled(draw)))
            return self._kept[draw]
        unread = draw.kind == "neighbours" and not self._any_rule
        return [0, 0] if unread else StoredDraws.filled(draw, draws)

    def _launch(self, variant: Variant, arguments: dict[Any, Any]) -> None:
        step_kernel(variant, self._source, self._lanes[0].shape[1])(arguments)

    def _leave_dead(self) -> None:
        """Pack the living into fewer blocks, when that saves a tenth."""
        alive = self._fetched(self._worlds["alive"]) != 0
        if alive.all():
            return
        living = np.zeros(self._batch, bool)
        living[self._lanes] = alive
        if not living.any():
            self.alive = 0
        elif (lanes := self._arranged(living))[0].size <= 0.9 * alive.size:
            self._keep_totals()
            was = np.empty(self._batch, np.int64)
            was[self._lanes] = np.arange(alive.size).reshape(alive.shape)
            block, lane = map(self._sent, np.divmod(was[lanes], alive.shape[1]))
            for name, old in self._worlds.items():
                new = self._zeros((len(block), *old.shape[1:-1], block.shape[1]), old.dtype)
                _by_lane(new)[:] = _by_lane(old)[block, lane]
                self._worlds[name] = new
            self._lanes, self.alive = lanes, int(living.sum())

    def _keep_totals(self) -> None:
        for name in Totals._fields:
            self._totals[name] = self._unblocked(self._worlds[name], self._totals.get(name))

    def frame(self, name: str) -> np.ndarray:
        if name in self._setup.rows:
            blocked = self._worlds["state"][:, :, self._setup.rows[name]]
        elif name in ("moved", "window_sum", "alive"):
            blocked = self._worlds[name]
        else:
            blocked = self._worlds["notes"][:, :, (*NOTES, *self._setup.game.events).index(name)]
        frame = self._fetched(self._unblocked(blocked))
        return frame.astype(np.int32) if name == "role" else frame

    def finish(self) -> Totals:
        self._keep_totals()
        totals = Totals(*map(self._fetched, self._totals.values()))
        word, mask = Flags(len(self._setup.game.roles)).used_bits()
        used = (totals.used[..., word] & mask != 0) | self._start.used
        return totals._replace(used=used & (self._norms[:, None, ..., : len(word), :] != 0))


def _by_lane(blocked: Any) -> Any:
    """[blocks, width, all else], of an array or a tensor."""
    return blocked.reshape(len(blocked), -1, blocked.shape[-1]).swapaxes(1, 2)
