"""A resolved config: everything that an experiment needs, checked."""

import copy
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from torchnorms.base.errors import InputError, shown
from torchnorms.base.parameters import Parameters, later_key, parameter
from torchnorms.config.plugins import PicklesPlugins
from torchnorms.config.trees import written_in
from torchnorms.engines.resources import MOST_THREADS
from torchnorms.files.scalars import folder_of, is_null
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.norm import Norm
from torchnorms.model.rivals import Rivals
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.setting import Setting
from torchnorms.model.topology import Topology
from torchnorms.search.evaluator import Evaluator
from torchnorms.search.objectives import chosen_objective
from torchnorms.search.space import Space
from torchnorms.search.strategy import Strategy

ALTRUISM = {"selfish": 0.0, "half_altruist": 0.5, "altruist": 1.0}
MOST_MEASURES = 16
MEASURES_FOLDER = "sources/measure-"  # and a hash
# The columns of tables and the panels of figures, which a measure's name would hide.
_TAKEN = """run payoff sd n rules fitness lifetimes payoff_without_norm norm job name objective
    survived difference winner indices environments front replicates seed rival_share"""


@dataclass(frozen=True)
class Evaluation(Parameters):
    replicates: int = parameter(
        64,
        "Fresh lifetimes that each reported payoff is averaged over. The budget excludes them.",
        low=1,
        high=10**7,
    )
    measures: Any = parameter(
        (),
        "What to report beside the payoff, each with an interval: `gini`, the payoff of the "
        "`worst_off` agent, or `file.py:function`.",
        added_later=True,
    )


@dataclass(frozen=True)
class TopLevelKeys(Parameters):
    """The keys outside any section."""

    norm: Any = parameter(
        None,
        "What `evaluate` scores: a mapping such as `{hunter: {forager: -2.28}}`, a k×k list, "
        "a run folder or a `result.json`.",
    )
    layout: Any = parameter(
        None,
        "Fixed roles that `evaluate` scores in place of learners: a role for each cell (a list, "
        "rows, or by node), or the folder of a `global` run.",
    )
    shocks: Any = parameter(
        (),
        "Numbers that change in mid-life, as `[{step: 250, game.hunt: 3}]`.",
        added_later=True,
    )
    approach: str = parameter(
        "norm",
        "Learners under a `norm`, or one of the paper's comparisons.",
        choices=("norm", *ALTRUISM, "global"),
    )
    seed: int = parameter(0, "The seed of the experiment's random draws.", low=0, high=2**64 - 1)
    device: str = parameter(
        "auto",
        "`cpu`, `cuda` or `cuda:N`. `auto` takes a GPU for the fused engine's large batches, "
        "if its kernels have matched the CPU's there, and else the CPU.",
    )
    engine: str = parameter(
        "auto",
        "`fused` is compiled from the game and the learner, `tensor` runs any, and "
        "`plain` uses only torch operations. `auto` is `fused` if possible, else `tensor`.",
        choices=("auto", "fused", "tensor", "plain"),
    )
    threads: int = parameter(
        0, "CPU threads; 0 uses every available core.", low=0, high=MOST_THREADS
    )
    output: str | None = parameter(None, "The folder to write; by default `runs/NAME-TIMESTAMP`.")
    scheduler: str | None = parameter(None, "A Dask scheduler's address, as `tcp://host:8786`.")
    record: Any = parameter(
        (),
        "The [histories](tables.md#histories) of the reported lifetimes to keep, such as "
        "`[payoff, role_counts]`.",
        added_later=True,
    )
    every: int = parameter(1, "The steps between two records.", low=1, added_later=True)


def history_names(record: Any) -> tuple[str, ...]:
    names = record.split(",") if isinstance(record, str) else () if record is None else record
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f"must list names, as [payoff, role_counts] does, not {shown(record)}")
    return tuple(dict.fromkeys(name.strip() for name in names))


@dataclass(frozen=True, eq=False, repr=False)
class Config(PicklesPlugins):
    """Made by `load_config`; to change one, load it again with overrides."""

    setting: Setting
    environments: tuple[Setting, ...]  # the setting alone, unless `evolution.environments` is given
    evolution: Strategy
    evaluation: Evaluation  # its measures are functions
    norm: Norm
    layout: np.ndarray | None  # [cells] role numbers
    approach: str
    seed: int
    device: str
    engine: str
    threads: int
    output: str | None
    scheduler: str | None
    record: tuple[str, ...]
    every: int
    keys: dict[str, Any] = field(default_factory=dict)  # all that `to_dict` gives
    files: dict[str, str | bytes] = field(default_factory=dict)  # by their names in `keys`
    later_defaults: dict[str, Any] = field(default_factory=dict)  # of the keys added later
    in_memory: dict[str, str] = field(default_factory=dict)  # labels of what no folder can store

    @property
    def game(self) -> Game:
        return self.setting.game

    @property
    def topology(self) -> Topology:
        return self.setting.topology

    @property
    def learning(self) -> Learning:
        return self.setting.learning

    @property
    def sanctioning(self) -> Sanctioning:
        return self.setting.sanctioning

    @property
    def rivals(self) -> Rivals | None:
        """Its norms are `Norm`s."""
        return self.setting.rivals

    def to_dict(self) -> dict[str, Any]:
        """Every key but `output`, `scheduler`, `record` and `every`, as plain data."""
        return copy.deepcopy(self.keys)

    def space(self) -> Space:
        return self.evolution.space(self.game, self.topology.cells)

    def evaluator(self) -> Evaluator:
        return Evaluator(
            self.environments,
            chosen_objective(self.evolution.objective),
            self.engine,
            self.device,
            self.threads,
            later_key(self.evolution, Strategy, "aggregate"),
            tuple((measure_name(one), one) for one in self.evaluation.measures),
        )

    def __repr__(self) -> str:
        return f"Config({self.keys!r})"


def listed_measures(given: Any) -> list[Any]:
    if is_null(given):
        return []
    if isinstance(given, str):
        return written_in(folder_of(given), [name.strip() for name in given.split(",")])
    listed = [given] if callable(given) else given
    if not isinstance(listed, list | tuple) or len(listed) > MOST_MEASURES:
        raise InputError(f"must list up to {MOST_MEASURES}, as [gini] does, not {shown(given)}")
    return list(listed)


def measure_name(function: Any) -> str:
    return getattr(function, "__name__", type(function).__name__)


def free_name(function: Any, others: Collection[str]) -> str:
    name = measure_name(function)
    if name in others:
        raise InputError(f"two are called {shown(name)}; a measure goes by its function's name")
    if name in _TAKEN.split() or name.startswith("share_") or name.endswith(("_low", "_high")):
        raise InputError(f"tables already use the name {shown(name)}; rename the function")
    return name
