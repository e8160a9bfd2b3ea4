"""Tensors that hold no numbers, and record what is done with them."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchnorms.compiler.graph import Node, cast, literal, node
from torchnorms.compiler.tracing.numbers import Numbers, of_setting

WORLD = (1, 1, 1)  # the axes seeds, cells and norms, which one node stands for
RULES: dict[str, Callable[..., Any]] = {}  # by torch's name; operations.py and axes.py fill it
_RANKS = {torch.bool: 0, torch.int32: 1, torch.int64: 1, torch.float32: 2, torch.float64: 2}
_AXES = operator.attrgetter("ndim")
_NO_DATA = torch.empty(0, device="meta")


class Untraceable(Exception):
    """Completes "it ...": what the code does, and what to write instead."""


class Inputs:
    """The numbers and maps that a trace has met. A node knows them by position, not by value."""

    def __init__(self, cells: int) -> None:
        self.cells = cells
        self.read_step = False  # from then on, any number may differ from step to step
        self.numbers: list[Any] = []  # each a number, or `Numbers`
        self.maps: list[bytes] = []  # float64, a number for each cell

    def number(self, value: Any, dtype: torch.dtype) -> Node:
        for one in value.each if type(value) is Numbers else [value]:
            if math.isnan(one) or (isinstance(one, int) and abs(one) > 2**53):
                raise Untraceable(f"uses the number {one}")
            if type(one) is int and one in (0, 1) and not self.read_step:
                if one is not value:
                    raise Untraceable("has 0 or 1 among its settings' whole numbers")
                return literal(one, dtype)  # as in `1 - x`, which is logic and no setting
        self.numbers.append(value)
        return node("number", dtype, detail=len(self.numbers) - 1)

    def map(self, values: np.ndarray, dtype: torch.dtype) -> Node:
        if values.dtype == np.int64 and np.abs(values).max() > 2**53:
            raise Untraceable("uses whole numbers above 2^53")
        self.maps.append(values.astype(np.float64).tobytes())
        return node("map", dtype, detail=len(self.maps) - 1)

    def nodes(self, value: Any, dtype: torch.dtype) -> np.ndarray:
        """Any operand as an array of nodes of this type."""
        if dtype not in _RANKS:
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
        rows = array.reshape(-1, array.shape[-2])
        made = [
            self.number(row.item(), dtype) if len(row) == 1 else self.map(row, dtype)
            for row in rows
        ]
        return np.array(made, object).reshape(array.shape[:-3] + WORLD)


class Traced(Tensor):
    """One world, `[..., 1, cells, 1]`. NumPy does views and broadcasting along the other axes."""

    nodes: np.ndarray
    inputs: Inputs
    dtype: Any = None  # each has its own; this hides torch's
    device = torch.device("cpu")
    is_cpu, is_cuda = True, False

    def __new__(cls, nodes: np.ndarray, inputs: Inputs) -> "Traced":
        self = Tensor._make_subclass(cls, _NO_DATA)
        self.nodes, self.inputs, self.dtype = nodes, inputs, nodes.item(0).dtype
        return self

    def where(self, condition: Tensor, other: Any) -> Tensor:
        return _record("where", condition, self, other)

    @property
    def ndim(self) -> int:  # type: ignore[override]
        return self.nodes.ndim

    @property
    def shape(self) -> torch.Size:  # type: ignore[override]
        return torch.Size((*self.nodes.shape[:-2], self.inputs.cells, 1))

    @classmethod
    def __torch_function__(
        cls, function: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        named: Any = function.__self__ if function.__name__ == "__get__" else function  # type: ignore[attr-defined]
        return _record(named.__name__, *args, **kwargs or {})


def define(table: dict[str, Callable[..., Any]]) -> None:
    """Add rules, each under all of its names."""
    for names, rule in table.items():
        for name in names.split():
            RULES[name] = rule
            if callable(getattr(Tensor, name, None)) and name not in vars(Traced):
                setattr(Traced, name, _method(name))  # several times faster than torch's dispatch


def _method(name: str) -> Callable[..., Any]:
    return lambda *args, **options: _record(name, *args, **options)


def _record(
    name: str, /, *args: Any, out: Any = None, inplace: bool = False, **options: Any
) -> Any:
    if "input" in options:
        args = (options.pop("input"), *args)
    if inplace or (name not in RULES and _in_place_form(name) in RULES):
        name, out = _in_place_form(name), args[0]
    if name not in RULES:
        raise Untraceable(f"uses `{name}`, which the compiler does not know")
    try:
        result = RULES[name](*args, **options)
    except TypeError as error:
        raise Untraceable(f"uses `{name}` with arguments that the compiler lacks") from error
    if out is None:
        return result
    assign(out, ..., result)
    return out


def _in_place_form(name: str) -> str:
    """`add` for `add_`, and `__and__` for `__iand__`."""
    return name.replace("__i", "__", 1) if name.endswith("__") else name.removesuffix("_")


def assign(target: Tensor, index: Any, value: Any) -> None:
    if not isinstance(target, Traced):
        raise Untraceable("writes into a tensor of constants; start from torch.zeros_like(field)")
    if not target.nodes.flags.writeable:
        raise Untraceable("changes a tensor that others go on to use; write x = x + y for x += y")
    target.nodes[index] = target.inputs.nodes(value, target.dtype)


def one_node(value: Node) -> np.ndarray:
    nodes = np.empty(WORLD, object)
    nodes.fill(value)
    return nodes


def elementwise(make: Callable[..., Node], *operands: np.ndarray) -> np.ndarray:
    if max(map(_AXES, operands)) == len(WORLD):  # the usual case, and much quicker
        return one_node(make(*map(np.ndarray.item, operands)))
    return np.frompyfunc(make, len(operands), 1)(*operands)


def inputs_of(*operands: Any) -> Inputs:
    return [one.inputs for one in operands if type(one) is Traced][0]  # noqa: RUF015


def as_number(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, int | float | Numbers):
        raise Untraceable(f"mixes a tensor with a {type(value).__name__}")
    return value


def promoted(*operands: Any) -> torch.dtype:
    """Torch's rule: a tensor with no axes, and then a number, counts only if of a higher kind."""
    usual = {one.dtype if type(one) is Traced else type(one) for one in operands}
    if torch.float32 in usual and usual <= {torch.float32, torch.bool, float, int, Numbers}:
        return torch.float32
    levels: tuple[list[torch.dtype], ...] = [], [], []
    for one in operands:
        if isinstance(one, Tensor):
            levels[not one.ndim].append(one.dtype)
        else:
            one = of_setting(as_number(one), 0)
            whole = torch.bool if isinstance(one, bool) else torch.int64
            levels[2].append(torch.float32 if isinstance(one, float) else whole)
    kinds = [functools.reduce(torch.promote_types, level) for level in levels if level]
    return max(kinds, key=lambda kind: _RANKS.get(kind, 3))


def floating(*operands: Any) -> torch.dtype:
    dtype = promoted(*operands)
    return dtype if dtype.is_floating_point else torch.float32


def apply(op: str, *operands: Any, dtype: Any = None, gives: Any = None) -> Traced:
    """Record `op` on operands that are brought to one `dtype`."""
    inputs, dtype = inputs_of(*operands), dtype or promoted(*operands)
    arrays = [inputs.nodes(one, dtype) for one in operands]
    return Traced(elementwise(functools.partial(node, op, gives or dtype), *arrays), inputs)
