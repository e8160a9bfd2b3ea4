"""Torch's elementwise operations as nodes, each in the order of operations that torch uses."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchnorms.compiler.graph import Node, node
from torchnorms.compiler.tracing.refusals import Untraceable, current
from torchnorms.compiler.tracing.tensors import (
    Traced,
    apply,
    as_number,
    define,
    elementwise,
    floating,
    promoted,
    traced,
)

Rule = Callable[..., Any]


def _arithmetic(op: str, of_bools: str) -> Rule:
    def rule(a: Any, other: Any) -> Traced:
        dtype = promoted(a, other)
        return apply(of_bools if dtype == torch.bool else op, a, other, dtype=dtype)

    return rule


def _comparison(op: str) -> Rule:
    def rule(a: Any, other: Any) -> Traced:
        dtype = promoted(a, other)
        dtype = torch.int32 if dtype == torch.bool else dtype
        return apply(op, a, other, dtype=dtype, gives=torch.bool)

    return rule


def _shift(op: str) -> Rule:
    def rule(x: Traced, bits: Any) -> Traced:
        if x.dtype not in (torch.int32, torch.int64) or bits not in range(8 * x.dtype.itemsize):
            raise Untraceable("shifts by other than a small whole number")
        return apply(op, x, bits)

    return rule


def _inexact(op: str) -> Rule:
    def rule(*operands: Any) -> Traced:
        if floating(*operands) != torch.float32:
            raise Untraceable(f"takes `{op}` in float64; use float32")
        return apply(op, *operands, dtype=torch.float32)

    return rule


def _rounding(op: str) -> Rule:
    return lambda x: apply(op, x) if x.dtype.is_floating_point else x.clone()


def _plain(op: str) -> Rule:
    return functools.partial(apply, op)


def _swapped(rule: Rule) -> Rule:
    return lambda a, other: rule(other, a)


def where(condition: Any, input: Any, other: Any) -> Traced:
    inputs, dtype = current(), promoted(input, other)
    sides = inputs.nodes(input, dtype), inputs.nodes(other, dtype)
    choose = functools.partial(node, "where", dtype)
    return Traced(elementwise(choose, inputs.nodes(condition, torch.bool), *sides))


def maximum(a: Any, other: Any) -> Traced:
    """Like torch's, it passes NaN on."""
    return where((a > other) | (a != a), a, other)


def minimum(a: Any, other: Any) -> Traced:
    return where((a < other) | (a != a), a, other)


def clamp(x: Any, min: Any = None, max: Any = None) -> Traced:
    dtype = torch.promote_types(*(x.dtype if b is None else promoted(x, b) for b in (min, max)))
    for bound, extreme in (min, maximum), (max, minimum):
        if isinstance(bound, Tensor):
            x = extreme(to(x, dtype), traced(bound, dtype))
        elif bound is not None:
            operands = (current().nodes(one, dtype) for one in (x, bound))
            x = Traced(elementwise(functools.partial(_bounded, extreme is maximum), *operands))
    return x


def _bounded(from_below: bool, x: Node, bound: Node) -> Node:
    beyond = node("lt", torch.bool, *((x, bound) if from_below else (bound, x)))
    return node("where", x.dtype, beyond, bound, x)


def divide(a: Any, other: Any, *, rounding_mode: str | None = None) -> Traced:
    if rounding_mode == "floor":
        return floor_divide(a, other)
    if rounding_mode and not promoted(a, other).is_floating_point:
        return apply("div", a, _safe_divisor(other))
    quotient = apply("div", a, other, dtype=floating(a, other))
    return apply("trunc", quotient) if rounding_mode else quotient


def _dividing(x: Any, other: Any) -> Traced:
    """Python asks a traced tensor first, where a real one on the left would do the dividing."""
    return divide(other, x) if isinstance(other, Tensor) else x.reciprocal() * other


def _safe_divisor(divisor: Any) -> int:
    """A CPU traps on a whole division by 0, where torch would raise."""
    if isinstance(divisor, Tensor) or divisor < 1:
        raise Untraceable("divides whole numbers by other than a positive number; use floats")
    return divisor


