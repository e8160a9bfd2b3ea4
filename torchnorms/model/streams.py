"""Compiled generators of draws. Each fills `[seeds, steps, ...]` from (seed, step, stream) alone.

The generator is SplitMix64 (Steele, Lea and Flood, 2014), started afresh for every step.
"""

from typing import Any

import numpy as np
from numpy import uint64

from torchnorms.model.compiling import compiled, inlined

Word = Any  # a uint64
TABLED = 8  # orders of this many neighbours come from a table

_GAMMA = uint64(0x9E3779B97F4A7C15)


@inlined
def _mix(word: Word) -> Word:
    word = (word ^ (word >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
    return word ^ (word >> uint64(31))


@inlined
def _key(seed: Word, stream: Word, step: int) -> Word:
    return _mix(_mix(_mix(seed + _GAMMA) ^ stream) + uint64(step) * _GAMMA)


@inlined
def _word(key: Word, place: Any) -> Word:
    return _mix(key + uint64(place) * _GAMMA)


@inlined
def _below(word: Word, bound: Any) -> Word:
    return ((word >> uint64(32)) * uint64(bound)) >> uint64(32)


@compiled
def fill_uniform(out: np.ndarray, seeds: np.ndarray, stream: Word, first: int) -> None:
    """out[seeds, steps, cells]: float32 in [0, 1)."""
    for s in range(out.shape[0]):
        for t in range(out.shape[1]):
            key, row = _key(seeds[s], stream, first + t), out[s, t]
            for cell in range(len(row)):
                row[cell] = np.float32(np.int32(_word(key, cell) >> uint64(40))) * np.float32(
                    2**-24
                )


@compiled
def fill_choices(
    out: np.ndarray, seeds: np.ndarray, stream: Word, first: int, table: np.ndarray
) -> None:
    """out[seeds, steps, cells]: entries of `table`, all equally likely."""
    for s in range(out.shape[0]):
        for t in range(out.shape[1]):
            key, row = _key(seeds[s], stream, first + t), out[s, t]
            for cell in range(len(row)):
                row[cell] = table[_below(_word(key, cell), len(table))]


@compiled
def fill_orders(out: np.ndarray, seeds: np.ndarray, stream: Word, first: int) -> None:
    """out[seeds, steps, cells]: the cells in a uniformly random order."""
    for s in range(out.shape[0]):
        for t in range(out.shape[1]):
            key, row = _key(seeds[s], stream, first + t), out[s, t]
            for cell in range(len(row)):
                other = _below(_word(key, cell), cell + 1)
                row[cell] = row[other]
                row[other] = cell


@compiled
def fill_visits(
    out: np.ndarray,
    seeds: np.ndarray,
    stream: Word,
    first: int,
    offsets: np.ndarray,
    targets: np.ndarray,
    table: np.ndarray,
) -> None:
    """out[seeds, steps, edges]: `targets`, with each cell's own stretch shuffled.

    A stretch of 8 or more starts from a row of `table`; Fisher-Yates places the rest.
    """
    for s in range(out.shape[0]):
        for t in range(out.shape[1]):
            key, row = _key(seeds[s], stream, first + t), out[s, t]
            for cell in range(len(offsets) - 1):
                begin, end = uint64(offsets[cell]), uint64(offsets[cell + 1])
                placed = begin
                if end - begin >= TABLED:
                    pick = _below(_word(key, begin), len(table))
                    for place in range(TABLED):
                        row[begin + uint64(place)] = targets[begin + uint64(table[pick, place])]
                    placed += uint64(TABLED)
                while placed < end:
                    other = begin + _below(_word(key, placed), placed - begin + uint64(1))
                    row[placed] = row[other]
                    row[other] = targets[placed]
                    placed += uint64(1)
