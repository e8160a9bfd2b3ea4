"""The skeleton of a fused kernel: `model/lifetime.py` lane by lane, for a chunk of steps.

It does the model's float32 operations in the model's order, so the engines agree to the bit.
"""

import functools
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from torchnorms.engines.fused.block import (
    FLAGS,
    MOORE,
    MOST_ROLES,
    NUMBER_BIT,
    Block,
    Tour,
    by_role,
    each_role,
    has,
    look_ahead,
    plays,
    stretch,
)
from torchnorms.engines.fused.lanes import (
    Lanes,
    Pointer,
    Rows,
    anywhere,
    larger,
    pinned,
    pointer,
    rows,
    signed,
    spread,
    where,
)
from torchnorms.model.compiling import compiled, inlined


class Worlds(NamedTuple):
    """State, as `[seeds, blocks, ..., width]`."""

    values: np.ndarray  # [cells, roles]
    field: np.ndarray  # [cells]
    window_sum: np.ndarray  # [cells]
    life_sum: np.ndarray  # [cells]
    role_counts: np.ndarray  # [roles] int64, over the window
    used: np.ndarray  # int32; rule (actor, target) is bit 8 × target + actor
    last_paid: np.ndarray  # int32
    norms: np.ndarray  # [roles, roles]


class Notes(NamedTuple):
    """A step in detail, as `[seeds, blocks, cells or edges, width]`. Filled only when watched."""

    flag: np.ndarray
    earned: np.ndarray
    sanctioned: np.ndarray
    payoff: np.ndarray
    event: np.ndarray
    moved: np.ndarray


class Scratch(NamedTuple):
    """`[cells, width]`, shared by the blocks so that it stays in the cache."""

    payoff: np.ndarray
    flag: np.ndarray
    memo: np.ndarray


class Laws(NamedTuple):
    offsets: np.ndarray
    neighbours: np.ndarray
    neighbour_weight: np.ndarray
    enforces: np.ndarray  # [seeds, cells] uint8
    moore: bool  # everyone has 8 neighbours
    fixed: bool  # nobody's role can change
    rate: np.float32
    altruism: np.float32
    egoism: np.float32
    punisher_share: np.float32


class Chunk(NamedTuple):
    """Draws, as `[seeds, steps, ...]`. A stream that is not needed has length 0."""

    first: int
    steps: int
    window_start: int
    preferences: np.ndarray  # 4 bytes a cell
    detours: np.ndarray
    uniform: np.ndarray
    sanction_order: np.ndarray
    sanction_targets: np.ndarray
    graze_order: np.ndarray
    graze_targets: np.ndarray
    graze_offsets: np.ndarray


@inlined
def choose(block: Block, roles: int, preferences: Pointer) -> None:
    """The first role of highest value, in the agent's random order of the roles."""
    for cell in range(block.cells):
        role = preferences[MOST_ROLES * cell]
        best, flag = block.values[cell * roles + role], spread(FLAGS[role], block.flag)
        for place in range(1, MOST_ROLES):
            if place < roles:
                role = preferences[MOST_ROLES * cell + place]
                value = block.values[cell * roles + role]
                flag = where(value > best, FLAGS[role], flag)
                best = larger(value, best)
        block.flag[cell] = flag


@inlined
def explore(block: Block, roles: int, detours: Pointer) -> None:
    for cell in range(block.cells):
        if detours[cell]:
            chosen = flag = block.flag[cell]
            for role in range(roles):
                flag = where(plays(chosen, role), FLAGS[(role + detours[cell]) % roles], flag)
            block.flag[cell] = flag


@inlined
def with_a_rule(block: Block, roles: int, norms: Rows) -> Lanes:
    """The bytes of the roles that have a rule for a role that somebody plays today."""
    richest = spread(0.0, block.payoff)
    present = ruling = spread(0, block.flag)
    for cell in range(block.cells):
        present |= block.flag[cell]
        richest = larger(richest, block.payoff[cell])
    for actor in range(roles):
        for target in range(roles):
            due = has(present, target) & (norms[actor * roles + target] != 0.0)
            ruling |= where(due, 1 << 8 * actor, 0)
    return where(richest > 0.0, ruling, 0)  # where nobody holds anything, nothing can move


@inlined
def sanction(
    block: Block,
    roles: int,
    norms: Rows,
    tour: Tour,
    enforces: Pointer,
    degree: int,
    kept: np.float32,
    watch: bool,
    moved: Rows,
) -> Lanes:
    """Returns the entries of the norm that could be afforded."""
    used, ruling = spread(0, block.flag), with_a_rule(block, roles, norms)
    if not (watch or anywhere(ruling != 0)):
        return used
    for turn in range(block.cells):
        agent = tour.order[turn]
        look_ahead(tour, block.cells, turn, degree)
        flag, mine = block.flag[agent], block.payoff[agent]
        if not enforces[agent] or not (watch or anywhere((flag & ruling) != 0)):
            continue
        owed = (
            by_role(flag, roles, each_role(norms, roles, 0, roles)),
            by_role(flag, roles, each_role(norms, roles, 1, roles)),
            by_role(flag, roles, each_role(norms, roles, 2, roles)),
            by_role(flag, roles, each_role(norms, roles, roles - 1, roles)),
        )
        reached = spread(0, block.flag)
        begin, count = stretch(tour, agent, degree)
        for place in range(count):
            target = tour.targets[begin + place]
            other, theirs = block.flag[target], block.payoff[target]
            amount = by_role(other, roles, owed)
            cost = amount if kept == 1 else larger(amount, amount * kept)
            paid, received = mine - cost, theirs + amount
            refused = signed(paid | received)  # one of the two would fall below 0
            mine = where(refused, mine, paid)
            block.payoff[target] = where(refused, theirs, received)
            reached = where(refused, reached, pinned(reached | other))
            if watch:
                moved[begin + place] = where(refused, 0.0, amount)
        block.payoff[agent] = mine
        used |= reached << (flag >> NUMBER_BIT)
    return used


