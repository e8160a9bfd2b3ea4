"""Where candidates are scored: the games, the learners and the objective."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from torchnorms.base.errors import InputError, one_of, refusal, shown, unknown
from torchnorms.base.parameters import declarations, instance
from torchnorms.compiler.program import Program
from torchnorms.engines.arguments.settings import checked_settings, shape_of, steps_of
from torchnorms.engines.choice import Programs, choose_engine
from torchnorms.engines.results.lifetimes import Lifetimes, State
from torchnorms.engines.simulate import PAPER_GRID, simulate
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.laws import Laws
from torchnorms.model.rivals import Rivals
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.topology import Network, Topology, Torus
from torchnorms.search.merging import Measures, Play, Request, Setting, alone, asking
from torchnorms.search.strategy import Scores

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


def environments_of(game: Game, changes: Sequence[Any]) -> tuple[Game, ...]:
    """The game under each set of changes, or by itself if there are none."""
    games, keys = [], declarations(type(game))
    for number, change in enumerate(changes):
        try:
            if not isinstance(change, Mapping):
                raise InputError(f"must map keys of the game to values, not {shown(change)}")
            for key in change:
                if key not in keys:
                    raise InputError(unknown("key", key, keys))
            games.append(dataclasses.replace(game, **change))
        except InputError as error:
            raise error.under(f"environments[{number}]") from None
    return tuple(games) or (game,)


@dataclass(frozen=True)
class Evaluator:
    games: tuple[Game, ...]  # the objective is the mean over these
    learning: Learning | None = None
    topology: Topology | None = None
    sanctioning: Sanctioning | None = None
    objective: Objective = mean_payoff
    engine: str = "auto"
    device: str = "auto"
    threads: int = 0
    rivals: Rivals | None = None
    # The engines and devices that have played its requests.
    served: set[tuple[str, str]] = dataclasses.field(default_factory=set, compare=False)

    @functools.cached_property
    def _programs(self) -> Programs:
        return Programs()

    @functools.cached_property
    def _learners(self) -> Callable[[int | None, bool], Learning]:
        """By their steps and whether their roles are fixed. Each is made once, and traced once."""
        own = instance("learning", self.learning or Learning(), Learning)

        @functools.cache
        def learner(steps: int | None, fixed: bool) -> Learning:
            if fixed:
                return Learning(steps=steps or own.steps, window=own.window, rate=0)
            return own if steps in (None, own.steps) else dataclasses.replace(own, steps=steps)

        return learner

    @functools.cached_property
    def setting(self) -> Callable[[int, int | None, bool], Setting]:
        """A game, given by its number, with one of `_learners`."""
        games, topology = self.games, self.topology or PAPER_GRID
        others = self.sanctioning, self.rivals
        programs, learners = self._programs, self._learners

        @functools.cache
        def laws(game: int, steps: int | None, fixed: bool) -> Laws:
            return checked_settings(games[game], topology, learners(steps, fixed), *others)[0]

        @functools.cache
        def setting(game: int, steps: int | None, fixed: bool) -> Setting:
            own = laws(game, steps, fixed)
            # Our learners never read their `steps`, so one trace serves lifetimes of any length.
            ours = type(own.learning).__module__.startswith("torchnorms.")
            return Setting(own, programs.of(laws(game, None, fixed) if ours else own))

        return setting

    @property
    def programs(self) -> list[Program]:
        """Of each game's whole lifetime."""
        return [self.setting(game, None, False).program for game in range(len(self.games))]

    @functools.cached_property
    def _call_keys(self) -> list[tuple[Any, ...]]:
        """A user's own topology or objective goes by its id, since it need not be hashable."""
        topology: Any = self.topology or PAPER_GRID
        if type(topology) is Network:
            topology = tuple(array.tobytes() for array in topology.neighbours)
        elif type(topology) is not Torus:
            topology = id(topology)
        own = topology, id(self.objective), self.engine, self.device, self.threads
        return [(*own, one.laws.learning.window, *shape_of(one)) for one in self.programs]

    def call_key(self, game: int) -> tuple[Any, ...]:
        """What must be equal for a game's lifetimes to share a call with another's."""
        return self._call_keys[game]

    @property
    def cells(self) -> int:
        return (self.topology or PAPER_GRID).cells

    @property
    def is_brief(self) -> bool:
        """Whether payoffs are all that the objective reads. A user's may read anything."""
        return self.objective in OBJECTIVES.values()

    def chosen_engine(self) -> tuple[str, bool]:
        """The engine of a whole lifetime, and whether the others would give the same bits."""
        engines, exact = set(), True
        for program in self.programs:
            steps = range(steps_of(program.laws))
            engine = choose_engine(program, steps, self.engine, self.device)[0]
            engines.add(engine)
            exact = exact and (engine != "fused" or program.is_exact(steps))
        return ", ".join(sorted(engines)), exact

    def play(
        self,
        game: Game,
        norms: np.ndarray,
        seeds: Sequence[int],
        layouts: np.ndarray | None = None,
        steps: int | None = None,
        **options: Any,
    ) -> Lifetimes:
        """`simulate` with this evaluator's learners, or with fixed layouts in their place."""
        if layouts is not None:
            options["start"] = options.get("start") or State.from_layouts(layouts, game.roles)
        options.setdefault("rivals", self.rivals)
        return simulate(
            game,
            norms,
            seeds,
            learning=self._learners(steps, layouts is not None),
            topology=self.topology,
            sanctioning=self.sanctioning,
            engine=self.engine,
            device=self.device,
            threads=self.threads,
            _programs=self._programs,
            **options,
        )

    def batches(self, norms: int, seeds: int) -> list[tuple[slice, slice]]:
        """Norms and seeds, cut so that the lifetimes of one cut fit in memory."""
        worlds = max(1, AGENTS_AT_ONCE // self.cells)
        some_seeds = max(1, worlds // norms)
        return [
            (slice(n, n + worlds), slice(s, s + some_seeds))
            for n in range(0, norms, worlds)
            for s in range(0, seeds, some_seeds)
        ]

    def score(
        self,
        norms: np.ndarray,
        seeds: Sequence[int],
        layouts: np.ndarray | None = None,
        steps: int | None = None,
        replicates: np.ndarray | None = None,
    ) -> Scores:
        """Each norm under all seeds, or under as many of the first as it has `replicates`."""
        return alone(asking(ScoreRequest(self, norms, seeds, layouts, steps, replicates)))

    def objective_of(self, lives: Lifetimes) -> np.ndarray:
        values = np.asarray(self.objective(lives), float)
        if values.shape != lives.payoff.shape or not np.isfinite(values).all():
            raise refusal(
                "evolution.objective",
                "must give one finite number for each lifetime, in shape "
                f"{list(lives.payoff.shape)} (norms, seeds); it gave shape {list(values.shape)}, "
                f"{shown(values.ravel()[:3])}",
            )
        return values


class ScoreRequest(Request):
    """For what a strategy is told."""

    def measured(self, play: Play) -> Measures:
        lives = play(self.steps, payoff_only=self.evaluator.is_brief)
        return {
            "objective": self.evaluator.objective_of(lives),
            "life_payoff": lives.life_payoff.numpy(),
            "used": lives.used.numpy(),
        }

    def answer(self, measures: Measures) -> Scores:
        played = np.arange(self.counts.max()) < self.counts[:, None]
        objective, life_payoff = (
            np.where(played, sum(measures[name]) / len(measures[name]), np.nan)
            for name in ("objective", "life_payoff")
        )
        return Scores(objective, life_payoff, np.asarray(measures["used"].any(axis=(0, 2))))
