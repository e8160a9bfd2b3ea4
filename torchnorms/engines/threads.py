"""What threads share: torch's global settings, and each GPU."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

import torch

_TURNS: dict[torch.device, Any] = {}


def turn_on(device: torch.device) -> contextlib.AbstractContextManager[Any]:
    """A piece may take half of a GPU's memory, so a process plays one at a time there."""
    if device.type != "cuda":
        return contextlib.nullcontext()
    return _TURNS.setdefault(device, threading.RLock())


@contextlib.contextmanager
def torch_on_one_thread() -> Iterator[None]:
    """Its own threads only wait for each other on small tensors, and long on a busy machine."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


@contextlib.contextmanager
def cpu_by_default() -> Iterator[None]:
    """Undo `torch.set_default_device`, for a game's constants too. That slows each torch call."""
    changed = torch.get_default_device().type != "cpu"
    with torch.device("cpu") if changed else contextlib.nullcontext():
        yield
