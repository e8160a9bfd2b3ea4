"""What every engine does: advance a piece of the batch through a chunk of steps.

Arrays here are NumPy's, `[norms, seeds, ...]`, whatever layout an engine works in.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import torch

from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.draws import Draws
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.topology import Topology


@dataclass(frozen=True)
class Setup:
    """What all lifetimes of a batch have in common."""

    game: Game
    topology: Topology
    learning: Learning
    sanctioning: Sanctioning
    steps: range
    device: torch.device
    payoff_only: bool = False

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
    carried: WorldArrays
    window_sum: np.ndarray  # [cells]
    role_counts: np.ndarray  # [roles], over the window


# One step in detail, by name: role, earned, sanctioned, payoff, field and each of the game's
# events [cells]; values [cells, roles]; moved [edges], in the order of the step's visits.
Frame = Callable[[str], np.ndarray]


class Engine(Protocol):
    """One piece of a batch: some norms under some seeds."""

    alive: int  # worlds that still need simulating
    leaves_dead: bool  # whether `alive` can fall

    def __init__(
        self, setup: Setup, norms: np.ndarray, seeds: Sequence[int], start: WorldArrays
    ) -> None: ...

    def advance(self, draws: Draws, watch: bool) -> None:
        """Play `draws.steps`. With `watch`, keep the last of them for `frame`."""

    def frame(self, name: str) -> np.ndarray: ...

    def finish(self) -> Totals: ...
