"""The definition of every kind of draw, in plain NumPy. The compiler emits the same numbers.

The generator is SplitMix64 (Steele, Lea and Flood, 2014), started afresh from a *key* for every
seed, stream and step. Keys are `[seeds, steps, 1]`, and draws `[seeds, steps, ...]`.
"""

import functools
import itertools
import math
from typing import Any

import numpy as np

from torchnorms.model.randomness.seeds import derive

GAMMA = 0x9E3779B97F4A7C15
MULTIPLIERS = 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
TABLED = 8  # orders of this many items come from a table
TABLED_ROLES = 4  # and so do the priorities of up to this many roles
HALF_STEP = 2.0**-25  # of the uniform draws; adding it keeps them off 0
# Further distributions, from a uniform draw in float64 and a logarithm that all engines share.
SHAPES = {
    "logistic": lambda u, log: log(u / (1 - u)),
    "gumbel": lambda u, log: -log(-log(u)),
}


@functools.lru_cache(4096)
def stream(*name: str) -> int:
    return derive("stream", *name)


def _mix(word: np.ndarray) -> np.ndarray:
    word = (word ^ word >> 30) * MULTIPLIERS[0]
    word = (word ^ word >> 27) * MULTIPLIERS[1]
    return word ^ word >> 31


def keys(seeds: np.ndarray, stream: int, steps: range) -> np.ndarray:
    return _word(_mix(_mix(seeds + GAMMA) ^ stream)[:, None], steps)[..., None]


def _word(key: np.ndarray, index: Any) -> np.ndarray:
    return _mix(key + np.array(index, np.uint64) * GAMMA)


def below(key: np.ndarray, index: Any, bound: Any) -> np.ndarray:
    return ((_word(key, index) >> 32) * np.asarray(bound, np.uint64) >> 32).astype(np.int64)


def uniform(key: np.ndarray, cells: int) -> np.ndarray:
    return (_word(key, np.arange(cells)) >> 40).astype(np.float32) * 2**-24


def sightings(key: np.ndarray, pairs: np.ndarray, roles: int) -> tuple[np.ndarray, np.ndarray]:
    """For each ordered pair of cells, a uniform draw and a role other than the last."""
    word = _word(key, pairs)
    guess = (word & 2**32 - 1) * (roles - 1) >> 32
    return (word >> 40).astype(np.float32) * 2**-24, guess.astype(np.int32)


def shaped(uniform: np.ndarray, shape: str) -> np.ndarray:
    return SHAPES[shape](uniform.astype(np.float64) + HALF_STEP, _log).astype(np.float32)


def _log(x: np.ndarray) -> np.ndarray:
    """From plain arithmetic, since a library's logarithm may round otherwise on another machine."""
    m, power = np.frexp(x)
    small = m < math.sqrt(0.5)
    m, power = np.where(small, 2 * m, m), power - small
    ratio = (m - 1) / (m + 1)
    return power * math.log(2) + ratio * np.polyval(2 / np.arange(15, 0, -2), ratio * ratio)


def shuffle(key: np.ndarray, offsets: np.ndarray, table: np.ndarray | None = None) -> np.ndarray:
    """The numbers below `offsets[-1]`, with each stretch between two offsets shuffled.

    A stretch of 8 or more starts from an entry of `table`, if given. Fisher-Yates does the rest.
    """
    begin, count = offsets[:-1].astype(np.int64), np.diff(offsets)
    key, batch = key.reshape(-1, 1), key.shape[:2]
    out, rows = np.zeros((len(key), offsets[-1]), np.int32), np.arange(len(key))[:, None]
    placed = np.zeros_like(count)
    if table is not None:
        placed[count >= TABLED] = TABLED
        first = begin[count >= TABLED]
        order = table[below(key, first, len(table))]
        for index in range(TABLED):
            out[:, first + index] = first + (order >> 4 * index & TABLED - 1)
    for index in range(placed.min(), count.max()):
        first = begin[(placed <= index) & (index < count)]
        other = first + below(key, first + index, index + 1)
        out[:, first + index] = out[rows, other]
        out[rows, other] = first + index
    return out.reshape(*batch, -1)


def priorities(key: np.ndarray, cells: int, roles: int) -> np.ndarray:
    """[seeds, steps, cells, roles]: 1 to `roles`, shuffled."""
    table = ties(roles)[1]
    if roles <= TABLED_ROLES:
        return table[below(key, np.arange(cells), len(table))].astype(np.uint8)
    orders = shuffle(key, np.arange(cells + 1) * roles, table)
    return _ranked(orders.reshape(*key.shape[:2], cells, roles)).astype(np.uint8)


def _ranked(orders: np.ndarray) -> np.ndarray:
    return orders.shape[-1] - orders.argsort(axis=-1)


@functools.cache
def ties(roles: int) -> tuple[int, np.ndarray]:
    """The stream of the priorities, and their table: for few roles, every row that they can be."""
    if roles > TABLED_ROLES:
        return stream("visits", "ties"), orders_of_eight("uniform")
    orders = np.array(list(itertools.permutations(range(roles))))
    return stream("ties"), _ranked(orders).astype(np.int32)


@functools.cache
def orders_of_eight(order: str) -> np.ndarray:
    """The equally likely ways to go through eight neighbours, with four bits for each."""
    if order == "uniform":
        orders = list(itertools.permutations(range(TABLED)))
    else:
        orders = [
            sum(shuffled, ())
            for rows in itertools.permutations([(0, 1, 2), (3, 4), (5, 6, 7)])
            for shuffled in itertools.product(*map(itertools.permutations, rows))
        ]
    return (np.array(orders) @ 16 ** np.arange(TABLED)).astype(np.int32)
