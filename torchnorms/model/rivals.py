"""Rival norms: each agent sanctions by the norm that it holds, and copies better-off neighbours."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchnorms.base.errors import one_of, refusal, under
from torchnorms.base.parameters import Parameters, checked, frozen, parameter
from torchnorms.files.maps import KindMap
from torchnorms.model.day import Day
from torchnorms.model.norm import listed_norms
from torchnorms.model.randomness.draws import Draws
from torchnorms.model.starts import Fixed, Kinds, Start, numbered_map, ranks
from torchnorms.model.topology import Topology
from torchnorms.model.world import World

MOST_RIVALS = 7
# The number of an agent's norm, 0 for the resident; its payoff and steps since the last exchange.
HOLDING = "held", "period_payoff", "period_steps"


@dataclass(frozen=True)
class Rivals(Parameters):
    """Norms that compete with a lifetime's own, the *resident*. By default, 10% of free riders."""

    norms: Any = parameter(
        (None,),
        f"A list of up to {MOST_RIVALS} rival norms, each in any form that `norm` takes. Those "
        "who hold the empty norm, `null`, are free riders.",
        added_later=True,
    )
    shares: Any = parameter(
        0.1,
        "The share of the agents that each rival starts with: a list, or one number for each.",
        added_later=True,
    )
    placement: KindMap | Any = parameter(
        "scattered",
        "`scattered`, or a `cluster` of the agents nearest to a random one. Or a map (rows, by "
        "node, or a file) with each agent's norm, 0 for the resident, in place of `shares`.",
        added_later=True,
    )
    interval: int = parameter(
        50, "Steps between two exchanges of norms.", low=1, high=2**31 - 1, added_later=True
    )
    temperature: float = parameter(
        0.5, "The higher, the less a lead in payoff matters to copying.", low=0, added_later=True
    )
    mutation: float = parameter(
        0.0,
        "The chance of taking one of the other norms in an exchange.",
        low=0,
        high=1,
        added_later=True,
    )

    def check(self) -> None:
        norms, shares = frozen(listed_norms(self.norms)), frozen(self.shares)
        if len(norms) > MOST_RIVALS:
            raise refusal("norms", f"may list up to {MOST_RIVALS} rivals, not {len(norms)}")
        listed = shares if isinstance(shares, tuple) else (shares,) * len(norms)
        listed = tuple(checked("shares", share, float, low=0, high=1) for share in listed)
        if len(listed) != len(norms):
            raise refusal("shares", f"lists {len(listed)} for {len(norms)} rivals")
        if sum(listed) > 1 + 1e-9:
            raise refusal("shares", f"must add up to at most 1, not {sum(listed):g}")
        placement = frozen(self.placement)
        if not isinstance(placement, tuple):
            with under("placement"):
                placement = one_of("placement", placement, ("scattered", "cluster"))
        for name, value in ("norms", norms), ("shares", listed), ("placement", placement):
            object.__setattr__(self, name, value)

    def starts(self, topology: Topology) -> dict[str, Start]:
        return dict(zip(HOLDING, [self._placed(topology), Fixed.of(0), Fixed.of(0)], strict=True))

    def _placed(self, topology: Topology) -> Start:
        if isinstance(self.placement, tuple):
            holders = list(range(1 + len(self.norms)))
            return numbered_map("rivals.placement", self.placement, holders, topology)
        counts = [round(share * topology.cells) for share in self.shares]
        if sum(counts) > topology.cells:
            raise refusal("rivals.shares", f"round to {sum(counts)} of {topology.cells} agents")
        kind = _Clusters if self.placement == "cluster" else Kinds
        return kind((topology.cells - sum(counts), *counts))

    def after_step(self, world: World, payoff: Tensor, day: Day, exchanges: bool) -> World:
        held, total, steps = (world[name] for name in HOLDING)
        total, steps = total + payoff, steps + 1
        if exchanges:
            held = self._exchanged(held, total / steps, day)
            total = steps = torch.zeros_like(held)
        return dict(zip(HOLDING, [held, total, steps], strict=True))

    def _exchanged(self, held: Tensor, payoff: Tensor, day: Day) -> Tensor:
        lead = day.of_random_neighbour(payoff, "rivals: model") - payoff
        copies = lead > self.temperature * day.logistic("rivals: copying")
        held = torch.where(copies, day.of_random_neighbour(held, "rivals: model"), held)
        if not self.mutation:
            return held
        other = held + 1 + (day.uniform("rivals: other") * len(self.norms)).floor()
        other = torch.where(other > len(self.norms), other - (len(self.norms) + 1), other)
        return torch.where(day.uniform("rivals: mutating") < self.mutation, other, held)


class _Clusters(Kinds):
    """Each rival in turn takes the residents that are fewest links away from a random one."""

    def amounts(self, draws: Draws, stream: str) -> Any:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        (offsets, targets), cells = draws.topology.neighbours, draws.topology.cells
        graph = csr_array((np.ones(len(targets)), targets, offsets), (cells, cells))
        held = np.zeros((len(draws.seeds), cells))
        for rival, count in enumerate(self.counts[1:], 1):
            rank = ranks(draws, f"{stream} {rival}") + cells * (held > 0)
            away = dijkstra(graph, indices=rank.argmin(axis=1), unweighted=True)
            nearest = np.lexsort([rank, away, held > 0])[:, :count]
            np.put_along_axis(held, nearest, rival, axis=1)
        return held
