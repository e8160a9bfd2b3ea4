"""Torch's global settings, as our own work needs them."""

import contextlib
from collections.abc import Iterator

import torch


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
