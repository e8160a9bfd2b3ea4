"""How a kernel codes an agent's role: as a 32-bit *flag*.

The top bits hold the role's number, since a vector selects by its sign bits for free. Below them
each role has a field of its own, with a 1 in the agent's. So one sum of flags over a neighbourhood
counts every role, and one `or` notes which roles were met. The lowest bits are left empty,
so that a *bid* for a role can hold a priority above the flag.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

SPARE_BITS = 4


@dataclass(frozen=True)
class Flags:
    roles: int

    @property
    def number_bits(self) -> int:
        return (self.roles - 1).bit_length()

    @property
    def field_bits(self) -> int:
        return 24 // self.roles

    @property
    def most_counted(self) -> int:
        return 2**self.field_bits - 1

    def field(self, role: int) -> int:
        """Where the role's field begins."""
        return SPARE_BITS + role * self.field_bits

    def __getitem__(self, role: int) -> int:
        return role << (32 - self.number_bits) | 1 << self.field(role)

    def bid(self, role: int, priority: Any) -> Any:
        """Of roles with equal scores, that of the highest bid is taken."""
        return priority - 1 << 32 - SPARE_BITS | self[role] >> SPARE_BITS

    @property
    def used_words(self) -> int:
        """The rules that were applied are noted in one word if a field has a bit for each actor."""
        return 1 if self.roles <= self.field_bits else self.roles

    @functools.cache  # noqa: B019 (there are 15)
    def used_bits(self) -> tuple[np.ndarray, np.ndarray]:
        """[actor, target] each: a rule's word, and its mask in that word."""
        actor, target = np.indices((self.roles, self.roles), np.int32)
        word, bit = (0 * actor, actor) if self.used_words == 1 else (actor, 0)
        return word, 1 << SPARE_BITS + target * self.field_bits + bit
