"""Histories by step: what can be recorded, and how each is read off a step's frame."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from torchnorms.base.errors import refusal, shown, unknown
from torchnorms.engines.interface import Frame, Piece, Setup
from torchnorms.model.clauses import restacked, stack_shape
from torchnorms.model.ordered import taken_for
from torchnorms.model.randomness.draws import Draws
from torchnorms.model.world import FIELD, MEMORY

CACHED_AMOUNTS = 2**17  # a copy of more in float64 would outgrow the cache


class Series(NamedTuple):
    shape: tuple[int, ...]  # of one step of one lifetime
    dtype: Any
    read: Callable[[Frame, Draws, Piece], np.ndarray]  # the draws are that step's alone


def cell_mean(amounts: np.ndarray) -> np.ndarray:
    """The one place where cells are reduced: in float64, and the same for any batch."""
    if amounts.size > CACHED_AMOUNTS and amounts.ndim > 1 and (half := len(amounts) // 2):
        return np.concatenate([cell_mean(amounts[:half]), cell_mean(amounts[half:])])
    return amounts.astype(np.float64, order="C").mean(axis=-1)


def norm_shares(frame: Frame, setup: Setup) -> np.ndarray:
    return sums_by(frame("held").astype(np.int64), setup.setting.holders) / setup.topology.cells


def chosen_series(names: Any, setup: Setup) -> dict[str, Series]:
    if isinstance(names, str):
        names = [names]
    if not isinstance(names, Iterable):
        raise refusal("record", f"must be a list of names, not {shown(names)}")
    names = list(names)
    known = _series(setup) if names else {}
    for name in names:
        if not isinstance(name, str) or name not in known:
            raise refusal("record", unknown("history", name, known))
    return {name: known[name] for name in names}


def _series(setup: Setup) -> dict[str, Series]:
    game, cells, roles = setup.game, setup.topology.cells, len(setup.game.roles)
    links, holders = setup.topology.neighbours, setup.setting.holders

    def mean(name: str) -> Series:
        return Series((), np.float64, lambda frame, *_: cell_mean(frame(name)))

    def total(name: str) -> Series:
        return Series((), np.float64, lambda frame, *_: np.round(cell_mean(frame(name)) * cells, 6))

    def by_cell(name: str, dtype: Any = np.float32, *more: int) -> Series:
        return Series((cells, *more), dtype, lambda frame, *_: frame(name))

    def by_rule(dtype: Any, counted: Callable[[np.ndarray], np.ndarray]) -> Series:
        shape = stack_shape(setup.clauses, roles, roles)

        def read(frame: Frame, draws: Draws, piece: Piece) -> np.ndarray:
            role, moved = frame("role"), counted(_moved(frame, piece.setup))
            theirs = _seen_as(role, _visited(draws, piece.setup), draws, piece).clip(0)
            pair = role[..., links.sources] * roles + theirs
            rule = pair[:, :, None] + roles**2 * np.arange(passes, dtype=np.int32)[:, None]
            return sums_by(rule, passes * roles**2, moved).reshape(*pair.shape[:2], *shape)

        return Series(shape, dtype, read)

    def seen_as(frame: Frame, *rest: Any) -> np.ndarray:
        return _seen_as(frame("role"), setup.topology.edges[None, None, :, 1], *rest)

    edges, passes = len(links.targets), 1 + len(setup.clauses)
    transfers = Series((edges,), np.float32, lambda *step: _transfers(*step).sum(axis=-1))
    by_clause = Series((edges, passes), np.float32, _transfers)
    state = {
        entry: by_cell(entry, np.float32, *setup.shape(entry)[1:])
        for entry in FIELD.entries(FIELD.of(setup.rows)) | MEMORY.entries(MEMORY.of(setup.rows))
    }
    if FIELD.unnamed in state:
        means = dict.fromkeys([game.field_name, "field"], mean(FIELD.unnamed))
    else:
        means = {name: mean(FIELD.prefix + name) for name in FIELD.of(state)}
    rivals = {
        "norm_shares": Series((holders,), np.float64, lambda frame, *_: norm_shares(frame, setup)),
        "held": by_cell("held", np.uint8),
    }
    return {
        # A game's own history of one of these three names takes its place.
        "moved": by_rule(np.float64, np.abs),
        "transfers_by_clause": by_clause if setup.clauses else transfers,
        "seen_as": Series((edges,), np.int8, seen_as),
        **means,
        **{event: total(event) for event in game.events},
        "payoff": mean("payoff"),
        "role_counts": Series((roles,), np.int64, lambda frame, *_: sums_by(frame("role"), roles)),
        "sanctions": by_rule(np.int64, lambda moved: moved != 0),
        "roles": by_cell("role", np.uint8),
        "agent_earned": by_cell("earned"),
        "agent_sanctioned": by_cell("sanctioned"),
        "agent_payoff": by_cell("payoff"),
        "transfers": transfers,
        **state,
        **(rivals if setup.setting.rivals else {}),
    }


def _visited(draws: Draws, setup: Setup) -> np.ndarray:
    """[seeds, 1, edges]: the targets of the last step's sanctions, in visiting order."""
    order = setup.setting.sanctioning.order
    return draws.visits("sanction", setup.topology.neighbours, order).targets


def _moved(frame: Frame, setup: Setup) -> np.ndarray:
    """[norms, seeds, 1 + clauses, edges]: what each visit's target got."""
    moved = restacked(frame("moved")[..., None], setup.played, setup.clauses)[..., 0]
    return moved if setup.clauses else moved[:, :, None]


def _transfers(frame: Frame, draws: Draws, piece: Piece) -> np.ndarray:
    """[norms, seeds, edges, 1 + clauses], in the order of `topology.edges`."""
    setup = piece.setup
    pairs = setup.topology.neighbours.sources.astype(np.int64) << 32 | _visited(draws, setup)
    return np.take_along_axis(_moved(frame, setup), pairs.argsort()[None], axis=3).swapaxes(2, 3)


def _seen_as(role: np.ndarray, targets: np.ndarray, draws: Draws, piece: Piece) -> np.ndarray:
    """[norms, seeds, edges]: what each of `targets[seeds, 1, edges]` was taken for, else −1."""
    setup, roles = piece.setup, len(piece.setup.game.roles)
    role = np.take_along_axis(role, targets.swapaxes(0, 1), axis=2)
    rules = [setup.programs[number].at(draws.steps[0]).sanctioning for number in piece.settings]
    if all(one.is_perfect for one in rules):
        return role
    draw, guess = (one[:, 0] for one in draws.sightings(targets, roles))
    chances = np.array([(one.detection, one.mistaking) for one in rules], np.float32)
    seen, mistaken = draw < chances.T[..., None, None]
    return np.where(seen, taken_for(role, mistaken, guess, roles), -1)


def sums_by(kind: np.ndarray, kinds: int, weights: np.ndarray | None = None) -> np.ndarray:
    """Counts, or sums of weights, by kind: [norms, seeds, ...] to [norms, seeds, kinds]."""
    norms, seeds, *rest = kind.shape
    bins = kind + kinds * np.arange(norms * seeds).reshape(norms, seeds, *[1] * len(rest))
    flat = None if weights is None else np.broadcast_to(weights, kind.shape).ravel()
    return np.bincount(bins.ravel(), flat, norms * seeds * kinds).reshape(norms, seeds, kinds)
