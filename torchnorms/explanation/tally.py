"""Sums over a stretch of steps for each lifetime, gathered so that no long history is kept."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from torchnorms.engines.results.history import sums_by
from torchnorms.experiment.measures.survival import Survival, fates_of
from torchnorms.explanation.player import LifetimePlayer
from torchnorms.explanation.watching import History, edge_numbers, rules_by_edge, watch
from torchnorms.games.game import Game

INCOMES = {"earned": "agent_earned", "sanctioned": "agent_sanctioned", "kept": "agent_payoff"}
AGENT_STEPS_AT_ONCE = 2**21  # bounds the memory of one call's histories
EDGES_AT_ONCE = 2**22  # and that of one step's sanctions
_RECORD = ["roles", *INCOMES.values()]


class Tally(NamedTuple):
    steps: range  # counted from 1
    sums: dict[str, np.ndarray]  # [norms, seeds, ...]
    game: Game
    mean_degree: float  # an agent's neighbours
    first_held: np.ndarray  # [cells]: each agent's norm at the start of some lifetime

    def payoffs(self, norm: int) -> np.ndarray:
        """[seeds]: per agent and step, under the norm of that number."""
        return self.sums["kept by agent"][norm].mean(-1) / len(self.steps)

    def survival(self, norm: int) -> Survival:
        """At the last of these steps."""
        return Survival(
            self.game, self.sums["survived"][norm], self.sums["payoff_while_alive"][norm]
        )


def tally_lifetimes(
    player: LifetimePlayer,
    norms: np.ndarray,
    seeds: Sequence[int],
    reached: Callable[[float], None],
    by: str | None = None,  # the history of a number by which agents will be split
) -> list[Tally]:
    """Tallies of the payoff's window and, before it, of as many first steps.

    A rule can do all its work while agents learn, and never be due once they have.
    """
    topology, window = player.config.topology, player.config.learning.window
    life = range(1, player.steps + 1)
    periods = [steps for steps in (life[:-window][:window], life[-window:]) if steps]
    together = max(1, EDGES_AT_ONCE // (len(norms) * (topology.cells + len(topology.edges))))
    parts: list[list[dict[str, np.ndarray]]] = [[] for _ in periods]
    record, size = [*_RECORD, *filter(None, [by])], topology.cells + edge_numbers(player) // 4
    for done in range(0, len(seeds), together):
        some, state = seeds[done : done + together], None
        stride = max(1, AGENT_STEPS_AT_ONCE // (len(norms) * len(some) * size))
        for steps, part in zip(periods, parts, strict=True):
            if state and state.step < steps[0] - 1:
                state = player.play(norms, some, steps[0] - 1, state).state
            sums: dict[str, np.ndarray] = {}
            before = None
            for first in steps[::stride]:
                until = min(first + stride - 1, steps[-1])
                lives, history, applied = watch(player, norms, some, until, state, record)
                found = _summed(history, applied, topology.edges, lives.enforcers.numpy(), before)
                if by:
                    found |= _by_agent(history[by], history["roles"], len(lives.roles))
                sums = {name: sums.get(name, 0) + amounts for name, amounts in found.items()}
                state, before = lives.state, history["roles"][:, :, -1:]
                reached((done + len(some) * until / player.steps) / len(seeds))
            enforces = np.broadcast_to(lives.enforcers.numpy(), sums["kept by agent"].shape)
            ends = {"enforces": enforces, "norm_shares": lives.norm_shares.numpy()}
            part.append(sums | ends | fates_of(lives, steps[-1]))
    return [
        Tally(
            steps,
            {name: np.concatenate([one[name] for one in part], 1) for name in part[0]},
            player.config.game,
            len(topology.edges) / topology.cells,
            player.first_held(player.config.rivals, seeds[:1])[0],
        )
        for steps, part in zip(periods, parts, strict=True)
    ]


def _summed(
    history: History,
    applied: np.ndarray,
    edges: np.ndarray,
    enforcers: np.ndarray,
    before: np.ndarray | None,
) -> dict[str, np.ndarray]:
    """`before` holds the roles of the step before these, if that belongs to the stretch."""
    role, (holders, count, _) = history["roles"], applied.shape[2:]  # [norms, seeds, steps, cells]
    enforcing, rules = enforcers[:, edges[:, 0]], rules_by_edge(history, edges, count)
    due = sum(sums_by(rule, holders * count**2, enforcing) for rule in rules)
    changes = np.diff(role, axis=2, prepend=role[:, :, :1] if before is None else before)
    found = {
        "applied": applied,
        "due": np.reshape(due, applied.shape),
        "played": sums_by(role, count),
        "changes": np.count_nonzero(changes, (2, 3)),
        "paid": np.count_nonzero(history["agent_payoff"], (2, 3)),
    }
    if holders > 1:
        found["held"] = sums_by(history["held"], holders)
        found["kept by norm"] = sums_by(history["held"], holders, history["agent_payoff"])
    for name, source in INCOMES.items():
        found[f"{name} by agent"] = history[source].sum(2, dtype=np.float64)
        found[f"{name} by role"] = sums_by(role, count, history[source])
    return found


def _by_agent(number: np.ndarray, role: np.ndarray, roles: int) -> dict[str, np.ndarray]:
    return {
        "number by agent": number.sum(2, dtype=np.float64),
        "played by agent": np.stack([(role == one).sum(2) for one in range(roles)], -1),
    }
