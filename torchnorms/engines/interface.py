"""What every engine does: advance a piece of the batch through a chunk of steps.

Arrays here are NumPy's, `[norms, seeds, ...]`, whatever layout an engine works in.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import torch

from torchnorms.compiler.program import Program
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.draws import Draws
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.topology import Topology


@dataclass(frozen=True)
class Setup:
    """What some lifetimes have in common. Of several settings, this holds the first."""

    game: Game
    topology: Topology
    learning: Learning
    sanctioning: Sanctioning
    steps: range
    device: torch.device
    payoff_only: bool = False
    programs: tuple[Program, ...] = ()  # of the fused engine: the settings that share its kernels
    watched: bool = False  # whether histories are kept

    @property
    def window(self) -> range:
        return self.steps[-self.learning.window :]


class WorldArrays(NamedTuple):
    """What worlds carry from step to step."""

    values: np.ndarray  # [cells, roles]
    field: np.ndarray  # [cells]
    life_sum: np.ndarray  # [cells]
    used: np.ndarray  # [roles, roles] bool
    last_paid: np.ndarray  # int32


class Totals(NamedTuple):
    """With `payoff_only`, the values and the field may be None."""

    carried: WorldArrays
    window_sum: np.ndarray  # [cells]
    role_counts: np.ndarray  # [roles], over the window


# One step in detail, by name: role, earned, sanctioned, payoff, field and each of the game's
# events [cells]; values [cells, roles]; moved [edges], in the order of the step's visits.
Frame = Callable[[str], np.ndarray]


class Piece(NamedTuple):
    """Some norms under some seeds, which one engine plays on one thread."""

    setup: Setup
    engine: str
    norms: np.ndarray  # their numbers in the batch
    settings: np.ndarray  # each one's number in `setup.programs`
    seeds: slice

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

    def advance(self, draws: Draws, watch: bool) -> None:
        """Play `draws.steps`. With `watch`, keep the last of them for `frame`."""

    def frame(self, name: str) -> np.ndarray: ...

    def finish(self) -> Totals: ...
