"""Where candidates are scored: the environments, the objective, and what plays them."""

import copy
import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from torchnorms.base.errors import InputError, one_of, refusal, shown, unknown
from torchnorms.base.parameters import declarations
from torchnorms.compiler.program import Program
from torchnorms.engines.arguments.settings import shape_of
from torchnorms.engines.choice import Programs, choose_engine
from torchnorms.engines.results.lifetimes import Lifetimes, State
from torchnorms.engines.simulate import play
from torchnorms.learners.values import Learning
from torchnorms.model.norm import Norm
from torchnorms.model.setting import Setting
from torchnorms.model.topology import Network, Topology, Torus

Objective = Callable[[Lifetimes], Any]  # gives [norms, seeds]
AGENTS_AT_ONCE = 2**24  # bounds the memory of what one call of `simulate` returns


def mean_payoff(lives: Lifetimes) -> torch.Tensor:
    return lives.payoff


def worst_off(lives: Lifetimes) -> torch.Tensor:
    return lives.agent_payoff.amin(-1)


OBJECTIVES: dict[str, Objective] = {"mean": mean_payoff, "worst_off": worst_off}


def chosen_objective(objective: Any) -> Objective:
    try:
        return (
            objective
            if callable(objective)
            else OBJECTIVES[one_of("objective", objective, OBJECTIVES)]
        )
    except InputError as error:
        raise error.under("objective") from None


def environments_of(setting: Setting, changes: Sequence[Any]) -> tuple[Setting, ...]:
    """The setting under each set of changes to its game, or by itself if there are none."""
    games, keys = [], declarations(type(setting.game))
    for number, change in enumerate(changes):
        try:
            if not isinstance(change, Mapping):
                raise InputError(f"must map keys of the game to values, not {shown(change)}")
            for key in change:
                if key not in keys:
                    raise InputError(unknown("key", key, keys))
            games.append(dataclasses.replace(setting.game, **change))
        except InputError as error:
            raise error.under(f"environments[{number}]") from None
    return tuple(setting._replace(game=game) for game in games) or (setting,)


@dataclass(frozen=True)
class Evaluator:
    environments: tuple[Setting, ...]  # the objective is the mean over these
    objective: Objective = mean_payoff
    engine: str = "auto"
    device: str = "auto"
    threads: int = 0
    # The engines and devices that have played its requests.
    served: set[tuple[str, str]] = dataclasses.field(default_factory=set, compare=False)

    @functools.cached_property
    def _programs(self) -> Programs:
        return Programs()

    def program(self, setting: Setting, fixed: bool = False) -> Program:
        """Traced once. With `fixed`, agents who keep their roles take the learners' place."""
        if fixed:
            setting = setting._replace(learning=_unlearning(setting.steps, setting.learning.window))
        return self._programs.of(setting)

    @property
    def programs(self) -> list[Program]:
        return [self.program(setting) for setting in self.environments]

    def without_rivals(self) -> "Evaluator":
        alone = tuple(setting._replace(rivals=None) for setting in self.environments)
        return dataclasses.replace(self, environments=alone)

    @functools.cached_property
    def call_keys(self) -> list[tuple[Any, ...]]:
        """For each environment, what must be equal for its lifetimes to share a call with others.

        A user's own topology or objective goes by its id, since it need not be hashable.
        """
        own = id(self.objective), self.engine, self.device, self.threads
        return [
            (*own, _topology_key(one.setting.topology), one.setting.learning.window, *shape_of(one))
            for one in self.programs
        ]

    @property
    def cells(self) -> int:
        return max(setting.topology.cells for setting in self.environments)

    @property
    def reads_payoffs_only(self) -> bool:
        """Whether payoffs are all that the objective reads. A user's may read anything."""
        return self.objective in OBJECTIVES.values()

    def chosen_engine(self) -> tuple[str, bool]:
        """The engine of a whole lifetime, and whether the others would give the same bits."""
        engines, exact = set(), True
        for program in self.programs:
            steps = range(program.setting.steps)
            engine = choose_engine(program, steps, self.engine, self.device)[0]
            engines.add(engine)
            exact = exact and (engine != "fused" or program.is_exact(steps))
        return ", ".join(sorted(engines)), exact

    def play(
        self,
        norms: np.ndarray,
        seeds: Sequence[int],
        layouts: np.ndarray | None = None,
        steps: int | None = None,
        settings: Sequence[Setting] = (),
        **options: Any,
    ) -> Lifetimes:
        """As `simulate` does, with fixed layouts in place of the learners if there are any.

        settings: one for each norm, or one for all; by default the first environment.
        """
        settings = settings or self.environments[:1]
        programs = [self.program(setting, layouts is not None) for setting in settings]
        return self.play_programs(programs, norms, seeds, layouts, steps, **options)

    def play_programs(
        self,
        programs: Sequence[Program],
        norms: np.ndarray,
        seeds: Sequence[int],
        layouts: np.ndarray | None,
        steps: int | None,
        start: State | None = None,
        **options: Any,
    ) -> Lifetimes:
        """The programs may be other evaluators'."""
        if layouts is not None and (start is None or start.values is None):
            fixed = State.from_layouts(layouts, programs[0].setting.game.roles)
            start = dataclasses.replace(start, values=fixed.values) if start else fixed
        options |= {"engine": self.engine, "device": self.device, "threads": self.threads}
        return play(programs, norms, seeds, steps, start=start, **options)

    def batches(self, norms: int, seeds: int, most: int = 2**63) -> list[tuple[slice, slice]]:
        """Norms and seeds, in cuts that fit in memory and have no more lifetimes than `most`."""
        worlds = max(1, min(most, AGENTS_AT_ONCE // self.cells))
        some_seeds = max(1, worlds // norms)
        return [
            (slice(n, n + worlds), slice(s, s + some_seeds))
            for n in range(0, norms, worlds)
            for s in range(0, seeds, some_seeds)
        ]

    def objective_of(self, lives: Lifetimes) -> np.ndarray:
        own = lives if self.reads_payoffs_only else copy.deepcopy(lives)  # a user's may change it
        values, shape = np.asarray(self.objective(own), float).copy(), lives.payoff.shape
        if values.shape != shape:
            raise refusal(
                "evolution.objective",
                f"must give one number for each lifetime, in shape {list(shape)} (norms, seeds); "
                f"it gave shape {list(values.shape)}",
            )
        for norm, seed in np.argwhere(~np.isfinite(values)):
            rules = Norm.from_array(lives.roles, lives.norms[norm]).in_short()[:100]
            raise refusal(
                "evolution.objective",
                f"gave {'NaN' if np.isnan(values[norm, seed]) else 'infinity'} for a lifetime with "
                f"a payoff of {lives.payoff[norm, seed]:.3g} (seed {lives.seeds[seed]}, {rules}); "
                "it must give a finite number for each",
            )
        return values


@functools.lru_cache(64)
def _unlearning(steps: int, window: int) -> Learning:
    return Learning(steps=steps, window=window, rate=0)


def _topology_key(topology: Topology) -> Any:
    if type(topology) is Network:
        return tuple(array.tobytes() for array in topology.neighbours)
    return topology if type(topology) is Torus else id(topology)
