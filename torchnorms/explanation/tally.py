"""Sums over a stretch of steps for each lifetime, gathered so that no long history is kept.

Those of sanctions are `[norms, seeds, 1 + rivals, ...]`, by the norm that their actor held.
"""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from torchnorms.compiler.program import Program
from torchnorms.engines.results.history import sums_by
from torchnorms.experiment.player import Arrays, LifetimePlayer, Measured, Segment
from torchnorms.model.clauses import stack_shape
from torchnorms.model.norm import Norm
from torchnorms.model.setting import Setting

DEGREE = "degree"
INCOMES = {"earned": "agent_earned", "sanctioned": "agent_sanctioned", "kept": "agent_payoff"}


def tally_lifetimes(
    player: LifetimePlayer,
    norms: Sequence[Norm | None],
    seeds: Sequence[int],
    reached: Callable[[float], None],
    by: str | None = None,  # the history of a number by which agents will be split, or DEGREE
) -> list[Measured]:
    """Tallies of the payoff's window and, before it, of as many first steps.

    A rule can do all its work while agents learn, and never be due once they have.
    """
    setting = player.setting
    life, window = range(1, setting.steps + 1), setting.learning.window
    periods = [steps for steps in (life[:-window][:window], life[-window:]) if steps]
    watch = ["roles", *INCOMES.values(), *sanction_histories(setting)]
    watch += [by] if by and by != DEGREE else []
    measure = functools.partial(_summed, player.program, by)
    tallies = player.measure(norms, seeds, measure, periods, watch=watch, reached=reached)
    for _, steps, sums in tallies:
        sums["payoff"] = sums["kept by agent"].mean(-1) / len(steps)
    return tallies


def _summed(program: Program, by: str | None, segment: Segment) -> Arrays:
    setting, history, enforcers = program.setting, segment.history, segment.lives.enforcers.numpy()
    role, roles = history["roles"], len(setting.game.roles)  # [norms, seeds, steps, cells]
    before = segment.earlier["roles"][:, :, -1:] if segment.earlier else role[:, :, :1]
    found = sanction_sums(program, segment) | {
        "due": due(setting, segment),
        "enforces": enforcers[None],
        "played": sums_by(role, roles),
        "changes": np.count_nonzero(np.diff(role, axis=2, prepend=before), (2, 3)),
        "paid": np.count_nonzero(history["agent_payoff"], (2, 3)),
    }
    if setting.rivals:
        found["held"] = sums_by(held := in_force(segment), setting.holders)
        found["kept by norm"] = sums_by(held, setting.holders, history["agent_payoff"])
    for name, source in INCOMES.items():
        found[f"{name} by agent"] = history[source].sum(2, dtype=np.float64)
        found[f"{name} by role"] = sums_by(role, roles, history[source])
    if by:
        degrees = np.broadcast_to(setting.topology.neighbours.degrees, role.shape)
        found["number by agent"] = history.get(by, degrees).sum(2, dtype=np.float64)
        found["played by agent"] = np.stack([(role == one).sum(2) for one in range(roles)], -1)
    return found


def sanction_histories(setting: Setting) -> list[str]:
    """Those from which `sanction_sums` and `due` read what sanctions really did."""
    names = ["roles", "transfers_by_clause", *["held"] * bool(setting.rivals)]
    return names + ["seen_as"] * any(not one.sanctioning.is_perfect for one in setting.periods)


def in_force(segment: Segment) -> np.ndarray:
    """Each agent's norm in each step. The history has that after the step's exchange."""
    if "held" not in segment.history:
        return np.zeros_like(segment.history["roles"])
    first, later = segment.before["held"].astype(np.uint8), segment.history["held"][:, :, :-1]
    return np.concatenate([first[:, :, None], later], 2)


def sanction_sums(program: Program, segment: Segment) -> Arrays:
    """By rule: how often it was `applied`, and what it `moved`.

    By the true roles of actor and target: what rewards have `given`, what punishments have
    `taken`, and what of that their punishers have `received`, or what it has `cost` them.
    """
    setting, history, held = program.setting, segment.history, in_force(segment)
    role, edges, roles = history["roles"], setting.topology.edges, len(setting.game.roles)
    worlds, names = (*role.shape[:2], setting.holders), segment.lives.clauses
    transfers = history["transfers_by_clause"].reshape(*role.shape[:3], len(edges), 1 + len(names))
    by_rule, by_role = (*worlds, *stack_shape(names, roles, roles)), (*worlds, roles, roles)
    sums: Arrays = {}

    def add(name: str, shape: tuple[int, ...], places: np.ndarray, weights: np.ndarray) -> None:
        sums[name] = sums.get(name, 0) + np.bincount(places, weights, math.prod(shape)).reshape(
            shape
        )

    for at, step in enumerate(segment.lives.recorded_steps.tolist()):
        norm, seed, edge, clause = transfers[:, :, at].nonzero()
        amounts = transfers[norm, seed, at, edge, clause].astype(np.float64)
        actor, target = (role[norm, seed, at, cells] for cells in edges[edge].T)
        seen_as = history["seen_as"][norm, seed, at, edge] if "seen_as" in history else target
        world = np.ravel_multi_index((norm, seed, held[norm, seed, at, edges[edge, 0]]), worlds)
        rule = ((world * (1 + len(names)) + clause) * roles + actor) * roles + seen_as
        pair, taken = (world * roles + actor) * roles + target, (-amounts).clip(0)
        share = program.at(step - 1).sanctioning.punisher_share
        add("applied", by_rule, rule, np.ones(len(rule)))
        add("moved", by_rule, rule, abs(amounts))
        add("given", by_role, pair, amounts.clip(0))
        for name, part in ("taken", 1), ("received", max(share, 0)), ("cost", max(-share, 0)):
            add(name, by_role, pair, taken * part)
    return sums


def due(setting: Setting, segment: Segment) -> np.ndarray:
    """By the roles of a rule: how often an enforcer saw a neighbour as being in its target role."""
    role, roles = segment.history["roles"].astype(np.int16), len(setting.game.roles)
    rows = (role + roles * in_force(segment).astype(np.int16)) * roles
    actors, targets = setting.topology.edges.T
    enforces, seen_as = segment.lives.enforcers.numpy()[:, actors], segment.history.get("seen_as")
    sums = np.zeros((*role.shape[:2], setting.holders * roles**2))
    for at in range(role.shape[2]):
        seen = role[:, :, at, targets] if seen_as is None else seen_as[:, :, at]
        sums += sums_by(
            rows[:, :, at, actors] + seen.clip(0), sums.shape[2], enforces & (seen >= 0)
        )
    return sums.reshape(*role.shape[:2], setting.holders, roles, roles)
