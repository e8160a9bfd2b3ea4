"""The draws that `model/randomness/` defines, emitted. A key stands for (seed, stream, step)."""

import functools
from typing import Any, NamedTuple

import numpy as np

from torchnorms.compiler.emitting.code import Array, Code
from torchnorms.compiler.emitting.functions import log_of_positive
from torchnorms.compiler.emitting.values import F32, F64, I32, I64, Value
from torchnorms.compiler.roles import Flags
from torchnorms.model.randomness.streams import (
    GAMMA,
    HALF_STEP,
    MULTIPLIERS,
    SHAPES,
    TABLED,
    TABLED_ROLES,
    ties,
)

ORDER_LANES = 8


class WordTable(NamedTuple):
    """Equally likely words."""

    words: Array
    length: Any


class Nibbles:
    """Up to 16 numbers below 16 in one register, which serves where an array would be slow."""

    def __init__(self, code: Code, kind: Any = I64, lanes: int = 1) -> None:
        self._kind, self.word = kind, code.variable(0, kind, lanes)

    def _shift(self, index: Any) -> Any:
        return 4 * (index if isinstance(index, int) else index.to(self._kind))

    def __getitem__(self, index: Any) -> Value:
        return self.word.value >> self._shift(index) & 15

    def __setitem__(self, index: Any, number: Any) -> None:
        self.word.value ^= (self[index] ^ number) << self._shift(index)

    def item(self, index: Any) -> Any:
        return index

    def start_with(self, order: Value) -> None:
        self.word.value = order.to(self._kind) & 2**32 - 1


class Shuffled:
    """An array that gets the items of `source`, or else their indices."""

    def __init__(self, out: Array, source: Array | None = None) -> None:
        self._out, self._source = out, source

    def __getitem__(self, index: Any) -> Value:
        return self._out[index]

    def __setitem__(self, index: Any, number: Any) -> None:
        self._out[index] = number

    def item(self, index: Any) -> Any:
        return index if self._source is None else self._source[index]

    def start_with(self, order: Value) -> None:
        """The first eight items in the order of these nibbles."""
        assert self._source is not None
        if self._out.code.private:
            for index in range(TABLED):
                self[index] = self.item(order >> 4 * index & TABLED - 1)
            return
        shifts = 4 * self._out.code.counting(TABLED)
        items = self._source.vectors(TABLED)[0]
        self._out.vectors(TABLED)[0] = (order >> shifts & TABLED - 1).mapped(items.lane)


def _mix(word: Value) -> Value:
    word = (word ^ word >> 30) * MULTIPLIERS[0]
    word = (word ^ word >> 27) * MULTIPLIERS[1]
    return word ^ word >> 31


def key_of(seed: Value, stream: Any, step: Value) -> Value:
    return _mix(_mix(_mix(seed + GAMMA) ^ stream) + step * GAMMA)


def _word(key: Value, index: Any) -> Value:
    return _mix(key + index * GAMMA)


def _below(key: Value, index: Any, bound: Any) -> Value:
    return (_word(key, index) >> 32) * bound >> 32


def number(key: Value, cell: Value, shape: str) -> Value:
    """A uniform draw, or one of its `SHAPES`."""
    uniform = (_word(key, cell) >> 40).to(I32).to(F32) * 2.0**-24
    if shape not in SHAPES:
        return uniform
    return SHAPES[shape](uniform.to(F64) + HALF_STEP, log_of_positive).to(F32)


def sighting(key: Value, agent: Value, target: Value, roles: int) -> tuple[Value, Value]:
    """A uniform draw, and a role other than the last."""
    word = _word(key, agent << 32 | target)
    guess = (word & 2**32 - 1) * (roles - 1) >> 32
    return (word >> 40).to(I32).to(F32) * 2.0**-24, guess.to(I32)


def detour(key: Value, cell: Value, roles: Any) -> Value:
    return 1 + _below(key, cell, roles - 1).to(I32)


def choice(key: Value, index: Any, table: WordTable) -> Value:
    return _below(key, index, table.length).mapped(table.words.__getitem__)


def shuffle(
    code: Code,
    key: Value,
    begin: Any,
    count: Any,
    out: Nibbles | Shuffled,
    table: WordTable | None = None,
) -> None:
    """Put `count` items into `out` in random order, by the key's words from `begin` on."""
    placed: Any = 0
    if table is not None and not (isinstance(count, int) and count < TABLED):
        with code.when(count >= TABLED):
            out.start_with(choice(key, begin, table))
        placed = TABLED if isinstance(count, int) else (count >= TABLED).to(I64) * TABLED
    for index in code.range(count, start=placed):
        other = _below(key, begin + index, index + 1)
        out[index] = out[other]
        out[other] = out.item(index)


def order(code: Code, key: Value, count: Value, out: Array) -> None:
    """`shuffle` with its draws made in lanes first. `out` has room for whole vectors."""
    for first in code.vectors(count, ORDER_LANES):
        index = first + code.counting(ORDER_LANES)
        out.vectors(ORDER_LANES)[first] = _below(key, index, index + 1 & 2**32 - 1)
    for index in code.range(count):
        other = out[index]
        out[index] = out[other]
        out[other] = index


def bids(code: Code, key: Value, cell: Value, roles: int, table: WordTable) -> list[Value]:
    """The roles' priorities, as `Flags.bid` codes them. `table` is `bid_table(roles)`."""
    if roles <= TABLED_ROLES:
        row = table.words.after(_below(key, cell, table.length) * roles)
        return [row[role] for role in range(roles)]
    order, rank = Nibbles(code), Nibbles(code)
    shuffle(code, key, cell * roles, roles, order, table)
    for index in range(roles):
        rank[order[index]] = index
    return [Flags(roles).bid(role, roles - rank[role].to(I32)) for role in range(roles)]


@functools.cache
def bid_table(roles: int) -> np.ndarray:
    table = ties(roles)[1]
    if roles > TABLED_ROLES:
        return table
    return np.column_stack([Flags(roles).bid(role, table[:, role]) for role in range(roles)])