def fmod(a: Any, other: Any) -> Traced:
    dtype = promoted(a, other)
    if dtype == torch.float64:
        raise Untraceable("takes a remainder in float64; use float32")
    return apply("fmod", a, other if dtype.is_floating_point else _safe_divisor(other))


def remainder(a: Any, other: Any) -> Traced:
    left: Any = fmod(a, other)
    return where((left != 0) & ((left < 0) ^ (other < 0)), left + other, left)


def floor_divide(a: Any, other: Any) -> Traced:
    left: Any = fmod(a, other)
    below = ((left != 0) & ((left < 0) ^ (other < 0))).to(left.dtype)
    if not left.dtype.is_floating_point:
        return apply("div", a, other) - below
    quotient = (a - left) / other - below
    whole = quotient.floor() + (quotient - quotient.floor() > 0.5)
    exact = divide(a, other)
    return where(left.new_zeros(()) == other, exact, where(quotient == 0, exact * 0, whole))


def power(x: Any, exponent: Any) -> Any:
    if isinstance(exponent, Tensor):
        if not promoted(x, exponent).is_floating_point:
            raise Untraceable("raises whole numbers to a tensor's power; use floats")
        return _inexact("pow")(x, exponent)
    x, exponent = x.to(promoted(x, exponent)), as_number(exponent)
    if exponent in _EXACT_POWERS and (exponent >= 0 or x.dtype.is_floating_point):
        return _EXACT_POWERS[exponent](x)
    if not x.dtype.is_floating_point:
        raise Untraceable(f"raises whole numbers to the power {exponent}; use floats")
    return _inexact("pow")(x, exponent)


_EXACT_POWERS: dict[float, Rule] = {  # those that torch does not hand to `pow`
    0: torch.ones_like,
    1: torch.clone,
    2: lambda x: x * x,
    3: lambda x: x * x * x,
    -1: torch.reciprocal,
    -2: lambda x: (x * x).reciprocal(),
    0.5: torch.sqrt,
    -0.5: torch.rsqrt,
}


def addcmul(x: Any, tensor1: Any, tensor2: Any) -> Traced:
    """Torch may fuse the two into one rounding, which changes nothing if a factor is 0 or 1."""
    factors = [one.nodes.flat for one in (tensor1, tensor2) if isinstance(one, Traced)]
    alike = x.dtype == tensor1.dtype == tensor2.dtype
    if not (alike and any(all(map(_is_role_or_truth, nodes)) for nodes in factors)):
        raise Untraceable("uses `addcmul`, whose rounding depends on the CPU; write a + b * c")
    return apply("add", x, apply("mul", tensor1, tensor2))


def _is_role_or_truth(value: Any) -> bool:
    return value.op == "role" or (value.op == "cast" and value.inputs[0].dtype == torch.bool)


def rounded(x: Any, *, decimals: int = 0) -> Any:
    if decimals < 0:
        return rounded(x / 10.0**-decimals) * 10.0**-decimals
    return rounded(x * 10.0**decimals) / 10.0**decimals if decimals else _rounding("round")(x)


def nan_to_num(x: Any, nan: Any = None, posinf: Any = None, neginf: Any = None) -> Any:
    if not x.dtype.is_floating_point:
        return x.clone()
    largest = torch.finfo(x.dtype).max
    finite = where(x == np.inf, largest if posinf is None else posinf, x)
    finite = where(x == -np.inf, -largest if neginf is None else neginf, finite)
    return where(x != x, nan or 0, finite)


def to(x: Any, *targets: Any, dtype: Any = None, device: Any = None, copy: bool = False) -> Any:
    for target in targets:
        if isinstance(target, Tensor | torch.dtype):
            dtype = getattr(target, "dtype", target)
        else:
            device = target
    if device is not None and torch.device(device).type != "cpu":
        raise Untraceable(f"moves a tensor to {device}")
    if not isinstance(x, Traced):
        return x.to(dtype, copy=copy)
    if dtype in (None, x.dtype):
        return x.clone() if copy else x
    return traced(x, dtype)