@inlined
def altruistic(block: Block, laws: Laws, links: Tour, cell: int) -> Lanes:
    own = mean = block.payoff[cell]
    begin, count = stretch(links, cell, 0)
    if count:
        total = spread(0.0, block.payoff)
        for place in range(count):
            total += block.payoff[links.targets[begin + place]]
        mean = total * laws.neighbour_weight[cell]
    return laws.altruism * mean + laws.egoism * own


@inlined
def learn(block: Block, roles: int, rate: np.float32, cell: int, target: Lanes) -> None:
    flag = block.flag[cell]
    value = by_role(flag, roles, each_role(block.values, roles, cell * roles, 1))
    learned = value + rate * (target - value)
    for role in range(roles):
        row = cell * roles + role
        block.values[row] = where(plays(flag, role), learned, block.values[row])


@inlined
def measure(block: Block, roles: int, window_sum: Rows, counts: Rows) -> None:
    """Add today's payoffs to the window's, and count today's roles."""
    for cell in range(block.cells):
        window_sum[cell] += block.payoff[cell]
    for role in range(roles):
        players = spread(0, block.flag)
        for cell in range(block.cells):
            players += (block.flag[cell] >> (8 * role)) & 1
        counts[role] = players


@inlined
def copy(source: Rows, target: Rows, count: int) -> None:
    for row in range(count):
        target[row] = source[row]


@functools.cache
def build(game_kernel: ModuleType, width: int) -> Callable[..., None]:
    """The kernel of one game, for blocks of `width` lanes."""
    earn, settle, roles = game_kernel.earn, game_kernel.settle, len(game_kernel.GAME.roles)

    def advance(
        game: Any,
        laws: Laws,
        chunk: Chunk,
        worlds: Worlds,
        scratch: Scratch,
        notes: Notes,
    ) -> None:
        seeds, blocks, cells = worlds.field.shape[:3]
        offsets, watching = pointer(laws.offsets), notes.flag.size > 0
        links = Tour(offsets, pointer(laws.neighbours), offsets)
        counts = np.empty((roles, width), np.int32)
        for number in range(seeds * blocks):
            seed = number // blocks
            at = seed, number % blocks
            block = Block(
                cells,
                rows(worlds.values[at], width),
                rows(worlds.field[at], width),
                rows(scratch.payoff, width),
                rows(scratch.flag, width),
                rows(scratch.memo, width),
            )
            norms, any_rule = rows(worlds.norms[at], width), worlds.norms[at].any()
            window_sum, life_sum = (
                rows(worlds.window_sum[at], width),
                rows(worlds.life_sum[at], width),
            )
            used, last_paid = rows(worlds.used[at], width), rows(worlds.last_paid[at], width)
            moved, event = rows(notes.moved[at], width), rows(notes.event[at], width)
            enforces, role_counts = pointer(laws.enforces[seed]), worlds.role_counts[at]
            for t in range(chunk.steps):
                now, watch = (seed, t), watching and t == chunk.steps - 1

                if t == 0 or not laws.fixed:
                    choose(block, roles, pointer(chunk.preferences[now]))
                if chunk.detours.size:
                    explore(block, roles, pointer(chunk.detours[now]))

                order, targets = pointer(chunk.graze_order[now]), pointer(chunk.graze_targets[now])
                grazing = Tour(order, targets, pointer(chunk.graze_offsets))
                if laws.moore:
                    earn(game, block, links, grazing, MOORE)
                else:
                    earn(game, block, links, grazing, 0)
                if watch:
                    copy(block.flag, rows(notes.flag[at], width), cells)
                    copy(block.payoff, rows(notes.earned[at], width), cells)

                if any_rule:
                    order = pointer(chunk.sanction_order[now])
                    tour = Tour(order, pointer(chunk.sanction_targets[now]), offsets)
                    kept = laws.punisher_share
                    if laws.moore and kept == 1 and not watch:  # the same call, with constants
                        kept = np.float32(1)
                        new = sanction(
                            block, roles, norms, tour, enforces, MOORE, kept, False, moved
                        )
                    else:
                        new = sanction(block, roles, norms, tour, enforces, 0, kept, watch, moved)
                    used[0] |= new
                if watch:
                    copy(block.payoff, rows(notes.sanctioned[at], width), cells)

                uniform, most = pointer(chunk.uniform[now]), spread(0.0, block.payoff)
                for cell in range(cells):
                    happened = settle(game, block, cell, uniform)
                    if watch:
                        event[cell] = happened
                    payoff = block.payoff[cell]
                    life_sum[cell] += payoff
                    most = larger(most, payoff)
                    if laws.rate and not laws.altruism:
                        learn(block, roles, laws.rate, cell, payoff)
                if laws.altruism:  # altruists wait until their neighbours have settled
                    for cell in range(cells):
                        learn(block, roles, laws.rate, cell, altruistic(block, laws, links, cell))

                last_paid[0] = where(most > 0.0, chunk.first + t + 1, last_paid[0])
                if chunk.first + t >= chunk.window_start:
                    measure(block, roles, window_sum, rows(counts, width))
                    for role in range(roles):
                        for lane in range(width):
                            role_counts[role, lane] += counts[role, lane]
                if watch:
                    copy(block.payoff, rows(notes.payoff[at], width), cells)

    return compiled(advance, f"{game_kernel.GAME.__name__}{width}")
