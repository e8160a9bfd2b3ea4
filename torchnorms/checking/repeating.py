"""A pure method gives the same whenever it is called, wherever, and with whichever other worlds."""

import re
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves

from torchnorms.base.errors import InputError
from torchnorms.checking.calls import Call, copied, differ, user_line
from torchnorms.checking.recording import OF_LEARNER, Findings
from torchnorms.compiler.tracing.purity import other_threads
from torchnorms.model.ordered import Passes
from torchnorms.model.randomness.draws import Visits

_ADVICE = (
    "Make tensors with torch.zeros_like(field), field.new_tensor(...) or device=field.device, "
    "and keep to torch rather than NumPy, so that it runs on any device."
)
_META = torch.device("meta")
_READS = {"cpu", "item", "tolist", "__bool__", "__float__", "__int__"}
_MAY_MIX = {"to", "type_as", "copy_", "expand_as", "view_as", "reshape_as", "new_tensor"}


def repeat(calls: list[Call], findings: Findings) -> None:
    for call in calls:
        if (call.name, "state") not in findings and not _repeats(call):
            home = "the memory (initial_memory)" if call.name in OF_LEARNER else "the field"
            findings[call.name, "state"] = (
                f"gives another result when step {call.step} is played again with the same "
                "arguments, so it keeps state between calls or has a random generator of its own. "
                f"Keep state in {home}, and use day.step for time and day.uniform for chance."
            )
    for name in [name for name, kind in findings if kind == "random"]:
        if not findings.pop((name, "state"), None) and other_threads():  # the draws may be theirs
            del findings[name, "random"]
    for call in calls:
        if (call.name, "state") in findings or (call.name, "random") in findings:
            continue
        for kind, check in ("leak", _leak), ("device", _device):
            if (call.name, kind) not in findings and (message := check(call)):
                findings[call.name, kind] = message


def failure(error: Exception, step: int, cells: int) -> str:
    where = user_line(error)
    if isinstance(error, InputError):
        return f"{error}{where}"
    said = f"raises {type(error).__name__} at step {step}{where}: {str(error).strip().rstrip('.')}."
    if re.search(r"cuda|nvidia|\bmps\b|device", str(error), re.IGNORECASE):
        return f"has a hard-coded device: it {said} {_ADVICE}"
    if any(word in str(error) for word in ("size", "shape", "dimension", "ambiguous")):
        return (
            f"{said} Tensors have a value for each cell of many worlds, here of {cells:,} cells: "
            "keep to elementwise arithmetic, torch.where and the day's methods, and assume no "
            "shape. A map belongs in initial_field; else check with the topology that it is for."
        )
    return said


def _repeats(call: Call) -> bool:
    try:
        return not differ(call.again(), call.returned)
    except Exception:  # it did not raise the first time
        return False


def _leak(call: Call) -> str | None:
    last = call.returned.shape[-1] - 1
    for seed, norm in (0, 0), (0, last), (1, 0), (1, last):
        own = call.returned[:, seed, :, norm]
        try:
            leaks = differ(call.of_world(seed, norm).again()[:, 0, :, 0], own)
            if leaks and call.name == "choose":  # another shape's rounding may break a tie
                leaks = differ(
                    call.of_world(seed, norm, copies=True).again()[:, seed, :, norm], own
                )
        except Exception as error:
            said = failure(error, call.step, call.topology.cells)
            return f"fails on a batch of one world: it {said}"
        if leaks:
            return (
                f"leaks between the worlds of a batch: at step {call.step} a world played alone "
                "gets another result than among others. A sum(), mean(), max(), any() or roll() "
                "of a whole tensor mixes worlds; use day.nearby, day.neighbourhood_sum or "
                "day.neighbour_mean, or x.mean(-2, keepdim=True) for one world's mean."
            )
    return None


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


def _device(call: Call) -> str | None:
    """Finds a hard-coded device without a GPU, by playing on torch's `meta` device."""
    day = call.day(_META)
    day._passes = _ShapesOnly()
    arguments = copied(call.arguments, _META)
    try:
        with _LikeGpu():
            returned = call.method(*arguments, day)
    except _WrongDevice as error:
        return f"has a hard-coded device: it {error}{user_line(error)}. {_ADVICE}"
    except Exception:  # it works on the CPU, so it needed numbers, as `x[x > 0]` does
        return None
    if any(tensor.is_cpu for tensor in _tensors(returned)):
        return f"has a hard-coded device: it returns a tensor that is always on the CPU. {_ADVICE}"
    return None