def full_like(x: Traced, fill_value: Any, *, dtype: Any = None, device: Any = None) -> Traced:
    nodes = x.inputs.nodes(fill_value, dtype or x.dtype)
    return to(Traced(np.broadcast_to(nodes, x.nodes.shape).copy()), device=device)


_READS = "reads a tensor's numbers in Python, as `if` does; use torch.where"
_FUSES = "uses `lerp`, whose rounding depends on the CPU; write a + w * (b - a)"
_DRAWS = 'draws from torch\'s global generator; use day.uniform("any name")'

define(
    {
        "add __add__ __radd__": _arithmetic("add", of_bools="or"),
        "sub subtract __sub__": _plain("sub"),
        "rsub __rsub__": _swapped(_plain("sub")),
        "mul multiply __mul__ __rmul__": _arithmetic("mul", of_bools="and"),
        "div divide true_divide __truediv__": divide,
        "__rdiv__ __rtruediv__": _dividing,
        "reciprocal": lambda x: divide(1, x),
        "floor_divide __floordiv__": floor_divide,
        "__rfloordiv__": _swapped(floor_divide),
        "remainder __mod__": remainder,
        "__rmod__": _swapped(remainder),
        "fmod": fmod,
        "addcmul": addcmul,
        "neg negative __neg__": _plain("neg"),
        "positive __pos__": lambda x: x,
        "abs absolute __abs__": _plain("abs"),
        "sign sgn": lambda x: (x > 0).to(x.dtype) - (x < 0).to(x.dtype),
        "pow __pow__": power,
        "__rpow__": _swapped(power),
        "square": lambda x: power(x, 2),
        **{name: _inexact(name) for name in ("exp", "log", "sqrt", "tanh", "sigmoid")},
        "rsqrt": lambda x: x.sqrt().reciprocal(),
        **{name: _rounding(name) for name in ("floor", "ceil", "trunc")},
        "round": rounded,
        "frac": lambda x: x - x.trunc(),
        "lt less __lt__": _comparison("lt"),
        "le less_equal __le__": _comparison("le"),
        "gt greater __gt__": _swapped(_comparison("lt")),
        "ge greater_equal __ge__": _swapped(_comparison("le")),
        "eq __eq__": _comparison("eq"),
        "ne not_equal __ne__": _comparison("ne"),
        "isnan": lambda x: x != x,
        "isinf": lambda x: x.abs() == np.inf,
        "isfinite": lambda x: x.abs() < np.inf,
        "nan_to_num": nan_to_num,
        **{f"bitwise_{op} __{op}__ __r{op}__": _plain(op) for op in ("and", "or", "xor")},
        "bitwise_not __invert__": _plain("not"),
        **{
            f"logical_{op}": functools.partial(apply, op, dtype=torch.bool)
            for op in ("and", "or", "xor", "not")
        },
        "bitwise_left_shift __lshift__": _shift("shl"),
        "bitwise_right_shift __rshift__": _shift("shr"),
        "where": where,
        "masked_fill": lambda x, mask, value: where(mask, full_like(x, value), x),
        "maximum": maximum,
        "minimum": minimum,
        "clamp clip": clamp,
        "clamp_min": lambda x, min: clamp(x, min=min),
        "clamp_max": lambda x, max: clamp(x, max=max),
        "relu": lambda x: clamp(x, min=0),
        "to type type_as": to,
        **{
            name: functools.partial(to, dtype=getattr(torch, name))
            for name in ("float", "double", "int", "long", "bool")
        },
        "detach cpu": lambda x: x,
        "detach_": "uses `detach_`, which torch refuses for a view",
        "clone": Traced._lazy_clone,
        "copy": lambda _, src: src,
        "full_like fill": full_like,
        "zeros_like empty_like zero": functools.partial(full_like, fill_value=0),
        "ones_like": functools.partial(full_like, fill_value=1),
        "new_tensor": lambda x, *data, **options: torch.ones(0).to(x).new_tensor(*data, **options),
        "is_floating_point": lambda x: x.dtype.is_floating_point,
        "__bool__ __float__ __int__ __index__ item tolist numpy __array__": _READS,
        "lerp": _FUSES,
        "rand_like randn_like randint_like bernoulli normal poisson multinomial": _DRAWS,
    }
)
