"""The `rivals` section, which a config may be without."""

import os

from torchnorms.base.errors import InputError, Problem
from torchnorms.config.overrides import Layers
from torchnorms.files.scalars import parse_scalar
from torchnorms.model.norm import Norm, listed_norms

# These two stay in a job's identity even at their defaults: they tell it from a job without rivals.
ALWAYS_IN_IDENTITY = ("rivals.norms", "rivals.shares")


def rival_norms(layers: Layers, roles: tuple[str, ...]) -> tuple[Norm, ...]:
    """A path among them is relative to the file that gave it."""
    given = layers.given.get("rivals.norms")
    if given is None:
        return (Norm(roles),)
    try:
        listed = listed_norms(parse_scalar(given.value))
    except InputError as error:
        raise error.under("norms") from None
    norms, problems = [], list[Problem]()
    for number, rules in enumerate(listed):
        path = isinstance(rules, str) and given.base / os.path.expanduser(rules)
        try:
            norms.append(Norm(roles, path or rules))
        except InputError as error:
            problems += error.under(f"norms[{number}]").problems
    if problems:
        raise InputError(*problems)
    return tuple(norms)
