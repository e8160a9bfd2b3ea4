"""exp, log and their kin, from plain float64 arithmetic, so that every device rounds them alike.

Each series is good to about 1e-10, and the one rounding to float32 comes last.
"""

import math
from collections.abc import Sequence

from torchnorms.compiler.emitting.code import Code
from torchnorms.compiler.emitting.values import F32, F64, I32, I64, Value, where

_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest whole number in a float64's lowest bits
_ROOT_HALF = 0x3FE6A09E667F3BCD  # the bits of √½


def _polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    total = x * coefficients[-1] + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        total = total * x + coefficient
    return total


def _exp_parts(x: Value) -> tuple[Value, Value]:
    """exp(x) = scale × (1 + rest)"""
    x = where(x < -200, -200, where(x > 200, 200, x))  # beyond float32 either way
    shifted = x * (1 / math.log(2)) + _ROUNDER
    left = x - (shifted - _ROUNDER) * math.log(2)
    scale = ((shifted.bits_as(I64) + 1023) << 52).bits_as(F64)
    return scale, left * _polynomial(left, [1 / math.factorial(n) for n in range(1, 10)])


def _exp(x: Value) -> Value:
    scale, rest = _exp_parts(x)
    return where(x != x, x, scale * (1 + rest))


def log_of_positive(x: Value) -> Value:
    """x = 2^power × m, with m between √½ and √2, and log m = 2 atanh((m − 1) / (m + 1))."""
    power = (x.bits_as(I64) - _ROOT_HALF).signed_shift(52)
    m = (x.bits_as(I64) - (power << 52)).bits_as(F64)
    ratio = (m - 1) / (m + 1)
    series = ratio * _polynomial(ratio * ratio, [2 / n for n in range(1, 16, 2)])
    return power.to(I32).to(F64) * math.log(2) + series


def log64(x: Value) -> Value:
    odd = where(x == 0, -math.inf, where(x < 0, math.nan, x))
    return where((x > 0) & (x < math.inf), log_of_positive(x), odd)


def exp(x: Value) -> Value:
    return _exp(x.to(F64)).to(F32)


def log(x: Value) -> Value:
    return log64(x.to(F64)).to(F32)


def sigmoid(x: Value) -> Value:
    return (1 / (1 + _exp(-x.to(F64)))).to(F32)


def tanh(x: Value) -> Value:
    scale, rest = _exp_parts(2 * abs(x.to(F64)))
    grown = scale * rest + (scale - 1)  # exp(2x) − 1, without cancelling near 0
    return where(x != x, x, (grown / (grown + 2)).to(F32).call("copysign", x))


def power(x: Value, y: Value) -> Value:
    size = _exp(y.to(F64) * log64(abs(x).to(F64))).to(F32)
    size = where((y == 0) | ((abs(x) == 1) & (y == y)) | (x == 1), 1, size)
    whole, half = y == y.call("trunc"), y * 0.5
    signed = where(whole & (half != half.call("trunc")), size.call("copysign", x), size)
    return where((x < 0) & (x > -math.inf) & ~whole, math.nan, signed)


def fmod(code: Code, x: Value, y: Value) -> Value:
    """Exact: each round takes off a multiple of y that has few enough bits for float64 to hold."""
    if not x.is_real:
        return x.signed_remainder(y)
    size = abs(y).to(F64)
    left = code.variable(abs(x).to(F64), lanes=y.lanes)
    with code.repeat() as again:
        times = ((left.value / size).bits_as(I64) & -(2**26)).bits_as(F64).call("trunc")
        left.value = where(left.value < size, left.value, left.value - times * size)
        again.value = (left.value >= size).any()
    return left.value.to(F32).call("copysign", x)


def whole(x: Value, kind: object) -> Value:
    """A float as a whole number. One that does not fit becomes the lowest, as torch's on x86."""
    lowest = -(2 ** (63 if kind == I64 else 31))
    return where(abs(x) < -lowest, x.to(kind), lowest)
