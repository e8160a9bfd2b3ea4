"""The fused engine: lays a piece of the batch out in blocks, and feeds the kernel its draws."""

import functools
from collections.abc import Sequence
from types import ModuleType

import numpy as np
from numba.core import codegen, config

from torchnorms.engines.fused import kernel, layout, pasture, settlement
from torchnorms.engines.fused.arguments import Chunk, Laws, Notes, Scratch, Worlds
from torchnorms.engines.fused.block import MOORE, NUMBER_BIT
from torchnorms.engines.interface import Setup, Totals, WorldArrays
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.draws import Draws, Visits

NARROW = 4


def game_kernel(game: Game) -> ModuleType | None:
    """The kernel that plays this game. A subclass has one only if it changes none of the rules."""
    for candidate in settlement, pasture:
        same = all(
            getattr(type(game), name) == getattr(candidate.GAME, name)
            for name in ("roles", "events", "earn", "settle")
        )
        if same and isinstance(game, candidate.GAME):
            return candidate
    return None


def obstacle(game: Game, learning: Learning) -> str | None:
    """Why the fused engine cannot serve, or None if it can."""
    if game_kernel(game) is None:
        return f"the game {type(game).__name__} has rules of its own"
    if (type(learning).choose, type(learning).learn) != (Learning.choose, Learning.learn):
        return f"{type(learning).__name__} is a learning rule of its own"
    return None


def leaves_dead(setup: Setup) -> bool:
    found = game_kernel(setup.game)
    return setup.payoff_only and found is not None and found.CAN_DIE


@functools.cache
def widest() -> int:
    """Two of the CPU's vectors: one hides the other's latency, and more would spill registers."""
    features = config.CPU_FEATURES
    features = codegen.get_host_cpu_features() if features is None else features
    return 32 if "+avx512f" in features else 16 if "+avx2" in features else 8


