"""The ordered primitives of `model/ordered.py`, compiled for the CPU, for any game."""

import numpy as np
import torch
from torch import Tensor

from torchnorms.model.compiling import compiled, inlined
from torchnorms.model.draws import Visits
from torchnorms.model.ordered import Passes, Transfers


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
        held = payoff.clone()
        reached = np.zeros((len(norms), seeds, batch), np.int32)
        moved = payoff.new_zeros(seeds, visits.targets.shape[1] if watch else 0, batch)
        arrays = (tensor.numpy() for tensor in (held, role, norms, *visits, enforces, moved))
        _transfer(*arrays, np.float32(kept), reached)  # type: ignore[call-arg]
        bits = 1 << np.arange(len(norms), dtype=np.int32)[:, None, None]
        used = (reached[:, None] & bits != 0) & (norms.numpy()[:, :, None] != 0)
        return Transfers(held, torch.from_numpy(used), moved if watch else None)

    def take(self, stock: Tensor, need: Tensor, visits: Visits) -> tuple[Tensor, Tensor]:
        left, unmet = stock.clone(), need.clone()
        _take(*(tensor.numpy() for tensor in (left, unmet, *visits)))
        return left, unmet


@compiled
def _transfer(
    held: np.ndarray,
    role: np.ndarray,
    norms: np.ndarray,
    order: np.ndarray,
    targets: np.ndarray,
    offsets: np.ndarray,
    enforces: np.ndarray,
    moved: np.ndarray,
    kept: np.float32,
    reached: np.ndarray,  # [actor's role, seeds, norms], with a bit for each role that it reached
) -> None:
    """Each innermost loop runs over the norms, without branches, so that it is vectorised."""
    seeds, _, batch = held.shape
    roles = len(norms)
    owed, amounts = np.empty((roles, batch), np.float32), np.empty(batch, np.float32)
    hit = np.empty(batch, np.int32)
    for seed in range(seeds):
        for agent in order[seed]:
            if not enforces[seed, agent]:
                continue
            mine, my_role = held[seed, agent], role[seed, agent]
            for other in range(roles):
                _select(owed[other], my_role, norms[:, other])
            for n in range(batch):
                hit[n] = 0
            for edge in range(offsets[agent], offsets[agent + 1]):
                target = targets[seed, edge]
                theirs, their_role = held[seed, target], role[seed, target]
                _select(amounts, their_role, owed)
                for n in range(batch):
                    amount, had, has = amounts[n], mine[n], theirs[n]
                    paid, received = had - max(amount, amount * kept), has + amount
                    applies = (paid >= 0) & (received >= 0)
                    mine[n] = paid if applies else had
                    theirs[n] = received if applies else has
                    amounts[n] = amount if applies else np.float32(0)
                    hit[n] |= np.int32(applies) << (their_role[n] & 31)
                if moved.size:
                    for n in range(batch):
                        moved[seed, edge, n] = amounts[n]
            for n in range(batch):
                reached[my_role[n], seed, n] |= hit[n]


@inlined
def _select(out: np.ndarray, role: np.ndarray, options: np.ndarray) -> None:
    """out[n] = options[role[n], n], by selects, which are faster than a gather."""
    for number in range(len(options)):
        for n in range(len(out)):
            option, before = options[number, n], out[n]
            out[n] = option if role[n] == number else before


@compiled
def _take(
    left: np.ndarray, unmet: np.ndarray, order: np.ndarray, targets: np.ndarray, offsets: np.ndarray
) -> None:
    for seed in range(len(left)):
        for agent in order[seed]:
            wanted = unmet[seed, agent]
            for edge in range(offsets[agent], offsets[agent + 1]):
                there = left[seed, targets[seed, edge]]
                for n in range(len(wanted)):
                    taken = min(wanted[n], there[n])
                    wanted[n] -= taken
                    there[n] -= taken
