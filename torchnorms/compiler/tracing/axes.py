"""Stacking, indexing and reducing along the roles: any axis before seeds, cells and norms."""

import functools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchnorms.compiler.tracing.operations import Rule, maximum, minimum, to, where
from torchnorms.compiler.tracing.tensors import (
    WORLD,
    Traced,
    Untraceable,
    apply,
    assign,
    define,
    inputs_of,
    promoted,
)

EXACT_TERMS = 4  # torch adds more than these in an order that depends on the batch
_ACROSS_CELLS = (
    "works across cells or worlds; use day.neighbourhood_sum or another of day's methods"
)


def _axis(dim: Any, ndim: int) -> int:
    (dim,) = dim if isinstance(dim, list | tuple) else [dim]
    if dim is None or not -ndim <= dim < ndim or dim % ndim >= ndim - len(WORLD):
        raise Untraceable(_ACROSS_CELLS)
    return dim % ndim


def unbind(x: Traced, dim: int = 0) -> tuple[Any, ...]:
    return tuple(Traced(part, x.inputs) for part in np.moveaxis(x.nodes, _axis(dim, x.ndim), 0))


def unsqueeze(x: Traced, dim: int) -> Traced:
    return Traced(np.expand_dims(x.nodes, _axis(dim, x.ndim + 1)), x.inputs)


def squeeze(x: Traced, dim: Any = None) -> Traced:
    return unbind(x, dim)[0] if x.shape[_axis(dim, x.ndim)] == 1 else x


def _joining(join: Any, new_axes: int) -> Rule:
    def rule(tensors: Sequence[Any], dim: int = 0) -> Traced:
        inputs, dtype = inputs_of(*tensors), promoted(*tensors)
        parts = [inputs.nodes(one, dtype) for one in tensors]
        return Traced(join(parts, _axis(dim, parts[0].ndim + new_axes)), inputs)

    return rule


stack = _joining(np.stack, new_axes=1)


def _reshaping(reshape: Any) -> Rule:
    def rule(x: Any, *sizes: Any) -> Any:
        sizes = tuple(sizes[0]) if isinstance(sizes[0], list | tuple) else sizes
        cells = x.inputs.cells
        if sizes[-3:] not in ((1, cells, 1), (-1, -1, -1), (1, -1, 1)):
            raise Untraceable(_ACROSS_CELLS)
        return Traced(reshape(x.nodes, (*sizes[:-3], *WORLD)), x.inputs)

    return rule


def _broadcast(nodes: np.ndarray, sizes: tuple[int, ...]) -> np.ndarray:
    return np.broadcast_to(nodes, np.broadcast_shapes(nodes.shape, tuple(map(abs, sizes))))


def _plain_index(x: Traced, index: Any) -> tuple[Any, ...]:
    """An index that leaves the last three axes whole."""
    parts = list(index) if isinstance(index, tuple) else [index]
    if any(isinstance(part, Traced) for part in parts):
        raise Untraceable("picks cells by a mask; use torch.where")
    while parts and (parts[-1] is ... or (type(parts[-1]) is slice and parts[-1] == slice(None))):
        parts.pop()
    named = [part for part in parts if part is not None]
    if any(part is ... for part in named) or len(named) > x.ndim - len(WORLD):
        raise Untraceable(_ACROSS_CELLS)
    if parts and parts[-1] is None and len(named) == x.ndim:
        raise Untraceable(_ACROSS_CELLS)
    return tuple(part.tolist() if isinstance(part, Tensor) else part for part in parts)


def get_item(x: Any, index: Any) -> Traced:
    if isinstance(x, Traced):
        return Traced(x.nodes[_plain_index(x, index)], x.inputs)
    if x.ndim != 1 or not isinstance(index, Traced) or index.dtype == torch.bool:
        raise Untraceable("indexes a tensor of constants that is no plain list")
    return _picked(x.unbind(), where(index < 0, index + len(x), index))


def _picked(options: Sequence[Any], index: Traced) -> Traced:
    """Where torch would raise for an index out of range, this gives NaN, which is refused later."""
    picked: Any = torch.zeros_like(index, dtype=options[0].dtype)
    picked = picked / picked if picked.dtype.is_floating_point else picked
    for number, option in enumerate(options):
        picked = where(index == number, option, picked)
    return picked


def set_item(x: Any, index: Any, value: Any) -> None:
    mask = isinstance(index, Traced) and index.dtype == torch.bool and index.shape == x.shape
    if mask and not getattr(value, "ndim", 0):
        assign(x, ..., x.masked_fill(index, value))
    else:
        assign(x, _plain_index(x, index), value)


def gather(x: Traced, dim: int, index: Any) -> Traced:
    index = Traced(x.inputs.nodes(index, torch.int64), x.inputs)
    return _picked([option.unsqueeze(dim) for option in unbind(x, dim)], index)


def scatter(x: Traced, dim: int, index: Traced, value: Any = None, *, src: Any = None) -> Traced:
    value = src if value is None else value
    parts = list(unbind(x, dim))
    for turn, at in enumerate(unbind(index, dim)):
        new = (
            value.select(dim, turn)
            if isinstance(value, Tensor)
            else torch.full_like(at, value, dtype=x.dtype)
        )
        parts = [where(at == number, new, part) for number, part in enumerate(parts)]
    return stack(parts, dim)


