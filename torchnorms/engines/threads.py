"""Torch's own threads only wait for each other on small tensors, and long on a busy machine."""

import contextlib
from collections.abc import Iterator

import torch


@contextlib.contextmanager
def torch_on_one_thread() -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
