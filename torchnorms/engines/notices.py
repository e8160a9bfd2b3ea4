"""Telling the user of a choice that costs speed."""

import functools
import logging

from torchnorms.base.errors import escaped


@functools.lru_cache(256)
def notice(line: str) -> None:
    """Said once, since a user's own search calls `simulate` in a loop."""
    logging.getLogger("torchnorms").warning(escaped(line, but=""))


def notice_of_tensors(obstacle: str) -> None:
    notice(f"Using the tensor engine, which is slower: {obstacle}.")
