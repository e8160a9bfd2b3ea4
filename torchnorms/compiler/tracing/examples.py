"""What torch makes of an operation, found on small real tensors and kept by the operands' types."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchnorms.compiler.tracing.refusals import Untraceable, current

BATCH = (3, 5, 7)  # seeds, cells and norms
Example = tuple[Any, ...]  # a function that makes it, and that function's arguments


class Cells(int):
    """The number of cells, as a shape gives it."""

    example = int, BATCH[1]


def batch(dtype: torch.dtype, leading: tuple[int, ...]) -> Tensor:
    return _ones(dtype, leading + BATCH)


def _ones(dtype: torch.dtype, shape: tuple[int, ...]) -> Tensor:
    return torch.ones(shape, dtype=dtype, device="cpu")


def _made(example: Example) -> Any:
    return example[0](*example[1:])


def _joined(kind: Any, *parts: Example) -> Any:
    return slice(*map(_made, parts)) if kind is slice else kind(map(_made, parts))


def _itself(value: Any) -> Any:
    return value


def described(value: Any) -> Example:
    """No error depends on a float that fits every type, so all such have one example."""
    if example := getattr(value, "example", None):
        return example
    if isinstance(value, (float, np.floating)):
        return type(value), 0.5 if abs(float(value)) < 2**31 else value
    if isinstance(value, (int, np.generic)):
        return type(value), value
    if isinstance(value, Tensor):
        by_cell = value.shape[-2:] == (current().cells, 1)
        return _ones, value.dtype, (*value.shape[:-2], BATCH[1], 1) if by_cell else value.shape
    if isinstance(value, list | tuple):
        return _joined, list if isinstance(value, list) else tuple, *map(described, value)
    if isinstance(value, slice):
        return _joined, slice, *map(described, (value.start, value.stop, value.step))
    if value is None or value is ... or isinstance(value, str | torch.dtype | torch.device):
        return _itself, value
    raise Untraceable(f"mixes a tensor with a {type(value).__name__}")


def tried(function: Callable[..., Any], args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """For each tensor that it gives, its example, and whether it is a view of the first operand."""
    named = tuple((name, described(value)) for name, value in options.items()) if options else ()
    return _tried(function, named, torch.get_default_dtype(), *map(described, args))


@functools.lru_cache(4096)
def _tried(function: Callable[..., Any], named: Any, _: torch.dtype, *args: Example) -> Any:
    operands, options = list(map(_made, args)), {name: _made(one) for name, one in named}
    first: Any = options["input"] if "input" in options else next(iter(operands), None)

    def found(result: Any) -> Any:
        if not isinstance(result, Tensor):
            return list(map(found, result)) if isinstance(result, tuple) else result
        whole = isinstance(first, Tensor) and first.shape[-3:] == BATCH
        is_view = whole and first.untyped_storage() is result.untyped_storage()
        return result.shape[-3:] == BATCH and (batch, result.dtype, result.shape[:-3]), is_view

    try:
        return found(function(*operands, **options))
    except Exception as error:  # the tensor engine raises it for the real tensors
        raise Untraceable(raised(error)) from None


def raised(error: BaseException) -> str:
    return f"raises {type(error).__name__} when traced: {error}".split("\n")[0]
