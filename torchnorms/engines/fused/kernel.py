"""The skeleton of a fused kernel: `model/lifetime.py` lane by lane, for a chunk of steps.

It does the model's float32 operations in the model's order, so the engines agree to the bit.
"""

import functools
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from torchnorms.engines.fused.arguments import Chunk, Laws, Notes, Scratch, Worlds
from torchnorms.engines.fused.block import (
    MOORE,
    Block,
    Tour,
)
from torchnorms.engines.fused.lanes import (
    Rows,
    larger,
    pointer,
    rows,
    spread,
    where,
)
from torchnorms.engines.fused.learning import altruistic, choose, explore, learn
from torchnorms.engines.fused.sanctioning import has_rules, sanction
from torchnorms.model.compiling import compiled, inlined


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
        counts = scratch.counts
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
            norms = rows(worlds.norms[at], width)
            any_rule = has_rules(norms, roles)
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

    return compiled(advance, f"{game_kernel.GAME.__name__}{width}", allocates=False)
