"""Stacking, indexing and reducing along the roles: any axis before seeds, cells and norms."""

import functools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchnorms.compiler.graph import node
from torchnorms.compiler.tracing.operations import Rule, maximum, minimum, to, where
from torchnorms.compiler.tracing.refusals import Opaque, Untraceable, current
from torchnorms.compiler.tracing.tensors import (
    WORLD,
    Traced,
    apply,
    assign,
    define,
    elementwise,
    traced,
)

EXACT_TERMS = 4  # torch adds more than these in an order that depends on the batch
SHORT_TABLE = 32  # entries, among which a kernel selects; of more, it reads one from memory
_ACROSS_CELLS = "works across cells or worlds; use day.total or another of day's methods"


def _axis(dim: Any, ndim: int) -> int:
    (dim,) = dim if isinstance(dim, list | tuple) else [dim]
    if dim is None or not -ndim <= dim < ndim or dim % ndim >= ndim - len(WORLD):
        raise Untraceable(_ACROSS_CELLS)
    return dim % ndim


def unbind(x: Traced, dim: int = 0) -> tuple[Any, ...]:
    return tuple(map(Traced, np.moveaxis(x.nodes, _axis(dim, x.ndim), 0)))


def unsqueeze(x: Traced, dim: int) -> Traced:
    return Traced(np.expand_dims(x.nodes, _axis(dim, x.ndim + 1)))


def squeeze(x: Traced, dim: Any = None) -> Traced:
    return unbind(x, dim)[0] if x.shape[_axis(dim, x.ndim)] == 1 else x


def _joining(join: Any, new_axes: int) -> Rule:
    def rule(tensors: Sequence[Any], dim: int = 0) -> Traced:
        dtype = functools.reduce(torch.promote_types, (one.dtype for one in tensors))
        parts = [current().nodes(one, dtype) for one in tensors]
        return Traced(join(parts, _axis(dim, parts[0].ndim + new_axes)))

    return rule


stack = _joining(np.stack, new_axes=1)


def _leading(sizes: Any) -> tuple[int, ...] | None:
    """The sizes before the last three, if those are a world's own."""
    sizes = sizes[0] if isinstance(sizes[0], list | tuple) else sizes
    pairs = zip(sizes[-3:], current().shape, strict=False)
    if len(sizes) < 3 or not all(size is own or size == -1 for size, own in pairs):
        return None
    return tuple(sizes[:-3])


def view(x: Traced, *sizes: Any) -> Traced:
    if (leading := _leading(sizes)) is None:
        raise Untraceable(_ACROSS_CELLS)
    return Traced(x.nodes.reshape(*leading, *WORLD))


def expand(x: Any, *sizes: Any) -> Traced:
    if (leading := _leading(sizes)) is None:
        raise Untraceable(_ACROSS_CELLS)
    nodes = current().nodes(x, x.dtype)
    shape = np.broadcast_shapes(nodes.shape, (*map(abs, leading), *WORLD))
    return Traced(np.broadcast_to(nodes, shape))


def _filled(make: Any, *arguments: Any, **options: Any) -> Tensor:
    """Of a world's shape it is traced, and so can be written to. Else it holds constants."""
    size, *rest = arguments if isinstance(arguments[0], list | tuple) else [arguments]
    if _leading([size]) is None:
        return make(list(map(int, size)), *rest, **options)
    return expand(make((), *rest, **options), size).clone()


def _new(name: str) -> Rule:
    return lambda x, *rest, **options: _filled(getattr(torch.ones(0).to(x), name), *rest, **options)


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
    return tuple(part.tolist() if isinstance(part, Tensor) else part for part in parts)


def get_item(x: Any, index: Any) -> Traced:
    if isinstance(x, Traced):
        return Traced(x.nodes[_plain_index(x, index)])
    if x.ndim != 1 or not isinstance(index, Traced) or index.dtype == torch.bool:
        raise Untraceable("indexes a tensor of constants that is no plain list")
    index = index.long()
    index = _within(where(index < 0, index + len(x), index), len(x))
    if len(x) <= SHORT_TABLE:
        return _picked([traced(entry, x.dtype) for entry in x.tolist()], index)
    table = current().stored(x.detach().cpu().numpy())
    entries = elementwise(lambda at: node("entry", x.dtype, at, detail=table), index.nodes)
    return traced(Traced(entries), x.dtype)


