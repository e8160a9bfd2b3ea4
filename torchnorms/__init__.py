"""A simulator for the evolution of social norms. Names load on first use, so imports are quick."""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from torchnorms.checking.check import check_game as check_game
    from torchnorms.engines.lifetimes import Lifetimes as Lifetimes
    from torchnorms.engines.lifetimes import State as State
    from torchnorms.engines.simulate import simulate as simulate
    from torchnorms.experiment.api import evaluate as evaluate
    from torchnorms.experiment.api import evolve as evolve
    from torchnorms.experiment.api import load as load
    from torchnorms.experiment.results import Entry as Entry
    from torchnorms.experiment.results import Result as Result
    from torchnorms.experiment.sweep_folder import Sweep as Sweep
    from torchnorms.explanation.measuring import explain as explain
    from torchnorms.games.game import Game as Game
    from torchnorms.games.pasture import Pasture as Pasture
    from torchnorms.games.settlement import Settlement as Settlement
    from torchnorms.model.day import Day as Day
    from torchnorms.model.errors import InputError as InputError
    from torchnorms.model.learning import Learning as Learning
    from torchnorms.model.norm import Norm as Norm
    from torchnorms.model.parameters import parameter as parameter
    from torchnorms.model.sanctioning import Sanctioning as Sanctioning
    from torchnorms.model.topology import Network as Network
    from torchnorms.model.topology import Torus as Torus
    from torchnorms.search.pruning import prune as prune
    from torchnorms.search.strategy import Run as Run
    from torchnorms.search.strategy import Scores as Scores
    from torchnorms.search.strategy import Strategy as Strategy
    from torchnorms.search.strategy import Trial as Trial

_HOMES = {
    "Day": "model.day",
    "Entry": "experiment.results",
    "Game": "games.game",
    "InputError": "model.errors",
    "Learning": "model.learning",
    "Lifetimes": "engines.lifetimes",
    "Network": "model.topology",
    "Norm": "model.norm",
    "Pasture": "games.pasture",
    "Result": "experiment.results",
    "Run": "search.strategy",
    "Sanctioning": "model.sanctioning",
    "Scores": "search.strategy",
    "Settlement": "games.settlement",
    "State": "engines.lifetimes",
    "Strategy": "search.strategy",
    "Sweep": "experiment.sweep_folder",
    "Torus": "model.topology",
    "Trial": "search.strategy",
    "check_game": "checking.check",
    "evaluate": "experiment.api",
    "evolve": "experiment.api",
    "explain": "explanation.measuring",
    "load": "experiment.api",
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