def width_for(norms: int) -> int:
    return next((width for width in (NARROW, widest() // 2) if norms <= width), widest())


class FusedEngine:
    def __init__(
        self, setup: Setup, norms: np.ndarray, seeds: Sequence[int], start: WorldArrays
    ) -> None:
        found = game_kernel(setup.game)
        assert found is not None
        self._setup, self._game = setup, found
        self._constants = found.constants(setup.game)
        self._roles, self._any_rule = len(setup.game.roles), bool(norms.any())
        self._seeds, self.alive = len(seeds), len(norms) * len(seeds)
        self.leaves_dead = leaves_dead(setup)
        topology, learning = setup.topology, setup.learning
        self._laws = Laws(
            *topology.neighbours,
            topology.neighbour_weight.astype(np.float32),
            setup.sanctioning.enforcers(seeds, topology).view(np.uint8),
            topology.degree == MOORE,
            not (learning.rate or learning.epsilon or _any_tie(start.values)),
            np.float32(learning.rate),
            np.float32(learning.altruism),
            np.float32(1 - learning.altruism),
            np.float32(setup.sanctioning.punisher_share),
        )
        batch = (len(norms), len(seeds))
        self._stored = Worlds(  # [norms, seeds, ...]; the dead are moved back here
            start.values,
            start.field,
            np.broadcast_to(np.float32(0), start.field.shape),
            start.life_sum,
            np.zeros((*batch, self._roles), np.int64),
            (start.used * _rule_bits(self._roles)).sum(axis=(2, 3), dtype=np.int32),
            start.last_paid,
            np.broadcast_to(norms[:, None], (*batch, *norms.shape[1:])),
        )
        self._stored_is_ours, self._living = False, len(norms)
        self._live = _alike_together(norms)  # the norm in each lane
        self._lay_out()

    def _lay_out(self) -> None:
        self._width = width = width_for(len(self._live))
        self._worlds = Worlds(*(layout.blocked(array, self._live, width) for array in self._stored))
        cells = self._setup.topology.cells
        kinds = [("f4", cells), ("i4", cells), ("i4", cells), ("i4", self._roles)]
        self._scratch = Scratch(
            *(layout.aligned_zeros((size, width), kind) for kind, size in kinds)
        )
        self._no_notes = self._notes = self._blank_notes(0, 0)

    def _blank_notes(self, cells: int, edges: int) -> Notes:
        batch = self._worlds.field.shape[:2]
        kinds = [("i4", cells), *[("f4", cells)] * 4, ("f4", edges)]
        return Notes(*(np.zeros((*batch, size, self._width), kind) for kind, size in kinds))

    def advance(self, draws: Draws, watch: bool) -> None:
        if watch and self._notes is self._no_notes:
            self._notes = self._blank_notes(self._setup.topology.cells, len(self._laws.neighbours))
        notes = self._notes if watch else self._no_notes
        play = kernel.build(self._game, self._width)
        play(self._constants, self._laws, self._chunk(draws), self._worlds, self._scratch, notes)
        if self.leaves_dead:
            self._pack()

    def _chunk(self, draws: Draws) -> Chunk:
        setup, roles = self._setup, self._roles
        learning, topology = setup.learning, setup.topology

        def unneeded(kind: str) -> np.ndarray:
            return np.empty((self._seeds, len(draws.steps), 0), kind)

        sanctions = grazing = Visits(unneeded("i4"), unneeded("i4"), self._laws.offsets)
        if self._any_rule:
            sanctions = draws.visits("sanction", topology.neighbours, setup.sanctioning.order)
        if self._game.TAKES:
            grazing = draws.visits("take 0", topology.neighbourhoods)
        detours = unneeded("u1")
        if learning.epsilon:
            detours = draws.detours(roles, learning.epsilon, learning.epsilon_decay)
        return Chunk(
            draws.steps.start,
            len(draws.steps),
            setup.window.start,
            (draws.first() if self._laws.fixed else draws).preferences(roles),
            detours,
            draws.uniform(self._game.UNIFORM) if self._game.UNIFORM else unneeded("f4"),
            sanctions.order,
            sanctions.targets,
            *grazing,
        )

    def _pack(self) -> None:
        """Leave out norms whose worlds have all died, when that saves lanes."""
        fertile = self._worlds.field.max(axis=2) > 0  # [seeds, blocks, width]
        living = fertile.any(axis=0).ravel()[: len(self._live)]
        count = int(living.sum())
        width = width_for(count)
        if count == 0:
            self.alive = 0
        elif -(-count // width) * width <= 0.9 * self._worlds.used[0].size:
            self._store()
            self._live = self._live[living]
            self._lay_out()
            self.alive = count * self._seeds
        elif count < self._living:
            # Unpaid learners' values would sink into denormals, on which some CPUs crawl.
            self._worlds.values[...] *= fertile[:, :, None, None]
        self._living = count

    def _store(self) -> None:
        if not self._stored_is_ours:  # so far, views of the caller's start
            self._stored = Worlds(*(np.empty(a.shape, a.dtype) for a in self._stored))
            self._stored_is_ours = True
        for stored, blocked in zip(self._stored, self._worlds, strict=True):
            layout.unblock(blocked, self._live, stored)

    def frame(self, name: str) -> np.ndarray:
        if name == "role":
            return self.frame("flag").view(np.uint32) >> NUMBER_BIT
        name = "event" if name in self._setup.game.events else name
        blocked = getattr(self._notes if name in Notes._fields else self._worlds, name)
        frame = np.empty((len(self._live), self._seeds, *blocked.shape[2:-1]), blocked.dtype)
        layout.unblock(blocked, self._live, frame)
        return frame

    def finish(self) -> Totals:
        self._store()
        end = self._stored
        used = (end.used[..., None, None] & _rule_bits(self._roles) != 0) & (end.norms != 0)
        carried = WorldArrays(end.values, end.field, end.life_sum, used, end.last_paid)
        return Totals(carried, end.window_sum, end.role_counts)


def _any_tie(values: np.ndarray) -> bool:
    by_role = np.ascontiguousarray(np.moveaxis(values, -1, 0))
    return np.count_nonzero(by_role == by_role.max(axis=0)) > by_role[0].size


@functools.cache
def _rule_bits(roles: int) -> np.ndarray:
    actor, target = np.indices((roles, roles), np.int32)
    return 1 << (8 * target + actor)


def _alike_together(norms: np.ndarray) -> np.ndarray:
    """An order that puts norms with the same rules side by side, where they can skip the same."""
    rules = norms != 0
    keys = np.concatenate([rules.reshape(len(rules), -1), rules.any(axis=2)], axis=1)
    return (keys @ (1 << np.arange(keys.shape[1]))).argsort(kind="stable")
