"""Between a batch, `[norms, seeds, ...]`, and its blocks, `[seeds, blocks, ..., width]`."""

import math
from typing import Any

import numpy as np

CACHE_LINE = 64


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """A vector that straddles two cache lines costs double."""
    size = np.dtype(dtype).itemsize * math.prod(shape)
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    skip = -memory.__array_interface__["data"][0] % CACHE_LINE
    return memory[skip : skip + size].view(dtype).reshape(shape)


def blocked(batch: np.ndarray, norms: np.ndarray, width: int) -> np.ndarray:
    """These norms of the batch, one in each lane, with zeros in the spare lanes."""
    _, seeds, *rest = batch.shape
    whole, spare = divmod(len(norms), width)
    blocks = aligned_zeros((seeds, whole + bool(spare), *rest, width), batch.dtype)
    by_lane = _lanes_first(blocks)
    if batch.strides[0] == 0:  # all norms start alike
        by_lane[:whole] = by_lane[whole:, :spare] = batch[0]
    else:
        by_lane[:whole] = batch[norms[: whole * width].reshape(whole, width)]
        by_lane[whole:, :spare] = batch[norms[whole * width :]]
    return blocks


def unblock(blocks: np.ndarray, norms: np.ndarray, batch: np.ndarray) -> None:
    """Put the lanes back in their norms' places."""
    width, by_lane = blocks.shape[-1], _lanes_first(blocks)
    whole, spare = divmod(len(norms), width)
    batch[norms[: whole * width].reshape(whole, width)] = by_lane[:whole]
    if spare:
        batch[norms[whole * width :]] = by_lane[whole, :spare]


def _lanes_first(blocks: np.ndarray) -> np.ndarray:
    last = blocks.ndim - 1
    return blocks.transpose(1, last, 0, *range(2, last))
