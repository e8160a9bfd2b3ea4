"""Telling the user of a choice that costs speed."""

import functools

from torchnorms.base.errors import escaped, log


@functools.lru_cache(256)
def notice(line: str) -> None:
    """Said once, since a user's own search calls `simulate` in a loop."""
    log.warning(escaped(line, but=""))


def notice_of_tensors(obstacle: str) -> None:
    notice(f"Using the tensor engine, which is slower: {obstacle}.")
