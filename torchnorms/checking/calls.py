"""One call of a game's `earn` or `settle`, kept so that it can be made again in other ways."""

import traceback
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from torchnorms.engines.tensor import TensorEngine
from torchnorms.games.game import Game
from torchnorms.model.day import Day
from torchnorms.model.draws import DeviceDraws, Draws
from torchnorms.model.neighbourhood import Neighbourhood
from torchnorms.model.topology import Topology

CPU = torch.device("cpu")
_LIBRARIES = (Path(__file__).parents[1], Path(torch.__file__).parents[1])


@dataclass(frozen=True)
class Call:
    game: Game
    method: str
    arguments: tuple[Tensor, ...]  # [seeds, cells, norms] each
    roles: Tensor  # [roles, seeds, cells, norms]
    step: int
    seeds: tuple[int, ...]
    topology: Topology
    takes: int  # how often the day's `take` had been called, which picks its draws
    returned: Tensor  # [2, seeds, cells, norms]: the payoff and the field

    def day(self, device: torch.device = CPU) -> Day:
        draws = Draws(self.seeds, range(self.step, self.step + 1), self.topology)
        day = Day(
            self.step,
            tuple(self.game.roles),
            DeviceDraws(draws, device),
            Neighbourhood(self.topology, device, torch.float32),
            TensorEngine.passes(device),
            self.arguments[-1].to(device),
            _takes=self.takes,
        )
        day.roles = self.roles.to(device, copy=True)
        return day

    def again(self) -> Tensor:
        returned = getattr(self.game, self.method)(*map(torch.clone, self.arguments), self.day())
        return stacked(returned, self.arguments[0])

    def alone(self, seed: int, norm: int) -> "Call":
        """The same call for one world of the batch."""
        world = (..., slice(seed, seed + 1), slice(None), slice(norm, norm + 1))
        return replace(
            self,
            arguments=tuple(argument[world].contiguous() for argument in self.arguments),
            roles=self.roles[world].contiguous(),
            seeds=self.seeds[seed : seed + 1],
        )


def stacked(returned: tuple[Tensor, Tensor], like: Tensor) -> Tensor:
    return torch.stack([part.float().expand_as(like) for part in returned])


def differ(one: Tensor, other: Tensor) -> bool:
    """By more than rounding, in which the vector and scalar forms of `exp` and its like differ."""
    return not torch.allclose(one, other, rtol=1e-5, atol=1e-6, equal_nan=True)


def user_line(error: BaseException) -> str:
    """The line of the user's code that raised, as ` at file:line (code)`."""
    frames: list[Any] = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not any(Path(frame.filename).is_relative_to(folder) for folder in _LIBRARIES)
    ]
    if not frames:
        return ""
    last = frames[-1]
    return f" at {Path(last.filename).name}:{last.lineno}" + (
        f" ({last.line})" if last.line else ""
    )
