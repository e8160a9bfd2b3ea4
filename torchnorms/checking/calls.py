"""One call of a game's or a learner's method, kept so that it can be made again in other ways."""

import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import torch
from torch import Tensor
from torch.utils._pytree import tree_map_only

from torchnorms.compiler.draw_kernels import EmittedDraws
from torchnorms.engines.tensor import TensorEngine
from torchnorms.model.day import Day
from torchnorms.model.neighbourhood import Neighbourhood
from torchnorms.model.randomness.draws import DeviceDraws
from torchnorms.model.topology import Topology
from torchnorms.model.world import any_tensor

CPU = torch.device("cpu")
_LIBRARIES = (Path(__file__).parents[1], Path(torch.__file__).parents[1])


@dataclass(frozen=True)
class Call:
    """Its tensors are `[..., seeds, cells, norms]`. A field or a memory may be a dict of them."""

    method: Callable[..., Any]
    name: str
    arguments: tuple[Any, ...]  # but the day
    field: Any
    roles: Tensor | None
    role_names: tuple[str, ...]
    step: int
    seeds: tuple[int, ...]
    topology: Topology
    takes: int  # how often the day's `take` had been called, which picks its draws
    returned: Tensor  # as `stacked` gives it

    def day(self, device: torch.device = CPU) -> Day:
        draws = EmittedDraws(self.seeds, range(self.step, self.step + 1), self.topology)
        return Day(
            self.step,
            self.role_names,
            DeviceDraws(draws, device),
            Neighbourhood(self.topology, device, torch.float32),
            TensorEngine.passes(device),
            copied(self.field, device),
            _takes=self.takes,
            _roles=copied(self.roles, device),
        )

    def again(self) -> Tensor:
        return stacked(self.method(*copied(self.arguments), self.day()), self.field)

    def of_world(self, seed: int, norm: int, copies: bool = False) -> "Call":
        """The same call for one world, or with `copies` for a batch in which each is that one."""

        def picked(tensor: Tensor) -> Tensor:
            one = tensor[..., seed : seed + 1, :, norm : norm + 1]
            return one.expand_as(tensor) if copies else one

        parts = self.arguments, self.field, self.roles
        arguments, field, roles = tree_map_only(Tensor, picked, parts)
        seeds = (self.seeds[seed],) * (len(self.seeds) if copies else 1)
        return replace(self, arguments=arguments, field=field, roles=roles, seeds=seeds)


def copied(parts: Any, device: torch.device = CPU) -> Any:
    layout = torch.contiguous_format
    return tree_map_only(Tensor, lambda one: one.to(device, copy=True, memory_format=layout), parts)


def named_tensors(name: str, part: Any) -> Iterator[tuple[str, Tensor]]:
    """Of a payoff, a field or a memory."""
    if isinstance(part, Mapping):
        yield from ((f"{name}[{key!r}]", part[key]) for key in sorted(part))
    else:
        yield name, part


def stacked(returned: Any, field: Any) -> Tensor:
    """All that a method returned, `[numbers, seeds, cells, norms]`."""
    parts, shape = returned if isinstance(returned, tuple) else [returned], any_tensor(field).shape
    tensors = [tensor.float() for part in parts for _, tensor in named_tensors("", part)]
    return torch.cat([t.expand(*t.shape[:-3], *shape).reshape(-1, *shape) for t in tensors])


def differ(one: Tensor, other: Tensor) -> bool:
    """By more than rounding, in which the vector and scalar forms of `exp` and its like differ."""
    same_shape = one.shape == other.shape
    return not (same_shape and torch.allclose(one, other, rtol=1e-5, atol=1e-6, equal_nan=True))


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
    code = f" ({last.line})" if last.line else ""
    return f" at {Path(last.filename).name}:{last.lineno}{code}"
