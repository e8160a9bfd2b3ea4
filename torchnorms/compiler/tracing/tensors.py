"""Tensors that hold no numbers, and record what is done with them.

Torch first does each operation on small real tensors. That gives its errors, and a rule's result
counts only if it has the type and shape of torch's, and is a view where torch's is one.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchnorms.compiler.graph import Node, cast, literal, node
from torchnorms.compiler.tracing import examples
from torchnorms.compiler.tracing.examples import described, tried
from torchnorms.compiler.tracing.numbers import Numbers
from torchnorms.compiler.tracing.refusals import Opaque, Untraceable, current

WORLD = (1, 1, 1)  # the axes seeds, cells and norms, which one node stands for
RULES: dict[str, Any] = {}  # by torch's name; operations.py and axes.py fill it
# The types, and the size below which a whole number is safe in each. Numbers travel as float64.
_LIMITS = dict.fromkeys([torch.bool, torch.int64, torch.float32, torch.float64], 2**53)
_LIMITS[torch.int32] = 2**31
_WITHIN_FLOAT32 = {torch.float32, torch.bool, float, int}
_NO_DATA = torch.empty(0, device="meta")


class Inputs:
    """The numbers and maps that a trace has met. A node knows them by position, not by value."""

    def __init__(self, cells: int) -> None:
        self.cells, self.shape = cells, (_SEEDS, examples.Cells(cells), _NORMS)
        self.read_step = False  # from then on, any number may differ from step to step
        self.numbers: list[Any] = []  # each a number, or `Numbers`
        self.maps = bytearray()  # float64: maps with a number for each cell, and tables
        self.faults: list[Node] = []  # truths; where one holds, the tensor engine would raise
        self.refusals: list[Untraceable] = []

    def number(self, value: Any, dtype: torch.dtype) -> Node:
        for one in value.each if type(value) is Numbers else [value]:
            whole = isinstance(one, int) or not dtype.is_floating_point
            if math.isnan(one) or (whole and abs(one) >= _LIMITS[dtype]):
                raise Untraceable(f"uses the number {one} in {dtype}")
            if type(one) is int and one in (0, 1) and not self.read_step:
                if one is not value:
                    raise Untraceable("has 0 or 1 among its settings' whole numbers")
                return literal(one, dtype)  # as in `1 - x`, which is logic and no setting
        self.numbers.append(value)
        return node("number", dtype, detail=len(self.numbers) - 1)

    def stored(self, values: np.ndarray) -> int:
        """Where they begin in `maps`."""
        if values.dtype == np.int64 and np.abs(values).max() >= 2**53:
            raise Untraceable("uses whole numbers above 2^53")
        self.maps += values.astype(np.float64).tobytes()
        return len(self.maps) // 8 - len(values)

    def nodes(self, value: Any, dtype: torch.dtype) -> np.ndarray:
        """Any operand as an array of nodes of this type."""
        if dtype not in _LIMITS:
            raise Untraceable(f"uses {dtype}; use float32, float64, int32, int64 or bool")
        if type(value) is Traced:
            if value.inputs is not self:
                raise Untraceable("keeps a tensor between calls; keep it in the field")
            same = value.dtype == dtype
            return value.nodes if same else elementwise(lambda n: cast(n, dtype), value.nodes)
        if type(value) in (int, float) or not isinstance(value, Tensor):
            return one_node(self.number(as_number(value), dtype))
        array = value.detach().to("cpu", dtype).numpy()
        array = array.reshape((1,) * (3 - array.ndim) + array.shape)
        if array.shape[-3:] not in (WORLD, (1, self.cells, 1)):
            raise Untraceable(
                f"uses a tensor of shape {list(value.shape)}; constants have shape [cells, 1] "
                "or [roles, 1, 1, 1]"
            )
        made = [
            self.number(row.item(), dtype)
            if len(row) == 1
            else node("map", dtype, detail=self.stored(row))
            for row in array.reshape(-1, array.shape[-2])
        ]
        return np.array(made, object).reshape(array.shape[:-3] + WORLD)


class Traced(Tensor):
    """`[..., seeds, cells, norms]`. NumPy does views and broadcasting along the other axes."""

    nodes: np.ndarray
    inputs: Inputs
    example: examples.Example
    dtype: Any = None  # each has its own; this hides torch's
    device = torch.device("cpu")
    is_cpu, is_cuda = True, False

    def __new__(cls, nodes: np.ndarray) -> "Traced":
        self = Tensor._make_subclass(cls, _NO_DATA)
        self.nodes, self.inputs, self.dtype = nodes, current(), nodes.item(0).dtype
        self.example = examples.batch, self.dtype, nodes.shape[:-3]
        return self

    @property
    def ndim(self) -> int:  # type: ignore[override]
        return self.nodes.ndim

    @property
    def shape(self) -> Any:  # type: ignore[override]
        return self.nodes.shape[:-3] + self.inputs.shape

    @property
    def memory(self) -> Any:
        """The array that it shares with its views."""
        return self.nodes if self.nodes.base is None else self.nodes.base

    def size(self, dim: Any = None) -> Any:
        return self.shape if dim is None else self.shape[dim]

    def dim(self) -> int:
        return self.ndim

    def __len__(self) -> int:
        return int(self.shape[0])

    def contiguous(self) -> "Traced":  # type: ignore[override]
        """Whether torch copies depends on the layout, so neither side may be written to now."""
        self.memory.flags.writeable = False
        return self

    def _lazy_clone(self) -> "Traced":
        return Traced(self.inputs.nodes(self, self.dtype).copy())

    def where(self, condition: Tensor, other: Any) -> Tensor:
        return _record("where", torch.where, (condition, self, other), {})

    @classmethod
    def __torch_function__(
        cls, function: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        named: Any = function.__self__ if function.__name__ == "__get__" else function  # type: ignore[attr-defined]
        return _record(named.__name__, function, args, dict(kwargs or {}))


class BatchLength(Opaque):
    """The number of seeds or of norms. A kernel serves any, so it may only be passed on."""

    why = "reads the number of seeds or norms, on which a lifetime may not depend"
    __torch_function__ = Traced.__torch_function__

    def __init__(self, axis: int) -> None:
        self.example = int, examples.BATCH[axis]


_SEEDS, _NORMS = BatchLength(0), BatchLength(2)


def define(table: dict[str, Any]) -> None:
    """Add rules, each under all of its names. Text in place of a rule says why there is none."""
    for names, rule in table.items():
        for name in names.split():
            RULES[name] = rule
            for form in name, f"{name}_":  # a method is several times faster than torch's dispatch
                if callable(getattr(Tensor, form, None)) and form not in vars(Traced):
                    setattr(Traced, form, _method(form))


def _method(name: str) -> Callable[..., Any]:
    function = getattr(Tensor, name)
    return lambda *args, **options: _record(name, function, args, options)


def _record(name: str, function: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    in_place = options.get("inplace") or name not in RULES
    rule = RULES.get(name) or RULES.get(_plain_form(name))
    if rule is None or isinstance(rule, str):
        raise Untraceable(rule or f"uses `{name}`, which the compiler does not know")
    torchs = tried(function, args, options)
    args = (options.pop("input"), *args) if "input" in options else args
    out, _ = options.pop("out", None), options.pop("inplace", None)
    try:
        result = rule(*args, **options)
        if in_place or out is not None:
            if out is not None and described(out) != described(result):
                raise TypeError("torch would change the type that it computes in, or a shape")
            assign(out := args[0] if in_place else out, ..., result, args)
            result = out
        if _as_tried(result, args[0]) in (torchs, None):
            return result
    except Exception:
        pass
    raise Untraceable(f"uses `{name}` with arguments that the compiler lacks")


def _as_tried(result: Any, first: Any) -> Any:
    """None for what torch has made itself."""
    if type(result) is Traced:
        return result.example, type(first) is Traced and result.memory is first.memory
    return [_as_tried(part, first) for part in result] if isinstance(result, tuple) else None


def _plain_form(name: str) -> str:
    """`add` for `add_`, and `__and__` for `__iand__`."""
    return name.replace("__i", "__", 1) if name.endswith("__") else name.removesuffix("_")


def assign(target: Tensor, index: Any, value: Any, read: tuple[Any, ...]) -> None:
    if not isinstance(target, Traced):
        raise Untraceable("writes into a tensor of constants; start from torch.zeros_like(field)")
    if not (target.nodes.flags.writeable and target.memory.flags.writeable):
        raise Untraceable("writes into what may or may not be a view; write x = x + y for x += y")
    written = target.nodes[index]
    for other in (one.nodes for one in read if type(one) is Traced and one is not target):
        overlaps = np.shares_memory(other, written)
        if overlaps and other.__array_interface__ != written.__array_interface__:
            raise Untraceable("writes into a tensor while it reads a part of it; clone that part")
    target.nodes[index] = target.inputs.nodes(value, target.dtype)


def one_node(value: Node) -> np.ndarray:
    nodes = np.empty(WORLD, object)
    nodes[0, 0, 0] = value
    return nodes


def elementwise(make: Callable[..., Node], *operands: np.ndarray) -> np.ndarray:
    for operand in operands:
        if operand.ndim > len(WORLD):
            return np.frompyfunc(make, len(operands), 1)(*operands)
    return one_node(make(*map(np.ndarray.item, operands)))  # the usual case, and much quicker


def as_number(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, int | float | Numbers):
        raise Untraceable(getattr(value, "why", f"mixes a tensor with a {type(value).__name__}"))
    return value


def promoted(a: Any, b: Any = False) -> torch.dtype:
    kinds = {a.dtype if type(a) is Traced else type(a), b.dtype if type(b) is Traced else type(b)}
    usual = torch.float32 in kinds and kinds <= _WITHIN_FLOAT32
    return torch.float32 if usual else tried(torch.result_type, (a, b), {})


def floating(*operands: Any) -> torch.dtype:
    dtype = promoted(*operands)
    return dtype if dtype.is_floating_point else torch.get_default_dtype()


def traced(value: Any, dtype: torch.dtype) -> Any:
    return Traced(current().nodes(value, dtype))


def apply(op: str, *operands: Any, dtype: Any = None, gives: Any = None) -> Traced:
    """Record `op` on operands that are brought to one `dtype`."""
    inputs, dtype = current(), dtype or promoted(*operands)
    arrays = [inputs.nodes(one, dtype) for one in operands]
    return Traced(elementwise(functools.partial(node, op, gives or dtype), *arrays))
