"""Where candidates are scored: the games, the learners and the objective."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from torchnorms.base.errors import InputError, one_of, refusal, shown, unknown
from torchnorms.base.parameters import declarations
from torchnorms.engines.choice import Programs, choose_engine
from torchnorms.engines.lifetimes import Lifetimes, State
from torchnorms.engines.settings import checked_settings, steps_of
from torchnorms.engines.simulate import PAPER_GRID, simulate
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.topology import Topology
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

    @functools.cached_property
    def _programs(self) -> Programs:
        return Programs()

    @functools.cached_property
    def _learners(self) -> Callable[[int | None, bool], Learning]:
        """By their steps and whether their roles are fixed. Each is made once, and traced once."""
        own = self.learning or Learning()

        @functools.cache
        def learner(steps: int | None, fixed: bool) -> Learning:
            if fixed:
                return Learning(steps=steps or own.steps, window=own.window, rate=0)
            return own if steps in (None, own.steps) else dataclasses.replace(own, steps=steps)

        return learner

    def chosen_engine(self) -> tuple[str, bool]:
        """The engine of a whole lifetime, and whether the others would give the same bits."""
        learning, engines, exact = self._learners(None, False), set(), True
        for game in self.games:
            (laws,) = checked_settings(
                game, self.topology or PAPER_GRID, learning, self.sanctioning
            )
            program, steps = self._programs.of(laws), range(steps_of(laws))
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
        worlds = max(1, AGENTS_AT_ONCE // (self.topology.cells if self.topology else 100))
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
        replicates = np.full(len(norms), len(seeds)) if replicates is None else replicates
        objective, life_payoff = np.zeros((2, len(norms), len(seeds)))
        used = np.zeros(norms.shape, bool)
        brief = self.objective in OBJECTIVES.values()  # a user's objective may read anything
        for game in self.games:
            for some, slots in self._calls(replicates, ragged=brief):
                placed = None if layouts is None else layouts[some]
                options = {"payoff_only": brief, "_replicates": replicates[some] - slots.start}
                lives = self.play(game, norms[some], seeds[slots], placed, steps, **options)
                objective[some, slots] += self.objective_of(lives)
                life_payoff[some, slots] += lives.life_payoff.numpy()
                used[some] |= lives.used.numpy().any(axis=1)
        unplayed = np.arange(len(seeds)) >= replicates[:, None]
        objective[unplayed] = life_payoff[unplayed] = np.nan
        return Scores(objective / len(self.games), life_payoff / len(self.games), used)

    def _calls(self, replicates: np.ndarray, ragged: bool) -> Iterator[tuple[np.ndarray, slice]]:
        """Norms and seeds for `simulate`. A `ragged` call has lifetimes that are not played."""
        most, done = int(replicates.max()), 0
        at_once = ragged and len(self.batches(len(replicates), most)) == 1
        for level in [most] if at_once else np.unique(replicates).tolist():
            going = np.flatnonzero(replicates > done)
            for some, slots in self.batches(len(going), level - done):
                yield going[some], slice(done + slots.start, min(level, done + slots.stop))
            done = level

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
