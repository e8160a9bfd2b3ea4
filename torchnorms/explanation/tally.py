"""Sums over a stretch of steps for each lifetime, gathered so that no long history is kept."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from torchnorms.engines.results.history import sums_by
from torchnorms.experiment.player import Arrays, LifetimePlayer, Measured, Segment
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
    measure = functools.partial(_summed, setting, by)
    tallies = player.measure(norms, seeds, measure, periods, watch=watch, reached=reached)
    for _, steps, sums in tallies:
        sums["payoff"] = sums["kept by agent"].mean(-1) / len(steps)
    return tallies


def _summed(setting: Setting, by: str | None, segment: Segment) -> Arrays:
    history, enforcers = segment.history, segment.lives.enforcers.numpy()
    role, roles = history["roles"], len(setting.game.roles)  # [norms, seeds, steps, cells]
    before = segment.earlier["roles"][:, :, -1:] if segment.earlier else role[:, :, :1]
    found = {
        "applied": applied(setting, segment),
        "due": _by_rule(setting, segment, enforcers[:, None, setting.topology.edges[:, 0]]),
        "enforces": enforcers[None],
        "played": sums_by(role, roles),
        "changes": np.count_nonzero(np.diff(role, axis=2, prepend=before), (2, 3)),
        "paid": np.count_nonzero(history["agent_payoff"], (2, 3)),
    }
    if setting.rivals:
        found["held"] = sums_by(held := _held(segment), setting.holders)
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
    """Those that `applied` reads."""
    return ["roles", "held", "transfers"] if setting.rivals else ["sanctions"]


def applied(setting: Setting, segment: Segment) -> np.ndarray:
    """[norms, seeds, 1 + rivals, ...]: how often each rule was, by the norm of its actor."""
    if setting.rivals:
        return _by_rule(setting, segment, segment.history["transfers"] != 0)
    return segment.history["sanctions"].sum(2)[:, :, None]


def _held(segment: Segment) -> np.ndarray:
    """The norm in force in each step. The history has that after the step's exchange."""
    first, later = segment.before["held"].astype(np.uint8), segment.history["held"][:, :, :-1]
    return np.concatenate([first[:, :, None], later], 2)


def _by_rule(setting: Setting, segment: Segment, counted: np.ndarray) -> np.ndarray:
    """Sums of `counted[norms, seeds, steps, edges]`, shaped as `applied` is."""
    role, roles = segment.history["roles"].astype(np.int16), len(setting.game.roles)
    rows = (role + roles * _held(segment).astype(np.int16) if setting.rivals else role) * roles
    actors, targets = setting.topology.edges.T
    counted = np.broadcast_to(counted, (*role.shape[:3], len(actors)))
    sums = sum(
        sums_by(row[..., actors] + column[..., targets], setting.holders * roles**2, own)
        for row, column, own in zip(
            *(np.moveaxis(a, 2, 0) for a in (rows, role, counted)), strict=True
        )
    )
    return np.reshape(sums, (*role.shape[:2], setting.holders, roles, roles))
