"""The passes of `model/ordered.py`, compiled for the CPU, for any game.

Norms are copied out a vector's width at a time, so that a pass stays in the first cache.
"""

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
        reached = np.zeros((seeds, len(norms), batch), np.int32)
        moved = payoff.new_zeros(seeds, visits.targets.shape[1] if watch else 0, batch)
        by_target = norms.transpose(0, 1).reshape(-1, batch).contiguous()
        arrays = (tensor.numpy() for tensor in (payoff, role, by_target, *visits, enforces, moved))
        _transfer(*arrays, np.float32(kept), held.numpy(), reached)
        bits = 1 << np.arange(len(norms), dtype=np.int32)[:, None, None]
        used = (reached.swapaxes(0, 1)[:, None] & bits != 0) & (norms.numpy()[:, :, None] != 0)
        return Transfers(held, torch.from_numpy(used), moved if watch else None)

    def take(self, stock: Tensor, need: Tensor, visits: Visits) -> tuple[Tensor, Tensor]:
        left, unmet = torch.empty_like(stock), torch.empty_like(need)
        _take(*(tensor.numpy() for tensor in (stock, need, *visits, left, unmet)))
        return left, unmet

    def best(self, scores: Tensor, priorities: Tensor) -> Tensor:
        if scores.dtype != torch.float32 or scores.shape[:-1] != priorities.shape[:-1]:
            return super().best(scores, priorities)
        chosen = torch.empty(scores.shape)
        _best(*(t.contiguous().flatten(1, 2).numpy() for t in (scores, priorities, chosen)))
        return chosen


@compiled
def _best(scores: np.ndarray, priorities: np.ndarray, chosen: np.ndarray) -> None:
    """All are [roles, agents, norms]. The loops over norms are left to the auto-vectoriser."""
    roles, agents, batch = scores.shape
    top, leader = np.empty(batch, np.float32), np.empty(batch, np.float32)
    for agent in range(agents):
        top[:], leader[:] = -np.inf, 0
        for role in range(roles):
            priority = priorities[role, agent, 0]
            for n in range(batch):
                score, before, led = scores[role, agent, n], top[n], leader[n]
                wins = (score > before) | ((score == before) & (priority > led))
                top[n], leader[n] = score if wins else before, priority if wins else led
        for role in range(roles):
            priority = priorities[role, agent, 0]
            for n in range(batch):
                chosen[role, agent, n] = np.float32(leader[n] == priority)


@compiled
def _transfer(
    payoff: np.ndarray,
    role: np.ndarray,
    norms: np.ndarray,  # [target's role × actor's role, norms]
    order: np.ndarray,
    targets: np.ndarray,
    offsets: np.ndarray,
    enforces: np.ndarray,
    moved: np.ndarray,
    kept: np.float32,
    after: np.ndarray,
    reached: np.ndarray,  # [seeds, actor's role, norms], with a bit for each role that it reached
) -> None:
    seeds, cells, batch = payoff.shape
    roles, edges = reached.shape[1], moved.shape[1]
    held, played = np.zeros((cells, WIDTH), np.float32), np.zeros((cells, WIDTH), np.int32)
    rules, owed = np.zeros((roles**2, WIDTH), np.float32), np.zeros((roles, WIDTH), np.float32)
    amounts, hits = np.zeros((edges, WIDTH), np.float32), np.zeros((roles, WIDTH), np.int32)
    for seed in range(seeds):
        tour = Tour(pointer(order[seed]), pointer(targets[seed]), pointer(offsets))
        for first in range(0, batch, WIDTH):
            _fetch(held, payoff[seed], first)
            _fetch(played, role[seed], first)
            _fetch(rules, norms, first)
            hits[:], amounts[:] = 0, 0
            for turn in range(cells):
                agent = tour.order[turn]
                if not enforces[seed, agent]:
                    continue
                my_role = rows(played, WIDTH)[agent]
                for other in range(roles):
                    rows(owed, WIDTH)[other] = _of_role(
                        my_role, rows(rules, WIDTH), other * roles, roles
                    )
                hit = _act(
                    agent,
                    tour,
                    rows(held, WIDTH),
                    rows(played, WIDTH),
                    rows(owed, WIDTH),
                    roles,
                    kept,
                    rows(amounts, WIDTH),
                    edges > 0,
                )
                for actor in range(roles):
                    rows(hits, WIDTH)[actor] |= where(my_role == actor, hit, 0)
            _put_back(held, after[seed], first)
            _put_back(amounts, moved[seed], first)
            _put_back(hits, reached[seed], first)


@inlined
def _act(
    agent: int,
    tour: Tour,
    held: Rows,
    played: Rows,
    owed: Rows,
    roles: int,
    kept: np.float32,
    moved: Rows,
    watch: bool,
) -> Lanes:
    """One agent's sanctions. Returns a bit for each role that it could afford to sanction."""
    mine, hit = held[agent], spread(0, played)
    for edge in range(tour.offsets[agent], tour.offsets[agent + 1]):
        target = tour.targets[edge]
        theirs, amount = held[target], _of_role(played[target], owed, 0, roles)
        paid, received = mine - larger(amount, amount * kept), theirs + amount
        applies = (paid >= 0.0) & (received >= 0.0)
        mine = where(applies, paid, mine)
        held[target] = where(applies, received, theirs)
        hit |= where(applies, 1 << played[target], 0)
        if watch:
            moved[edge] = where(applies, amount, 0.0)
    held[agent] = mine
    return hit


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
