"""What an order decides, in plain torch: transfer (sanctions), take (grazing), and ties.

Agents act one after another and each sees what the earlier ones did, so the first two loop over
edges. All norms under one seed share an order. Faster versions are tested equal to these.
"""

from typing import Any, NamedTuple

import torch
from torch import Tensor

from torchnorms.model.randomness.draws import Visits


class Transfers(NamedTuple):
    payoff: Tensor  # [seeds, cells, norms], after the sanctions
    used: Tensor  # [roles, roles, seeds, norms] bool: the resident's rules that were applied
    moved: Tensor | None  # [seeds, edges, norms]: what each of `visits.targets` got, if watched


class Weights(NamedTuple):
    """What a clause's amounts are multiplied by, and then divided by, in the payer's cell."""

    weight: Tensor  # [seeds, cells, norms]
    sharers: Tensor | None  # [receiving roles, seeds, cells, norms], if the amounts are split


class Sight(NamedTuple):
    """Imperfect monitoring. A visit's one draw decides whether it is seen, and whether rightly."""

    draw: Tensor  # [seeds, edges] in [0, 1), for each of `visits.targets`
    guess: Tensor  # [seeds, edges] int32: any role but the last
    detection: float
    mistaking: float


def taken_for(role: Any, mistaken: Any, guess: Any, roles: int) -> Any:
    """Of arrays or tensors. The last role stands in for a right guess, so all others are even."""
    other = guess + (guess == role) * (roles - 1 - guess)
    return role + mistaken * (other - role)


class Passes:
    """No pass changes its arguments."""

    def transfer(
        self,
        payoff: Tensor,  # [seeds, cells, norms]
        role: Tensor,  # [seeds, cells, norms] int32
        norms: Tensor,  # [(1 + rivals) × roles, roles, norms], the resident's rows first
        visits: Visits,
        enforces: Tensor,  # [seeds, cells] bool
        kept: float,  # the share of a punishment that the punisher gets
        watch: bool = False,
        holds: Tensor | None = None,  # [seeds, cells, norms]: the number of each agent's norm
        weights: Weights | None = None,
        sight: Sight | None = None,
    ) -> Transfers:
        (seeds, _, batch), size = payoff.shape, norms.shape[1]
        actors, targets, edges = _in_acting_order(visits)  # [edges, seeds]
        roles = role.reshape(-1, batch).long()
        rows = roles if holds is None else roles + size * holds.reshape(-1, batch).long()
        theirs, acts = roles[targets], enforces.flatten()[actors, None]
        if sight:
            draw, guess = (part.T.gather(0, edges)[..., None] for part in sight[:2])
            theirs = taken_for(theirs, draw < sight.mistaking, guess, size)
            acts = acts & (draw < sight.detection)
        rule = rows[actors] * size + theirs  # [edges, seeds, norms]
        amounts = _of_rows(norms, rule) * acts
        if weights:
            payer = torch.where(amounts > 0, actors[..., None], targets[..., None])
            receiving = torch.where(amounts > 0, theirs, roles[actors])
            amounts = amounts * _of_rows(weights.weight, payer)
            if weights.sharers is not None:
                amounts = amounts / _of_rows(weights.sharers, receiving * len(roles) + payer)
        pairs = torch.stack([actors, targets], 1)  # [edges, 2, seeds]
        changes = torch.stack([-torch.maximum(amounts, amounts * kept), amounts], 1)

        held, zero = payoff.reshape(-1, batch).clone(), payoff.new_zeros(())
        affordable = torch.empty_like(amounts, dtype=torch.bool)
        for pair, change, applies in zip(pairs, changes, affordable, strict=True):
            before = held[pair]
            after = before + change
            torch.ge(after.amin(0), zero, out=applies)
            held[pair] = torch.where(applies, after, before)

        moved = torch.where(affordable, amounts, zero)
        volume = payoff.new_zeros(len(norms) * size, seeds, batch).scatter_add_(
            0, rule, moved.abs()
        )
        used = volume.view(-1, size, seeds, batch)[:size] > 0
        if not watch:
            return Transfers(held.view_as(payoff), used, None)
        by_edge = torch.empty_like(moved).scatter_(0, edges[..., None].expand_as(moved), moved)
        return Transfers(held.view_as(payoff), used, by_edge.transpose(0, 1))

    def take(self, stock: Tensor, need: Tensor, visits: Visits) -> tuple[Tensor, Tensor]:
        """What each agent took and what each cell has left, all `[seeds, cells, norms]`."""
        left, unmet = (t.reshape(-1, t.shape[-1]).clone() for t in (stock, need))
        actors, targets, _ = _in_acting_order(visits)
        for actor, target in zip(actors, targets, strict=True):
            wanted, there = unmet.index_select(0, actor), left.index_select(0, target)
            taken = torch.where(wanted < there, wanted, there)
            unmet.index_copy_(0, actor, wanted - taken)
            left.index_copy_(0, target, there - taken)
        return need - unmet.view_as(need), left.view_as(stock)

    def best(self, scores: Tensor, priorities: Tensor) -> Tensor:
        """One-hot roles of highest score `[roles, ...]`; of tied ones, that of highest priority."""
        ranked = _ones_where_equal(scores, scores.amax(0))
        ranked *= priorities
        return _ones_where_equal(ranked, ranked.amax(0))


def _of_rows(table: Tensor, rows: Tensor) -> Tensor:
    """Each norm's own number in those rows of a table `[..., norms]`."""
    batch = rows.shape[-1]
    return table.reshape(-1, batch).gather(0, rows.reshape(-1, batch)).view(rows.shape)


def _ones_where_equal(scores: Tensor, top: Tensor) -> Tensor:
    # Comparing straight into floats is several times faster than going through bool.
    return torch.eq(scores, top, out=scores.new_empty(scores.shape))


def _in_acting_order(visits: Visits) -> tuple[Tensor, Tensor, Tensor]:
    """[edges, seeds] each: actor and target as rows of [seeds × cells], and the edge's number."""
    order, targets, offsets = (part.long() for part in visits)
    seeds, cells = order.shape
    index = torch.arange(targets.shape[1], device=order.device).repeat(seeds, 1)
    finished = offsets.diff()[order].cumsum(1)  # edges done when each turn ends
    turn = torch.searchsorted(finished, index, right=True)
    actor = order.gather(1, turn)
    edge = offsets[actor + 1] - (finished.gather(1, turn) - index)
    row = cells * torch.arange(seeds, device=order.device)[:, None]
    return (actor + row).T.contiguous(), (targets.gather(1, edge) + row).T.contiguous(), edge.T
