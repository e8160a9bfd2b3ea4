"""Histories by step: what can be recorded, and how each is read off a step's frame."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from torchnorms.base.errors import refusal, shown, unknown
from torchnorms.engines.interface import Frame, Setup
from torchnorms.model.randomness.draws import Draws
from torchnorms.model.world import FIELD, MEMORY

CACHED_AMOUNTS = 2**17  # a copy of more in float64 would outgrow the cache


class Series(NamedTuple):
    shape: tuple[int, ...]  # of one step of one lifetime
    dtype: Any
    read: Callable[[Frame, Draws, Setup], np.ndarray]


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

    def visited(draws: Draws, setup: Setup) -> np.ndarray:  # [1, seeds, edges]
        last = draws.during(draws.steps[-1:])
        return last.visits("sanction", links, setup.setting.sanctioning.order).targets[None, :, 0]

    def sanctions(frame: Frame, draws: Draws, setup: Setup) -> np.ndarray:
        role = frame("role").astype(np.int64)
        rule = role[..., links.sources] * roles + np.take_along_axis(
            role, visited(draws, setup), axis=2
        )
        counts = sums_by(np.where(frame("moved") != 0, rule, roles**2), roles**2 + 1)
        return counts[..., :-1].reshape(*role.shape[:2], roles, roles)

    def transfers(frame: Frame, draws: Draws, setup: Setup) -> np.ndarray:
        by_pair = (links.sources.astype(np.int64) * cells + visited(draws, setup)).argsort(axis=2)
        return np.take_along_axis(frame("moved"), by_pair, axis=2)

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
        **means,
        **{event: total(event) for event in game.events},
        "payoff": mean("payoff"),
        "role_counts": Series((roles,), np.int64, lambda frame, *_: sums_by(frame("role"), roles)),
        "sanctions": Series((roles, roles), np.int64, sanctions),
        "roles": by_cell("role", np.uint8),
        "agent_earned": by_cell("earned"),
        "agent_sanctioned": by_cell("sanctioned"),
        "agent_payoff": by_cell("payoff"),
        "transfers": Series((len(links.targets),), np.float32, transfers),
        **state,
        **(rivals if setup.setting.rivals else {}),
    }


def sums_by(kind: np.ndarray, kinds: int, weights: np.ndarray | None = None) -> np.ndarray:
    """Counts, or sums of weights, by kind: [norms, seeds, ...] to [norms, seeds, kinds]."""
    norms, seeds, *rest = kind.shape
    bins = kind + kinds * np.arange(norms * seeds).reshape(norms, seeds, *[1] * len(rest))
    flat = None if weights is None else np.broadcast_to(weights, kind.shape).ravel()
    return np.bincount(bins.ravel(), flat, norms * seeds * kinds).reshape(norms, seeds, kinds)
