"""Seeds that are derived from a purpose, and so never from a running counter."""

import functools
import hashlib


def derive(*parts: int | str) -> int:
    """A seed for (seed, purpose, generation, slot, ...), above any that `range(n)` gives."""
    digest = hashlib.blake2b("/".join(map(str, parts)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 2 | 1 << 62


def replicate_seeds(count: int, *parts: int | str) -> list[int]:
    return list(_replicate_seeds(count, *parts))


@functools.lru_cache(4)  # each setting of a sweep asks for the same
def _replicate_seeds(count: int, *parts: int | str) -> tuple[int, ...]:
    return tuple(derive(*parts, slot) for slot in range(count))
