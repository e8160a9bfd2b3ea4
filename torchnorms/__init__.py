"""A simulator for the evolution of social norms. Names load on first use, so imports are quick."""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from torchnorms.engines.lifetimes import Lifetimes as Lifetimes
    from torchnorms.games.game import Game as Game

_HOMES = {
    "Day": "model.day",
    "Game": "games.game",
    "InputError": "model.errors",
    "Learning": "model.learning",
    "Lifetimes": "engines.lifetimes",
    "Network": "model.topology",
    "Norm": "model.norm",
    "Pasture": "games.pasture",
    "Run": "search.strategy",
    "Sanctioning": "model.sanctioning",
    "Scores": "search.strategy",
    "Settlement": "games.settlement",
    "State": "engines.lifetimes",
    "Strategy": "search.strategy",
    "Torus": "model.topology",
    "Trial": "search.strategy",
    "check_game": "checking.check",
    "parameter": "model.parameters",
    "prune": "search.pruning",
    "simulate": "engines.simulate",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'torchnorms' has no attribute {name!r}")
    return getattr(importlib.import_module(f"torchnorms.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


class _Package(ModuleType):
    """`evaluate` and `explain` are functions here, even after their commands were imported."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in _HOMES or not isinstance(value, ModuleType):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
