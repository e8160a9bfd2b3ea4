"""Compiled generators of draws. Each fills `[seeds, steps, ...]` from (seed, step, stream) alone.

The generator is SplitMix64 (Steele, Lea and Flood, 2014), started afresh for every step.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic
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
    """Both factors are seen to have 32 bits, which a vector multiplies in one instruction."""
    return ((word >> uint64(32)) * uint64(np.uint32(bound))) >> uint64(32)


@intrinsic
def _permute(_: Any, out: Any, source: Any, begin: Any, order: Any) -> Any:
    """out[begin + i] = source[begin + the i-th four bits of `order`], as one vector shuffle."""

    def lower(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        number, vector = ir.IntType(32), ir.VectorType(ir.IntType(32), TABLED)

        def stretch(argument: int) -> Any:
            data = context.make_array(sig.args[argument])(context, builder, values[argument]).data
            return builder.bitcast(builder.gep(data, [values[2]]), vector.as_pointer())

        given = moved = orders = builder.load(stretch(1), align=4)
        for place in range(TABLED):
            orders = builder.insert_element(orders, values[3], number(place))
        shifted = builder.lshr(orders, vector([4 * place for place in range(TABLED)]))
        places = builder.and_(shifted, vector([TABLED - 1] * TABLED))
        for place in range(TABLED):
            taken = builder.extract_element(given, builder.extract_element(places, number(place)))
            moved = builder.insert_element(moved, taken, number(place))
        builder.store(moved, stretch(0), align=4)
        return context.get_dummy_value()

    return types.none(out, source, types.uint64, types.uint32), lower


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
            for cell in range(len(row)):  # by itself, this loop is vectorised
                row[cell] = _below(_word(key, cell), len(table))
            for cell in range(len(row)):
                row[cell] = table[row[cell]]


@compiled
def fill_orders(out: np.ndarray, seeds: np.ndarray, stream: Word, first: int) -> None:
    """out[seeds, steps, cells]: the cells in a uniformly random order."""
    for s in range(out.shape[0]):
        for t in range(out.shape[1]):
            key, row = _key(seeds[s], stream, first + t), out[s, t]
            for cell in range(len(row)):
                row[cell] = _below(_word(key, cell), cell + 1)
            for cell in range(len(row)):
                other = np.uint32(row[cell])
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

    A stretch of 8 or more starts from an entry of `table`; Fisher-Yates places the rest.
    """
    cells, shortest, longest = len(offsets) - 1, len(targets), 0
    strides = np.empty(cells, np.uint64)  # what `_word` adds to a key, for each cell's first place
    for cell in range(cells):
        length = offsets[cell + 1] - offsets[cell]
        shortest, longest = min(shortest, length), max(longest, length)
        strides[cell] = uint64(offsets[cell]) * _GAMMA
    picks, ninth = np.empty(cells, np.uint32), np.empty(cells, np.uint32)
    for s in range(out.shape[0]):
        for t in range(out.shape[1]):
            key, row = _key(seeds[s], stream, first + t), out[s, t]
            for cell in range(cells):  # what a Moore grid needs, in loops that are vectorised
                picks[cell] = _below(_mix(key + strides[cell]), len(table))
            for cell in range(cells):  # by themselves, so that their cache misses overlap
                picks[cell] = table[picks[cell]]
            for cell in range(cells if longest > TABLED else 0):
                ninth[cell] = _below(_word(key + strides[cell], TABLED), TABLED + 1)
            if shortest == longest == TABLED:  # as below, without a branch for each cell
                for cell in range(cells):
                    _permute(row, targets, uint64(TABLED * cell), picks[cell])
                continue
            if shortest == longest == TABLED + 1:
                for cell in range(cells):
                    begin = uint64((TABLED + 1) * cell)
                    _permute(row, targets, begin, picks[cell])
                    _insert(row, targets, begin + uint64(TABLED), begin + ninth[cell])
                continue
            for cell in range(cells):
                begin, end = uint64(offsets[cell]), uint64(offsets[cell + 1])
                placed = begin
                if end - begin >= TABLED:
                    _permute(row, targets, begin, picks[cell])
                    placed += uint64(TABLED)
                    if placed < end:
                        _insert(row, targets, placed, begin + ninth[cell])
                        placed += uint64(1)
                while placed < end:
                    other = begin + _below(_word(key, placed), placed - begin + uint64(1))
                    _insert(row, targets, placed, other)
                    placed += uint64(1)


@inlined
def _insert(row: np.ndarray, targets: np.ndarray, new: Word, other: Word) -> None:
    row[new] = row[other]
    row[other] = targets[new]
