"""What sanctions really moved in a segment of some lifetimes, read from its edges' histories.

Sums are `[norms, seeds, 1 + rivals, ...]`, by the norm that the sanctioning agent held.
"""

import math
from collections import defaultdict

import numpy as np

from torchnorms.compiler.program import Program
from torchnorms.engines.results.history import sums_by
from torchnorms.experiment.player import Arrays, Segment
from torchnorms.model.clauses import stack_shape
from torchnorms.model.setting import Setting


def sanction_histories(setting: Setting) -> list[str]:
    """Those that are read here."""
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
    sums: Arrays = defaultdict(lambda: np.zeros(()))

    def add(name: str, shape: tuple[int, ...], places: np.ndarray, weights: np.ndarray) -> None:
        sums[name] = sums[name] + np.bincount(places, weights, math.prod(shape)).reshape(shape)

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
    return dict(sums)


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
