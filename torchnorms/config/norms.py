"""The norms of a config: its own, a search's start, and its rivals."""

from collections.abc import Mapping
from typing import Any

from torchnorms.base.errors import InputError, Problem, under
from torchnorms.config.trees import BENEATH, laid_over
from torchnorms.files.scalars import value_or_path
from torchnorms.model.norm import Norm, listed_norms

# These two stay in a job's identity even at their defaults: they tell it from a job without rivals.
ALWAYS_IN_IDENTITY = ("rivals.norms", "rivals.shares")


def norm_from(value: Any, roles: tuple[str, ...]) -> Norm:
    return Norm(roles, value_or_path(_whole(value, roles)))


def _whole(value: Any, roles: tuple[str, ...]) -> Any:
    """With the rules that lie beneath its changes, which may be in a file."""
    if isinstance(value, Mapping) and BENEATH in value:
        return laid_over(norm_from(value[BENEATH], roles).to_dict(), value)
    return value


def rival_norms(value: Any, roles: tuple[str, ...]) -> tuple[Norm, ...]:
    with under("norms"):
        if isinstance(value, list | tuple):
            value = [value_or_path(one) if isinstance(one, str) else one for one in value]
            value = [_whole(one, roles) for one in value]
        listed = listed_norms(value_or_path(_whole(value, roles)))
    norms, problems = [], list[Problem]()
    for number, rules in enumerate(listed):
        with under(f"norms[{number}]", problems):
            norms.append(Norm(roles, rules))
    if problems:
        raise InputError(*problems)
    return tuple(norms)