def _within(index: Any, length: int) -> Any:
    """Where torch would raise, the kernel reports a fault, and meanwhile takes 0."""
    outside = (index < 0) | (index >= length)
    current().faults += outside.nodes.flat
    return where(outside, 0, index)


def _picked(options: Sequence[Any], index: Traced) -> Traced:
    picked = options[0]
    for number, option in enumerate(options):
        picked = where(index == number, option, picked)
    return picked


def _share_memory(x: Traced, other: Any) -> bool:
    return isinstance(other, Traced) and other.memory is x.memory


def set_item(x: Any, index: Any, value: Any) -> None:
    mask = isinstance(index, Traced) and index.example == (x > 0).example
    if mask and not getattr(value, "ndim", 0):
        assign(x, ..., x.masked_fill(index, value), (index,))
    elif list in map(type, parts := _plain_index(x, index)) and _share_memory(x, value):
        raise Untraceable("moves a tensor's parts within itself; clone them")
    else:
        assign(x, parts, value, (value,))


def gather(x: Traced, dim: int, index: Any) -> Traced:
    index = _within(traced(index, torch.int64), x.shape[dim])
    return _picked([option.unsqueeze(dim) for option in unbind(x, dim)], index)


def scatter(x: Traced, dim: int, index: Traced, value: Any = None, *, src: Any = None) -> Traced:
    value = src if value is None else value
    if _share_memory(x, index) or _share_memory(x, value):
        raise Untraceable("scatters a tensor into itself")
    parts = list(unbind(x, dim))
    for turn, at in enumerate(unbind(_within(index, len(parts)), dim)):
        new = (
            value.select(dim, turn)
            if isinstance(value, Tensor)
            else torch.full_like(at, value, dtype=x.dtype)
        )
        if not at.shape == new.shape == parts[0].shape:
            raise Untraceable("scatters into a part of a tensor")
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


class _RolesLast(Opaque):
    """What `one_hot` gives. It becomes a tensor when its last axis is moved to the front."""

    why = "uses what `one_hot` gives before its last axis is moved to the front"

    def __init__(self, first: Tensor) -> None:
        self._first = first

    def to(self, *targets: Any) -> "_RolesLast":
        return _RolesLast(self._first.to(*targets))

    def float(self) -> "_RolesLast":
        return self.to(torch.float32)

    def movedim(self, source: int, destination: int) -> Tensor:
        return self.permute(source, 0, 1, 2) if destination == 0 else self.refuse()

    def permute(self, *order: int) -> Tensor:
        first = order in ((3, 0, 1, 2), (-1, 0, 1, 2)) and self._first.ndim == 4
        return self._first if first else self.refuse()


def one_hot(x: Traced, num_classes: int = -1) -> _RolesLast:
    if num_classes < 1:
        raise Untraceable("uses `one_hot` without the number of classes")
    x = _within(x, num_classes)
    return _RolesLast(stack([x == number for number in range(num_classes)]).long())


amax = _reduction(functools.partial(functools.reduce, maximum))
amin = _reduction(functools.partial(functools.reduce, minimum))
argmax, argmin = _reduction(_position(operator.gt)), _reduction(_position(operator.lt))

define(
    {
        "__getitem__": get_item,
        "__setitem__": set_item,
        "select": lambda x, dim, index: unbind(x, dim)[index],
        "unbind": unbind,
        "unsqueeze": unsqueeze,
        "squeeze": squeeze,
        "stack": stack,
        "cat concat concatenate": _joining(np.concatenate, new_axes=0),
        "expand broadcast_to": expand,
        "expand_as": lambda x, other: expand(x, other.shape),
        "view": view,
        "view_as": lambda x, other: view(x, other.shape),
        "reshape": lambda x, *sizes: view(x, *sizes).contiguous(),
        "reshape_as": lambda x, other: x.reshape(other.shape),
        **{n: functools.partial(_filled, getattr(torch, n)) for n in ("zeros", "ones", "full")},
        **{name: _new(name) for name in ("new_zeros", "new_ones", "new_full")},
        "flip": lambda x, dims: Traced(np.flip(x.nodes, _axis(dims, x.ndim)).copy()),
        "roll": lambda x, shifts, dims=None: Traced(np.roll(x.nodes, shifts, _axis(dims, x.ndim))),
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
