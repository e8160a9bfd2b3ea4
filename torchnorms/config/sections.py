"""One section of a config: its class, and its keys checked against that class's declarations."""

import functools
import os
from collections.abc import Mapping
from typing import Any

from torchnorms.base.errors import InputError, Problem, spelling, under, unknown
from torchnorms.base.parameters import Declaration, Parameters, declarations
from torchnorms.config.labels import Labels, as_data
from torchnorms.config.networks.from_file import NetworkFile
from torchnorms.config.networks.generated import GeneratedNetwork
from torchnorms.config.schema import Evaluation
from torchnorms.files.scalars import parse_scalar
from torchnorms.games.pasture import Pasture
from torchnorms.games.settlement import Settlement
from torchnorms.learners.imitation import BestNeighbour, Fermi
from torchnorms.learners.values import Learning, Softmax
from torchnorms.model.rivals import Rivals
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.topology import Torus
from torchnorms.search.catalogue import STRATEGIES

BUILT_IN: dict[str, Mapping[str, type[Parameters]]] = {
    "game": {"settlement": Settlement, "pasture": Pasture},
    "grid": {"grid": Torus},
    "network": {"generator": GeneratedNetwork, "file": NetworkFile},
    "learning": {
        "values": Learning,
        "softmax": Softmax,
        "best_neighbour": BestNeighbour,
        "fermi": Fermi,
    },
    "sanctioning": {"sanctioning": Sanctioning},
    "rivals": {"rivals": Rivals},
    "evolution": STRATEGIES,
    "evaluation": {"evaluation": Evaluation},
}


@functools.cache
def built_in_keys(section: str) -> dict[str, str]:
    """Each key that a built-in class of the section has, and the name of one that has it."""
    return {key: name for name, kind in BUILT_IN[section].items() for key in declarations(kind)}


def checked_keys(
    section: str, kind: type, given: Mapping[str, Any], problems: list[Problem]
) -> dict[str, Any]:
    """The keys that are right by themselves. What is wrong with the others goes to `problems`."""
    declared, values = declarations(kind), {}
    for key, value in given.items():
        with under(f"{section}.{key[:100]}" if section else key, problems):
            if not (name := _spellings(kind).get(spelling(key))):
                owner = built_in_keys(section).get(key) if section else None
                hint = f"this is a key of {owner}; " if owner else ""
                raise InputError(hint + unknown("key", key, declared))
            values[name] = _checked(declared[name], value)
    return values


@functools.cache
def _spellings(kind: type) -> dict[str, str]:
    return {spelling(name): name for name in declarations(kind)}


def _checked(declared: Declaration, value: Any) -> Any:
    if type(value) in (int, float):
        return declared.check(value)
    if declared.kind is str and not isinstance(value, str):
        wraps_text = isinstance(value, os.PathLike) or type(value).__name__ == "device"
        value = str(value) if wraps_text else value
    read = parse_scalar(value, declared.kind)
    if read is None and declared.kind is str and not declared.optional and value:
        read = str(value)  # a choice may be called none
    if isinstance(read, list) and isinstance(declared.default, tuple):
        read = tuple(read)
    return declared.check(read)


def keys_of(parameters: Any, labels: Labels) -> dict[str, Any]:
    keys = {}
    for name, declared in declarations(type(parameters)).items():
        keys[name] = as_data(value := getattr(parameters, name), labels)
        if value is declared.default:  # it is stored with the source of its class
            keys[name] = as_data(keys[name], labels)
    return keys


@functools.cache
def later_defaults(section: str, kind: type) -> dict[str, Any]:
    """The defaults of the keys that were added later, by dotted key."""
    return {
        f"{section}.{name}" if section else name: as_data(declared.default, Labels())
        for name, declared in declarations(kind).items()
        if declared.added_later
    }
