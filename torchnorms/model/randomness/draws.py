"""Randomness is an input: the draws of a chunk of steps, as arrays and as tensors."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from torchnorms.model.randomness import streams
from torchnorms.model.randomness.streams import stream
from torchnorms.model.topology import Links, Topology


class Visits(NamedTuple):
    """Agents act in `order`; agent a goes through `targets[..., offsets[a]:offsets[a + 1]]`."""

    order: Any  # [seeds, steps, cells] int32; one step's has no step axis
    targets: Any  # [seeds, steps, edges] int32; likewise
    offsets: Any  # [cells + 1] int32


class Draws:
    """The draws of some seeds for some steps, as arrays `[seeds, steps, ...]`.

    Each stream depends on (seed, step, its name) only, so asking for one moves no other.
    """

    def __init__(self, seeds: Sequence[int] | np.ndarray, steps: range, topology: Topology) -> None:
        self.seeds = np.asarray(seeds, dtype=np.uint64)
        self.steps = steps
        self.topology = topology

    def during(self, steps: range) -> Self:
        return type(self)(self.seeds, steps, self.topology)

    def _keys(self, stream: int) -> np.ndarray:
        return streams.keys(self.seeds, stream, self.steps)

    def uniform(self, name: str) -> np.ndarray:
        """[seeds, steps, cells] in [0, 1)."""
        return self.shaped(name, "uniform")

    def shaped(self, name: str, shape: str) -> np.ndarray:
        """[seeds, steps, cells] that are uniform, or of one of `streams.SHAPES`."""
        uniform = streams.uniform(self._keys(stream(shape, name)), self.topology.cells)
        return uniform if shape == "uniform" else streams.shaped(uniform, shape)

    def priorities(self, roles: int) -> np.ndarray:
        """[seeds, steps, cells, roles] uint8: 1 to `roles`, shuffled. The highest wins a tie."""
        return streams.priorities(self._keys(streams.ties(roles)[0]), self.topology.cells, roles)

    def moves(self, roles: int) -> np.ndarray:
        """[seeds, steps, cells] uint8: by how many roles an agent moves on if it explores."""
        cells = np.arange(self.topology.cells)
        return (1 + streams.below(self._keys(stream("detours")), cells, roles - 1)).astype(np.uint8)

    def detours(self, roles: int, epsilon: float, decay: float) -> np.ndarray:
        """The moves of those who explore, and 0 for the others."""
        rates = np.array([epsilon * decay**step for step in self.steps])
        return self.moves(roles) * (self.uniform("exploring") < rates[:, None])

    def order(self, name: str) -> np.ndarray:
        """[seeds, steps, cells]: the agents in random order."""
        everyone = np.array([0, self.topology.cells])
        return streams.shuffle(self._keys(stream("order", name)), everyone)

    def visits(self, name: str, links: Links, order: str = "uniform") -> Visits:
        if order == "fixed":
            targets = np.tile(links.targets, (len(self.seeds), len(self.steps), 1))
        else:
            targets = self._shuffled(stream("visits", name), links, streams.orders_of_eight(order))
        return Visits(self.order(name), targets, links.offsets)

    def sightings(self, targets: np.ndarray, roles: int) -> tuple[np.ndarray, np.ndarray]:
        """[seeds, steps, edges] each, for the neighbours in this order. See `ordered.Sight`."""
        pairs = self.topology.neighbours.sources.astype(np.int64) << 32 | targets
        return streams.sightings(self._keys(stream("sightings")), pairs, roles)

    def _shuffled(self, stream: int, links: Links, table: np.ndarray) -> np.ndarray:
        return links.targets[streams.shuffle(self._keys(stream), links.offsets, table)]


class DeviceDraws:
    """A chunk's draws as tensors. A stream is sent once, whole, when a step first asks for it."""

    def __init__(self, draws: Draws, device: torch.device) -> None:
        self._draws, self._device = draws, device
        self._sent: dict[tuple[Any, ...], Any] = {}

    def _once(self, key: tuple[Any, ...], make: Callable[[], Any]) -> Any:
        if key not in self._sent:
            self._sent[key] = make()
        return self._sent[key]

    def _send(self, array: np.ndarray) -> Tensor:
        """Steps first, so that one step's draws are contiguous."""
        return torch.from_numpy(np.ascontiguousarray(array.swapaxes(0, 1))).to(self._device)

    def _at(self, step: int, key: tuple[Any, ...], make: Callable[[], np.ndarray]) -> Tensor:
        return self._once(key, lambda: self._send(make()))[step - self._draws.steps.start]

    def shaped(self, step: int, name: str, shape: str) -> Tensor:
        """[seeds, cells, 1]"""
        return self._at(step, (shape, name), lambda: self._draws.shaped(name, shape))[..., None]

    def priorities(self, step: int, roles: int) -> Tensor:
        """[roles, seeds, cells, 1] from 1 to `roles`; of tied roles, the highest is taken."""
        drawn = self._at(step, ("ties", roles), lambda: self._draws.priorities(roles).astype("f4"))
        return drawn.permute(2, 0, 1)[..., None]

    def detours(self, step: int, roles: int, epsilon: float, decay: float) -> Tensor:
        """[seeds, cells, 1]"""
        key = ("detours", roles, epsilon, decay)
        return self._at(step, key, lambda: self._draws.detours(roles, epsilon, decay))[..., None]

    def sightings(self, step: int, order: str, roles: int) -> list[Tensor]:
        """[seeds, edges] each, in the order in which sanctions visit them."""

        def make() -> list[Tensor]:
            visits = self._draws.visits("sanction", self._draws.topology.neighbours, order)
            return list(map(self._send, self._draws.sightings(visits.targets, roles)))

        return [sent[step - self._draws.steps.start] for sent in self._once(("sightings",), make)]

    def visits(self, step: int, name: str, links: Links, order: str = "uniform") -> Visits:
        def make() -> Visits:
            made = self._draws.visits(name, links, order)
            offsets = torch.tensor(made.offsets, device=self._device)
            return Visits(self._send(made.order), self._send(made.targets), offsets)

        sent, index = self._once(("visits", name), make), step - self._draws.steps.start
        return Visits(sent.order[index], sent.targets[index], sent.offsets)