def _reduction(reduce: Rule) -> Rule:
    """`reduce` takes the list of tensors along the axis."""

    def rule(x: Traced, dim: Any = None, keepdim: bool = False) -> Traced:
        axis = _axis(dim, x.ndim)
        result = reduce(unbind(x, axis)).clone()
        return result.unsqueeze(axis) if keepdim else result

    return rule


def _total(terms: Sequence[Any]) -> Any:
    if not terms[0].dtype.is_floating_point:
        return sum(term.long() for term in terms)
    total = sum(terms)
    return apply("long_sum", total) if len(terms) > EXACT_TERMS else total


def _product(factors: Sequence[Any]) -> Traced:
    if len(factors) > EXACT_TERMS:
        raise Untraceable("uses `prod` of more than four, whose rounding depends on the batch")
    whole = not factors[0].dtype.is_floating_point
    return functools.reduce(operator.mul, [one.long() if whole else one for one in factors])


def _position(beats: Rule) -> Rule:
    """Of the first extreme, or the first NaN."""

    def reduce(options: Sequence[Any]) -> Tensor:
        best, position = options[0], torch.zeros_like(options[0], dtype=torch.int64)
        for number, option in enumerate(options[1:], 1):
            better = (beats(option, best) | (option != option)) & (best == best)
            best, position = where(better, option, best), where(better, number, position)
        return position

    return reduce


def _extreme(of_two: Rule, amount: Rule, position: Rule, returned: Any) -> Rule:
    def rule(x: Any, dim: Any = None, keepdim: bool = False) -> Any:
        if isinstance(dim, Tensor):
            return of_two(x, dim)
        return returned((amount(x, dim, keepdim), position(x, dim, keepdim)))

    return rule


def cumsum(x: Traced, dim: int) -> Traced:
    """Torch accumulates in the widest type of the kind."""
    real = x.dtype.is_floating_point
    totals: list[Any] = [0]
    for term in unbind(x, dim):
        totals.append(totals[-1] + (term.double() if real else term.long()))
    return stack(totals[1:], dim).to(x.dtype if real else torch.int64)


def softmax(x: Traced, dim: int, *, _stacklevel: int = 0, dtype: Any = None) -> Tensor:
    x = to(x, dtype=dtype)
    weights = (x - x.amax(dim, keepdim=True)).exp()
    return weights / weights.sum(dim, keepdim=True)


class _RolesLast:
    """What `one_hot` gives. It becomes a tensor when its last axis is moved to the front."""

    def __init__(self, first: Tensor) -> None:
        self._first = first

    def to(self, *targets: Any) -> "_RolesLast":
        return _RolesLast(self._first.to(*targets))

    def float(self) -> "_RolesLast":
        return self.to(torch.float32)

    def movedim(self, source: int, destination: int) -> Tensor:
        return self.permute(source % 4 + destination, 0, 1, 2)

    def permute(self, *order: int) -> Tensor:
        if order not in ((3, 0, 1, 2), (-1, 0, 1, 2)) or self._first.ndim != 4:
            raise Untraceable(_ACROSS_CELLS)
        return self._first


def one_hot(x: Traced, num_classes: int = -1) -> _RolesLast:
    if num_classes < 1:
        raise Untraceable("uses `one_hot` without the number of classes")
    return _RolesLast(stack([x == number for number in range(num_classes)]).long())


def _expand_as(x: Any, other: Any) -> Traced:
    inputs = inputs_of(x, other)
    return Traced(inputs.nodes(x, x.dtype), inputs).expand(other.shape)  # type: ignore[return-value]


amax = _reduction(functools.partial(functools.reduce, maximum))
amin = _reduction(functools.partial(functools.reduce, minimum))
argmax, argmin = _reduction(_position(operator.gt)), _reduction(_position(operator.lt))

define(
    {
        "__len__": lambda x: len(x.nodes),
        "size": lambda x, dim=None: x.shape if dim is None else x.shape[dim],
        "dim ndimension": lambda x: x.ndim,
        "__getitem__": get_item,
        "__setitem__": set_item,
        "select": lambda x, dim, index: unbind(x, dim)[index],
        "unbind": unbind,
        "unsqueeze": unsqueeze,
        "squeeze": squeeze,
        "stack": stack,
        "cat concat concatenate": _joining(np.concatenate, new_axes=0),
        "expand broadcast_to": _reshaping(_broadcast),
        "expand_as": _expand_as,
        "view reshape": _reshaping(np.reshape),
        "view_as reshape_as": lambda x, other: x.reshape(other.shape),
        "flip": lambda x, dims: Traced(np.flip(x.nodes, _axis(dims, x.ndim)).copy(), x.inputs),
        "roll": lambda x, shifts, dims=None: Traced(
            np.roll(x.nodes, shifts, _axis(dims, x.ndim)), x.inputs
        ),
        "gather": gather,
        "scatter": scatter,
        "one_hot": one_hot,
        "sum": _reduction(_total),
        "mean": _reduction(lambda terms: _total(terms) / len(terms)),
        "prod": _reduction(_product),
        "any": _reduction(lambda terms: functools.reduce(torch.logical_or, terms).bool()),
        "all": _reduction(lambda terms: functools.reduce(torch.logical_and, terms).bool()),
        "amax": amax,
        "amin": amin,
        "argmax": argmax,
        "argmin": argmin,
        "max": _extreme(maximum, amax, argmax, torch.return_types.max),
        "min": _extreme(minimum, amin, argmin, torch.return_types.min),
        "cumsum": cumsum,
        "softmax": softmax,
    }
)
