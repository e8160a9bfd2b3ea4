"""Python's cycle collector, for work that keeps very many small objects."""

import contextlib
import gc
from collections.abc import Iterator

ALLOCATIONS = 100_000  # between two collections; by default 700, which costs a sweep a sixth


@contextlib.contextmanager
def seldom_collected() -> Iterator[None]:
    before = gc.get_threshold()
    gc.set_threshold(before[0] and ALLOCATIONS, 5 * before[1], before[2])
    try:
        yield
    finally:
        gc.set_threshold(*before)
