"""Steps played with their histories, in which each sanction is booked to its actor's norm."""

from collections.abc import Iterator, Sequence

import numpy as np

from torchnorms.engines.results.history import sums_by
from torchnorms.engines.results.lifetimes import Lifetimes, State
from torchnorms.explanation.player import LifetimePlayer

History = dict[str, np.ndarray]  # [norms, seeds, steps, ...]


def watch(
    player: LifetimePlayer,
    norms: np.ndarray,
    seeds: Sequence[int],
    until: int,
    start: State | None,
    record: Sequence[str] = (),
) -> tuple[Lifetimes, History, np.ndarray]:
    """Also how often each rule was applied, `[norms, seeds, 1 + rivals, roles, roles]`.

    The history's `held` is the norm in force in each step, not that after its exchange.
    """
    rivals, roles = len(player.rival_norms), len(player.config.game.roles)
    needed = ["roles", "held", "transfers"] if rivals else ["sanctions"]
    lives = player.play(norms, seeds, until, start, record=[*record, *needed])
    history = {name: tensor.numpy() for name, tensor in lives.history.items()}
    held = player.held(start, len(norms), seeds)[:, :, None]
    if not rivals:
        history["held"] = np.broadcast_to(held, history.get("roles", held).shape)
        return lives, history, history["sanctions"].sum(2)[:, :, None]
    history["held"] = np.concatenate([held, history["held"][:, :, :-1]], 2)
    rules = rules_by_edge(history, player.config.topology.edges, roles)
    applied = sum(
        sums_by(rule, (1 + rivals) * roles**2, moved != 0)
        for rule, moved in zip(rules, np.moveaxis(history["transfers"], 2, 0), strict=True)
    )
    return lives, history, np.reshape(applied, (len(norms), len(seeds), -1, roles, roles))


def rules_by_edge(history: History, edges: np.ndarray, roles: int) -> Iterator[np.ndarray]:
    """Each step's `[norms, seeds, edges]`, as flat indices into `[1 + rivals, roles, roles]`."""
    for step in range(history["roles"].shape[2]):
        role, held = (history[name][:, :, step].astype(np.int16) for name in ("roles", "held"))
        yield ((held * roles + role) * roles)[..., edges[:, 0]] + role[..., edges[:, 1]]


def edge_numbers(player: LifetimePlayer) -> int:
    """How many more numbers one watched step of one lifetime takes because of rivals."""
    topology = player.config.topology
    return topology.cells + len(topology.edges) if player.rival_norms else 0
