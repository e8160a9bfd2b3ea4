"""Finds a hard-coded device without a GPU, by playing on torch's `meta` device."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves

from torchnorms.checking.calls import Call, copied, user_line
from torchnorms.model.ordered import Passes
from torchnorms.model.randomness.draws import Visits

ADVICE = (
    "Make tensors with torch.zeros_like(field), field.new_tensor(...) or device=field.device, "
    "and keep to torch rather than NumPy, so that it runs on any device."
)
_META = torch.device("meta")
_READS = {"cpu", "item", "tolist", "__bool__", "__float__", "__int__"}
_MAY_MIX = {"to", "type_as", "copy_", "expand_as", "view_as", "reshape_as", "new_tensor"}


class _WrongDevice(Exception):
    pass


class _LikeGpu(TorchFunctionMode):
    """Refuses what a GPU refuses. Meta tensors hold no numbers, so reading one gives zeros."""

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        name, kwargs = getattr(func, "__name__", ""), kwargs or {}
        tensors = _tensors([args, kwargs])
        away = bool(tensors) and tensors[0].is_meta
        if away and name in ("numpy", "__array__"):
            raise _WrongDevice("hands a tensor to NumPy")
        devices = [a for a in (*args, *kwargs.values()) if isinstance(a, str | torch.device)]
        if away and (name in _READS or (name == "to" and "cpu" in map(str, devices))):
            return func(torch.zeros_like(args[0], device="cpu"), *args[1:], **kwargs)
        mixed = any(t.is_meta for t in tensors) and any(t.ndim and t.is_cpu for t in tensors)
        if mixed and name not in _MAY_MIX and not (away and name == "__getitem__"):
            raise _WrongDevice("mixes its arguments with a tensor that is always on the CPU")
        return func(*args, **kwargs)


class _ShapesOnly(Passes):
    def take(self, stock: Tensor, need: Tensor, visits: Visits) -> tuple[Tensor, Tensor]:
        return stock - need, need - stock


def _tensors(nested: Any) -> list[Tensor]:
    return [leaf for leaf in tree_leaves(nested) if isinstance(leaf, Tensor)]


def device_mistake(call: Call) -> str | None:
    """What this call would do wrong on a GPU."""
    day = call.day(_META)
    day._passes = _ShapesOnly()
    arguments = copied(call.arguments, _META)
    try:
        with _LikeGpu():
            returned = call.method(*arguments, day)
    except _WrongDevice as error:
        return f"{error}{user_line(error)}"
    except Exception:  # it works on the CPU, so it needed numbers, as `x[x > 0]` does
        return None
    if any(tensor.is_cpu for tensor in _tensors(returned)):
        return "returns a tensor that is always on the CPU"
    return None
