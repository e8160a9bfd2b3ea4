"""The passes of `model/ordered.py`, compiled for the CPU, for any game.

Norms are copied out a vector's width at a time, so that a pass stays in the first cache.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchnorms.engines.fused.block import Tour
from torchnorms.engines.fused.lanes import (
    Lanes,
    Rows,
    larger,
    pointer,
    rows,
    smaller,
    spread,
    where,
)
from torchnorms.model.compiling import compiled, inlined
from torchnorms.model.draws import Visits
from torchnorms.model.ordered import Passes, Transfers

WIDTH = 16
FEW_ROLES = 4  # fewer are padded to this many, for which loops are unrolled


class CpuPasses(Passes):
    def transfer(
        self,
        payoff: Tensor,
        role: Tensor,
        norms: Tensor,
        visits: Visits,
        enforces: Tensor,
        kept: float,
        watch: bool = False,
    ) -> Transfers:
        seeds, _, batch = payoff.shape
        held = torch.empty_like(payoff)
        roles, padded = len(norms), max(len(norms), FEW_ROLES)
        by_target = np.zeros((padded, padded, batch), np.float32)
        by_target[:roles, :roles] = norms.numpy().swapaxes(0, 1)
        reached = np.empty((seeds, padded, batch), np.int32)
        moved = payoff.new_zeros(seeds, visits.targets.shape[1] if watch else 0, batch)
        arrays = (tensor.numpy() for tensor in (payoff, role, *visits, enforces, moved, held))
        _transfer(*arrays, by_target.reshape(-1, batch), np.float32(kept), reached)
        bits = 1 << np.arange(roles, dtype=np.int32)[:, None, None]
        used = (reached.swapaxes(0, 1)[:roles, None] & bits != 0) & (norms.numpy()[:, :, None] != 0)
        return Transfers(held, torch.from_numpy(used), moved if watch else None)

    def take(self, stock: Tensor, need: Tensor, visits: Visits) -> tuple[Tensor, Tensor]:
        left, unmet = torch.empty_like(stock), torch.empty_like(need)
        _take(*(tensor.numpy() for tensor in (stock, need, *visits, left, unmet)))
        return left, unmet

    def best(self, scores: Tensor, priorities: Tensor) -> Tensor:
        usual = scores.dtype == torch.float32 and scores.shape[:-1] == priorities.shape[:-1]
        if not usual or scores.shape[-1] < WIDTH:
            return super().best(scores, priorities)
        chosen = torch.empty(scores.shape)
        _best(*(t.contiguous().flatten(1, 2).numpy() for t in (scores, priorities, chosen)))
        return chosen


@partial(compiled, allocates=False)
def _best(scores: np.ndarray, priorities: np.ndarray, chosen: np.ndarray) -> None:
    """All are [roles, agents, norms], with at least WIDTH norms. The last block may overlap."""
    roles, agents, batch = scores.shape
    for agent in range(agents):
        for start in range(0, batch, WIDTH):
            first = min(start, batch - WIDTH)
            leading = rows(scores[0, agent, first:], WIDTH)
            top, leader = leading[0], spread(priorities[0, agent, 0], leading)
            for role in range(1, roles):
                score, priority = (
                    rows(scores[role, agent, first:], WIDTH)[0],
                    priorities[role, agent, 0],
                )
                leader = where(score == top, larger(leader, priority), leader)
                leader, top = where(score > top, priority, leader), larger(score, top)
            for role in range(roles):
                taken = where(leader == priorities[role, agent, 0], 1.0, 0.0)
                rows(chosen[role, agent, first:], WIDTH)[0] = taken


class _Worlds(NamedTuple):
    """The norms of one seed that fill a vector."""

    held: Rows  # [cells]
    played: Rows  # [cells]
    rules: Rows  # [target's role, actor's role]
    owed: Rows  # [target's role], by the agent whose turn it is
    reached: Rows  # [actor's role], with a bit for each role that it could afford to sanction
    moved: Rows  # [edges], if watched


@compiled
def _transfer(
    payoff: np.ndarray,
    role: np.ndarray,
    order: np.ndarray,
    targets: np.ndarray,
    offsets: np.ndarray,
    enforces: np.ndarray,
    moved: np.ndarray,
    after: np.ndarray,
    norms: np.ndarray,
    kept: np.float32,
    reached: np.ndarray,
) -> None:
    seeds, cells, batch = payoff.shape
    roles, edges = reached.shape[1], moved.shape[1]
    held, played = np.zeros((cells, WIDTH), np.float32), np.zeros((cells, WIDTH), np.int32)
    rules = np.zeros((roles**2 + roles, WIDTH), np.float32)  # and then what is owed
    hits, amounts = np.zeros((roles, WIDTH), np.int32), np.zeros((edges, WIDTH), np.float32)
    worlds = _Worlds(
        rows(held, WIDTH),
        rows(played, WIDTH),
        rows(rules, WIDTH),
        rows(rules[roles**2 :], WIDTH),
        rows(hits, WIDTH),
        rows(amounts, WIDTH),
    )
    for seed in range(seeds):
        tour = Tour(pointer(order[seed]), pointer(targets[seed]), pointer(offsets))
        for first in range(0, batch, WIDTH):
            _fetch(held, payoff[seed], first)
            _fetch(played, role[seed], first)
            _fetch(rules, norms, first)
            hits.fill(0)
            amounts.fill(0)
            for turn in range(cells):
                agent = tour.order[turn]
                if not enforces[seed, agent]:
                    continue
                if roles == FEW_ROLES and not edges:  # the same call, with constants
                    _act(agent, tour, worlds, FEW_ROLES, kept, False)
                else:
                    _act(agent, tour, worlds, roles, kept, edges > 0)
            _put_back(held, after[seed], first)
            _put_back(amounts, moved[seed], first)
            _put_back(hits, reached[seed], first)


@inlined
def _act(
    agent: int, tour: Tour, worlds: _Worlds, roles: int, kept: np.float32, watch: bool
) -> None:
    mine, my_role, hit = worlds.held[agent], worlds.played[agent], spread(0, worlds.played)
    for other in range(roles):
        worlds.owed[other] = _of_role(my_role, worlds.rules, other * roles, roles)
    for edge in range(tour.offsets[agent], tour.offsets[agent + 1]):
        target = tour.targets[edge]
        theirs, their_role = worlds.held[target], worlds.played[target]
        amount = _of_role(their_role, worlds.owed, 0, roles)
        paid, received = mine - larger(amount, amount * kept), theirs + amount
        applies = (paid >= 0.0) & (received >= 0.0)
        mine = where(applies, paid, mine)
        worlds.held[target] = where(applies, received, theirs)
        hit |= where(applies, 1 << their_role, 0)
        if watch:
            worlds.moved[edge] = where(applies, amount, 0.0)
    worlds.held[agent] = mine
    for actor in range(roles):
        worlds.reached[actor] |= where(my_role == actor, hit, 0)


@compiled
def _take(
    stock: np.ndarray,
    need: np.ndarray,
    order: np.ndarray,
    targets: np.ndarray,
    offsets: np.ndarray,
    left: np.ndarray,
    unmet: np.ndarray,
) -> None:
    seeds, cells, batch = stock.shape
    floats = np.zeros((2, cells, WIDTH), np.float32)
    there, wanted = rows(floats[0], WIDTH), rows(floats[1], WIDTH)
    for seed in range(seeds):
        agents, visited = pointer(order[seed]), pointer(targets[seed])
        for first in range(0, batch, WIDTH):
            _fetch(floats[0], stock[seed], first)
            _fetch(floats[1], need[seed], first)
            for turn in range(cells):
                agent = agents[turn]
                still = wanted[agent]
                for edge in range(offsets[agent], offsets[agent + 1]):
                    taken = smaller(still, there[visited[edge]])
                    still -= taken
                    there[visited[edge]] -= taken
                wanted[agent] = still
            _put_back(floats[0], left[seed], first)
            _put_back(floats[1], unmet[seed], first)


@inlined
def _of_role(role: Lanes, options: Rows, begin: int, roles: int) -> Lanes:
    """By selects, which are faster than a gather."""
    chosen = options[begin]
    for number in range(1, roles):
        chosen = where(role == number, options[begin + number], chosen)
    return chosen


@inlined
def _fetch(block: np.ndarray, whole: np.ndarray, first: int) -> None:
    """Copy `whole[:, first : first + WIDTH]` into `block`."""
    for row in range(len(whole)):
        if first + WIDTH <= whole.shape[1]:
            rows(block, WIDTH)[row] = rows(whole[row, first:], WIDTH)[0]
        else:
            for lane in range(whole.shape[1] - first):
                block[row, lane] = whole[row, first + lane]


@inlined
def _put_back(block: np.ndarray, whole: np.ndarray, first: int) -> None:
    for row in range(len(whole)):
        if first + WIDTH <= whole.shape[1]:
            rows(whole[row, first:], WIDTH)[0] = rows(block, WIDTH)[row]
        else:
            for lane in range(whole.shape[1] - first):
                whole[row, first + lane] = block[row, lane]
