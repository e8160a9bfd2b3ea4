"""Where candidates are scored: the environments, the objective, and what plays them."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from torchnorms.compiler.program import Program
from torchnorms.engines.arguments.settings import shape_of
from torchnorms.engines.choice import Programs, choose_engine
from torchnorms.engines.results.lifetimes import Lifetimes, State
from torchnorms.engines.simulate import play
from torchnorms.learners.values import Learning
from torchnorms.model.clauses import Clauses, names_of
from torchnorms.model.setting import Setting
from torchnorms.model.shocks import Shock
from torchnorms.model.topology import Network, Topology, Torus
from torchnorms.search.objectives import OBJECTIVES, Objective, mean_payoff, values_of

AGENTS_AT_ONCE = 2**24  # bounds the memory of what one call of `simulate` returns


@dataclass(frozen=True)
class Evaluator:
    environments: tuple[Setting, ...]
    objective: Objective = mean_payoff
    engine: str = "auto"
    device: str = "auto"
    threads: int = 0
    aggregate: str = "mean"  # of the environments' scores, or "worst"
    measures: tuple[tuple[str, Objective], ...] = ()  # by name: what is reported of fresh lifetimes
    clauses: Clauses = ()  # of the norms that it is given, which are their stacks
    # The engines and devices that have played its requests.
    served: set[tuple[str, str]] = dataclasses.field(default_factory=set, compare=False)
    _programs: Programs = dataclasses.field(default_factory=Programs, init=False, compare=False)

    def under(self, clauses: Clauses) -> "Evaluator":
        return self if clauses == self.clauses else dataclasses.replace(self, clauses=clauses)

    def program(self, setting: Setting, fixed: bool = False, own: Clauses = ()) -> Program:
        """Traced once. With `fixed`, agents who keep their roles take the learners' place.

        own: a norm's clauses, in place of the evaluator's.
        """
        if fixed:
            parts = _unlearning(setting.steps, setting.learning.window, setting.shocks)
            setting = setting._replace(**parts)
        return self._programs.of(setting, own or self.clauses)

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
        measures = tuple((name, id(function)) for name, function in self.measures)
        own: tuple[Any, ...] = id(self.objective), measures, self.engine, self.device, self.threads
        own += (names_of(self.clauses),)
        return [
            (*own, _topology_key(one.topology), one.learning.window, *one.shock_steps, shape)
            for one, shape in zip(self.environments, map(shape_of, self.programs), strict=True)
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
        options.setdefault("clauses", names_of(self.clauses))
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
        return values_of("evolution.objective", self.objective, lives)


@functools.lru_cache(64)
def _unlearning(steps: int, window: int, shocks: tuple[Shock, ...]) -> dict[str, Any]:
    """A learner that learns nothing, and the shocks to all else."""
    others = tuple(
        Shock(step, tuple(one for one in numbers if not one[0].startswith("learning.")))
        for step, numbers in shocks
    )
    return {"learning": Learning(steps=steps, window=window, rate=0), "shocks": others}


def _topology_key(topology: Topology) -> Any:
    if type(topology) is Network:
        return tuple(array.tobytes() for array in topology.neighbours)
    return topology if type(topology) is Torus else id(topology)
