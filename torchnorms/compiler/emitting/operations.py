"""How each node that stays within its cell is emitted."""

import functools
import operator
from collections.abc import Callable

import torch

from torchnorms.compiler.emitting import functions
from torchnorms.compiler.emitting.passes import flag_of, number_of
from torchnorms.compiler.emitting.values import BOOL, F32, F64, I32, I64, Value, where
from torchnorms.compiler.roles import Flags

KINDS = {
    torch.bool: BOOL,
    torch.int32: I32,
    torch.int64: I64,
    torch.float32: F32,
    torch.float64: F64,
}

OPERATIONS: dict[str, Callable[..., Value]] = {
    **{op: getattr(operator, op) for op in ("add", "sub", "mul", "neg", "abs", "xor")},
    **{op: getattr(operator, op) for op in ("lt", "le", "eq", "ne")},
    "div": operator.truediv,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.invert,
    "shl": operator.lshift,
    "shr": Value.signed_shift,
    "where": where,
    "any_nan": lambda *scores: functools.reduce(operator.or_, (one != one for one in scores)),
    **{op: operator.methodcaller("call", op) for op in ("floor", "ceil", "trunc", "sqrt")},
    "round": operator.methodcaller("call", "rint"),
    **{op: getattr(functions, op) for op in ("exp", "log", "tanh", "sigmoid")},
    "pow": functions.power,
    "role": lambda plays: plays,  # these two only tell the tracer what a value is
    "long_sum": lambda total: total,
}

# These are given their node's detail first.
ON_FLAGS: dict[str, Callable[..., Value]] = {
    "flag": lambda roles, number: flag_of(number, Flags(roles)),
    "role_number": lambda roles, flag: number_of(flag, Flags(roles)),
    "plays": lambda of, flag: flag == Flags(of[1])[of[0]],
    "count": lambda of, total: total >> Flags(of[1]).field(of[0]) & Flags(of[1]).most_counted,
}


def converted(value: Value, dtype: torch.dtype) -> Value:
    if value.is_real and dtype in (torch.int32, torch.int64):
        return functions.whole(value, KINDS[dtype])
    return value.to(KINDS[dtype])
