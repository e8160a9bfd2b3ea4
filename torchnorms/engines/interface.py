"""What every engine does: advance a piece of the batch through a chunk of steps.

Arrays here are NumPy's, `[norms, seeds, ...]`, whatever layout an engine works in.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import torch

from torchnorms.compiler.program import Program
from torchnorms.compiler.tracing.step import Rows
from torchnorms.engines.resources import free_gpu_memory
from torchnorms.games.game import Game
from torchnorms.model.clauses import names_of
from torchnorms.model.randomness.draws import Draws
from torchnorms.model.setting import Setting
from torchnorms.model.topology import Topology

CPU_DRAW_BYTES = 2**21
GPU_DRAW_BYTES = 2**28


@dataclass(frozen=True)
class Setup:
    """What some lifetimes have in common."""

    programs: tuple[Program, ...]  # their settings; only the fused engine takes more than one
    steps: range
    device: torch.device
    payoff_only: bool = False
    watched: bool = False  # whether histories are kept
    sum_type: type = np.float32  # of the sums of payoff over steps
    clauses: tuple[str, ...] = ()  # the names in the whole call, by which its results are stacked
    one_world: bool = False  # whether the fused engine's lanes hold cells, and not worlds

    @property
    def setting(self) -> Setting:
        return self.programs[0].setting

    @property
    def game(self) -> Game:
        return self.setting.game

    @property
    def topology(self) -> Topology:
        return self.setting.topology

    @property
    def rows(self) -> Rows:
        return self.programs[0].rows

    @property
    def window(self) -> range:
        return self.steps[-self.setting.learning.window :]

    @property
    def draw_bytes(self) -> int:
        """About what one step of one seed draws."""
        links, cells = len(self.topology.neighbours.targets), self.topology.cells
        return 8 * links + (12 + 4 * len(self.game.roles)) * cells

    def drawn_steps(self, seeds: int) -> int:
        """How many steps' draws are made at once."""
        budget = CPU_DRAW_BYTES
        if self.device.type == "cuda":
            budget = min(GPU_DRAW_BYTES, free_gpu_memory(self.device) // 8)
        return max(1, budget // (seeds * self.draw_bytes))

    @property
    def played(self) -> tuple[str, ...]:
        """The names of the clauses that these lifetimes have, by which an engine stacks."""
        return names_of(self.setting.clauses)

    def shape(self, entry: str) -> tuple[int, ...]:
        by_role = isinstance(self.rows[entry], slice)
        return (self.topology.cells, len(self.game.roles))[: 1 + by_role]


class WorldArrays(NamedTuple):
    """What worlds carry from step to step."""

    state: dict[str, np.ndarray]  # a world's entries, [cells] or [cells, roles]
    life_sum: np.ndarray  # [cells]
    used: np.ndarray  # a stack of [roles, roles] bool
    last_paid: np.ndarray  # int32


class Totals(NamedTuple):
    life_sum: np.ndarray
    used: np.ndarray
    last_paid: np.ndarray
    window_sum: np.ndarray  # [cells]
    role_counts: np.ndarray  # [roles], over the window
    failed_at: np.ndarray  # the first step, from 1, with an index out of range or a NaN score


# The last step, by name: the world's entries and window_sum; and if it was watched, role, earned,
# sanctioned, payoff and each of the game's events [cells], and moved, a stack of [edges] in
# visiting order.
Frame = Callable[[str], np.ndarray]


class Piece(NamedTuple):
    """Some norms under some seeds, which one engine plays."""

    setup: Setup
    engine: str
    norms: np.ndarray  # their numbers in the batch
    settings: np.ndarray  # each one's number in `setup.programs`
    seeds: slice
    threads: int = 1  # more can share the cells of one large world

    @property
    def worlds(self) -> tuple[np.ndarray, slice]:
        """Its index in arrays `[norms, seeds, ...]`."""
        return self.norms, self.seeds


class Engine(Protocol):
    draws: type[Draws]
    alive: int  # worlds that still need simulating
    leaves_dead: bool  # whether `alive` can fall

    def __init__(
        self, piece: Piece, norms: np.ndarray, seeds: Sequence[int], start: WorldArrays
    ) -> None: ...

    @property
    def longest_chunk(self) -> int:
        """Steps. It bounds the memory of the draws, and the wait for Ctrl-C."""

    def advance(self, draws: Draws, watch: bool) -> None:
        """Play `draws.steps`. With `watch`, keep the last of them for `frame`."""

    def frame(self, name: str) -> np.ndarray: ...

    def finish(self) -> Totals: ...
