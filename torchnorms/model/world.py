"""What a world carries from step to step: tensors by the names under which they are recorded."""

import contextlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from torch import Tensor

from torchnorms.base.errors import InputError, refusal, shown
from torchnorms.base.parameters import checked
from torchnorms.files.maps import is_listed
from torchnorms.model.placing import is_by_node
from torchnorms.model.starts import ByRole, Start, start_of
from torchnorms.model.topology import Topology

World = dict[str, Any]  # [seeds, cells, norms] each, or [roles, seeds, cells, norms]
FIRST_ROLE = "first_role"
# The histories that have a meaning of their own.
_TAKEN = {"payoff", "role_counts", "field", "sanctions", "roles", "values", "transfers", "held"}
_TAKEN |= {"agent_earned", "agent_sanctioned", "agent_payoff", "norm_shares"}


class OwnedEntries(NamedTuple):
    """The field or the memory, which its owner sees as one tensor or as a dict of them."""

    unnamed: str
    prefix: str
    most: int

    def of(self, world: World) -> Any:
        if self.unnamed in world:
            return world[self.unnamed]
        named = (key for key in world if key.startswith(self.prefix))
        return {key.removeprefix(self.prefix): world[key] for key in named}

    def entries(self, part: Any) -> World:
        if isinstance(part, Mapping):
            return {f"{self.prefix}{name}": entry for name, entry in part.items()}
        return {self.unnamed: part}

    def check_names(self, key: str, part: Mapping[Any, Any]) -> None:
        if not 1 <= len(part) <= self.most:
            raise refusal(key, f"must have 1 to {self.most} entries, not {len(part)}")
        for name in part:
            if not isinstance(name, str) or not name.isidentifier():
                raise refusal(key, f"a name is a word such as water_2, not {shown(name)}")


FIELD, MEMORY = OwnedEntries("cell_field", "cell_", 16), OwnedEntries("values", "memory_", 64)


def field_starts(game: Any, topology: Topology) -> dict[str, Start]:
    key, field = "initial_field", game.initial_field()
    if not isinstance(field, Mapping) or is_by_node(field, topology):
        return FIELD.entries(start_of(key, field, topology))
    FIELD.check_names(key, field)
    for name in field:
        if name in _TAKEN or name in game.events or name.startswith((FIELD.prefix, MEMORY.prefix)):
            raise refusal(key, f"{name} is the name of another history; choose another")
    return FIELD.entries({n: start_of(f"{key}.{n}", given, topology) for n, given in field.items()})


def memory_starts(learning: Any, roles: int, topology: Topology) -> dict[str, Start]:
    key, memory = "initial_memory", learning.initial_memory(roles)

    def start(key: str, given: Any, by_role: bool) -> Start:
        if not by_role:
            return start_of(key, given, topology)
        numbers = given.tolist() if hasattr(given, "tolist") else given
        if not isinstance(numbers, list | tuple) or len(numbers) != roles:
            raise refusal(key, f"must list a number for each of {roles} roles, not {shown(given)}")
        return ByRole.of([checked(key, number, float) for number in numbers])

    if not isinstance(memory, Mapping):
        return MEMORY.entries(start(key, memory, by_role=True))
    MEMORY.check_names(key, memory)
    return MEMORY.entries({n: start(f"{key}.{n}", m, is_listed(m)) for n, m in memory.items()})


def any_tensor(part: Any) -> Tensor:
    return next(iter(part.values())) if isinstance(part, dict) else part


def lent(part: Any) -> Any:
    """A copy of a tensor or a dict of them, which costs nothing until it is written to."""
    if isinstance(part, dict):
        return {name: lent(tensor) for name, tensor in part.items()}
    try:
        return part._lazy_clone()
    except RuntimeError:  # its memory is not torch's own
        return part.clone()


def checked_part(returned: Any, like: Any, what: str) -> Any:
    """A field or a memory that has the names and shapes of the one that was given."""
    if not isinstance(like, dict):
        return checked_shape(returned, like, what)
    if not isinstance(returned, Mapping) or returned.keys() != like.keys():
        found = list(returned) if isinstance(returned, Mapping) else type(returned).__name__
        raise InputError(f"{what} of {shown(found)}; it must be a dict of {', '.join(like)}")
    return {name: checked_shape(returned[name], like[name], f"{what} with {name}") for name in like}


def checked_shape(returned: Any, like: Tensor, what: str) -> Tensor:
    if not isinstance(returned, Tensor):
        raise InputError(f"{what} of type {type(returned).__name__}; it must be a tensor")
    shape, wanted = returned.shape, like.shape
    if len(shape) == len(wanted) and (shape[:-3], shape[-2]) == (wanted[:-3], wanted[-2]):
        with contextlib.suppress(RuntimeError):
            if type(returned) is not type(like) or shape != wanted:
                returned = returned.expand_as(like)  # a constant has one seed and one norm
            same = returned.dtype == like.dtype
            return (returned if same else returned.to(like.dtype)).contiguous()
    raise InputError(
        f"{what} of shape {list(shape)}; it must keep the shape that it was given, {list(wanted)}"
    )
