"""Randomness is an input: every draw of a chunk of steps is made here, for either engine."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchnorms.model import streams
from torchnorms.model.seeds import derive
from torchnorms.model.topology import Links, Topology

TABLED_ROLES = 4


class Visits(NamedTuple):
    """Agents act in `order`; agent a goes through `targets[..., offsets[a]:offsets[a + 1]]`."""

    order: Any  # [seeds, steps, cells] int32; one step's has no step axis
    targets: Any  # [seeds, steps, edges] int32; likewise
    offsets: Any  # [cells + 1] int32


class Draws:
    """The draws of some seeds for some steps, as arrays `[seeds, steps, ...]`.

    Each stream depends on (seed, step, its name) only, so asking for one moves no other.
    """

    def __init__(self, seeds: Sequence[int], steps: range, topology: Topology) -> None:
        self.seeds = np.asarray(seeds, dtype=np.uint64)
        self.steps = steps
        self.topology = topology

    def first(self) -> "Draws":
        """The draws of the first step alone."""
        return Draws(self.seeds.tolist(), self.steps[:1], self.topology)

    def _made(
        self, fill: Callable[..., None], name: str, size: int, dtype: Any, *more: Any
    ) -> np.ndarray:
        out = np.empty((len(self.seeds), len(self.steps), size), dtype)
        fill(out, self.seeds, _stream(name), self.steps.start, *more)
        return out

    def uniform(self, name: str) -> np.ndarray:
        """[seeds, steps, cells] in [0, 1)."""
        return self._made(streams.fill_uniform, f"uniform/{name}", self.topology.cells, np.float32)

    def priorities(self, roles: int) -> np.ndarray:
        """[seeds, steps, cells, roles] uint8: 1 to `roles`, shuffled. The highest wins a tie."""
        if roles <= TABLED_ROLES:
            return self._tabled(_tie_words(roles, as_priorities=True))[..., :roles]
        orders = self._shuffled("ties", _all_roles(self.topology.cells, roles), "uniform")
        return _priorities(orders.reshape(*orders.shape[:2], -1, roles))

    def preferences(self, roles: int) -> np.ndarray:
        """[seeds, steps, cells, 4] uint8: up to four roles, by falling priority."""
        return self._tabled(_tie_words(roles, as_priorities=False))

    def _tabled(self, words: np.ndarray) -> np.ndarray:
        packed = self._made(streams.fill_choices, "ties", self.topology.cells, np.uint32, words)
        return packed.view(np.uint8).reshape(*packed.shape, TABLED_ROLES)

    def detours(self, roles: int, epsilon: float, decay: float) -> np.ndarray:
        """[seeds, steps, cells] uint8: 0, or for an explorer how many roles to move on by."""
        rates = np.array([epsilon * decay**step for step in self.steps])
        explores = self.uniform("exploring") < rates[:, None]
        moves = np.arange(1, roles, dtype=np.uint32)
        chosen = self._made(streams.fill_choices, "detours", self.topology.cells, np.uint32, moves)
        return chosen.astype(np.uint8) * explores

    def order(self, name: str) -> np.ndarray:
        """[seeds, steps, cells]: the agents in random order."""
        return self._made(streams.fill_orders, f"order/{name}", self.topology.cells, np.int32)

    def visits(self, name: str, links: Links, order: str = "uniform") -> Visits:
        return Visits(self.order(name), self._shuffled(name, links, order), links.offsets)

    def _shuffled(self, name: str, links: Links, order: str) -> np.ndarray:
        if order == "fixed":
            return np.tile(links.targets, (len(self.seeds), len(self.steps), 1))
        size, table = len(links.targets), _neighbour_orders(order)
        return self._made(streams.fill_visits, f"visits/{name}", size, np.int32, *links, table)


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

    def uniform(self, step: int, name: str) -> Tensor:
        """[seeds, cells, 1]"""
        return self._at(step, ("uniform", name), lambda: self._draws.uniform(name))[..., None]

    def priorities(self, step: int, roles: int) -> Tensor:
        """[roles, seeds, cells, 1] from 1 to `roles`; of tied roles, the highest is taken."""

        def make() -> np.ndarray:
            return self._draws.priorities(roles).astype(np.float32)

        return self._at(step, ("ties", roles), make).permute(2, 0, 1)[..., None]

    def detours(self, step: int, roles: int, epsilon: float, decay: float) -> Tensor:
        """[seeds, cells, 1]"""
        key = ("detours", roles, epsilon, decay)
        return self._at(step, key, lambda: self._draws.detours(roles, epsilon, decay))[..., None]

    def visits(self, step: int, name: str, links: Links, order: str = "uniform") -> Visits:
        def make() -> Visits:
            made = self._draws.visits(name, links, order)
            offsets = torch.tensor(made.offsets, device=self._device)
            return Visits(self._send(made.order), self._send(made.targets), offsets)

        sent, index = self._once(("visits", name), make), step - self._draws.steps.start
        return Visits(sent.order[index], sent.targets[index], sent.offsets)


@functools.cache
def _stream(name: str) -> np.uint64:
    return np.uint64(derive("stream", name))


@functools.cache
def _tie_words(roles: int, as_priorities: bool) -> np.ndarray:
    """Every order of the roles, with a byte for each."""
    orders = np.array(list(itertools.permutations(range(roles))), np.uint8)
    table = np.zeros((len(orders), TABLED_ROLES), np.uint8)
    table[:, :roles] = _priorities(orders) if as_priorities else orders
    return table.view(np.uint32).ravel()


def _priorities(orders: np.ndarray) -> np.ndarray:
    return (orders.shape[-1] - orders.argsort(axis=-1)).astype(np.uint8)


def _all_roles(cells: int, roles: int) -> Links:
    offsets = np.arange(cells + 1, dtype=np.int32) * np.int32(roles)
    return Links(offsets, np.tile(np.arange(roles, dtype=np.int32), cells))


@functools.cache
def _neighbour_orders(order: str) -> np.ndarray:
    """The equally likely ways to go through eight neighbours, with four bits for each place."""
    if order == "uniform":
        orders = list(itertools.permutations(range(streams.TABLED)))
    else:
        orders = [
            sum(shuffled, ())
            for rows in itertools.permutations([(0, 1, 2), (3, 4), (5, 6, 7)])
            for shuffled in itertools.product(*map(itertools.permutations, rows))
        ]
    return (np.array(orders) @ 16 ** np.arange(streams.TABLED)).astype(np.uint32)
