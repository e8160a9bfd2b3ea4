"""What a fused kernel is called with."""

from typing import NamedTuple

import numpy as np


class Worlds(NamedTuple):
    """State, as `[seeds, blocks, ..., width]`."""

    values: np.ndarray  # [cells, roles]
    field: np.ndarray  # [cells]
    window_sum: np.ndarray  # [cells]
    life_sum: np.ndarray  # [cells]
    role_counts: np.ndarray  # [roles] int64, over the window
    used: np.ndarray  # int32; rule (actor, target) is bit 8 × target + actor
    last_paid: np.ndarray  # int32
    norms: np.ndarray  # [roles, roles]


class Notes(NamedTuple):
    """A step in detail, as `[seeds, blocks, cells or edges, width]`. Filled only when watched."""

    flag: np.ndarray
    earned: np.ndarray
    sanctioned: np.ndarray
    payoff: np.ndarray
    event: np.ndarray
    moved: np.ndarray


class Scratch(NamedTuple):
    """`[cells, width]`, shared by the blocks so that it stays in the cache."""

    payoff: np.ndarray
    flag: np.ndarray
    memo: np.ndarray
    counts: np.ndarray  # [roles, width]


class Laws(NamedTuple):
    offsets: np.ndarray
    neighbours: np.ndarray
    neighbour_weight: np.ndarray
    enforces: np.ndarray  # [seeds, cells] uint8
    moore: bool  # everyone has 8 neighbours
    fixed: bool  # nobody's role can change
    rate: np.float32
    altruism: np.float32
    egoism: np.float32
    punisher_share: np.float32


class Chunk(NamedTuple):
    """Draws, as `[seeds, steps, ...]`. A stream that is not needed has length 0."""

    first: int
    steps: int
    window_start: int
    preferences: np.ndarray  # 4 bytes a cell
    detours: np.ndarray
    uniform: np.ndarray
    sanction_order: np.ndarray
    sanction_targets: np.ndarray
    graze_order: np.ndarray
    graze_targets: np.ndarray
    graze_offsets: np.ndarray
