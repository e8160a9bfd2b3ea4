"""The paper's global approach: a genetic algorithm over fixed layouts of roles."""

from dataclasses import dataclass

import numpy as np

from torchnorms.base.parameters import parameter
from torchnorms.games.pasture import Pasture
from torchnorms.games.settlement import Settlement
from torchnorms.search.space import Space
from torchnorms.search.strategy import Run, Scores, Strategy, Trial

# The replicates and steps behind a layout's payoff.
_PAPER_TRIALS = {Settlement: (2, 150), Pasture: (7, 10_000)}


def _two_by_roulette(rng: np.random.Generator, odds: np.ndarray) -> tuple[int, int]:
    """Two different numbers: those of `rng.choice`, which takes several times as long."""

    def spin(count: int) -> list[int]:
        ends = chances.cumsum()
        return (ends / ends[-1]).searchsorted(rng.random(count), "right").tolist()

    chances = odds / odds.sum()
    first, second = spin(2)
    if first == second:
        chances[first] = 0
        (second,) = spin(1)
    return first, second


@dataclass(frozen=True)
class GeneticStrategy(Strategy):
    """Nobody learns or sanctions; a planner places one role on each cell."""

    runs: int = 1
    budget: int = 10**12
    population: int = parameter(112, "Layouts in a generation.", low=2, high=100_000)
    generations: int = parameter(175, "Generations of children.", low=0, high=10**9)
    crossover_probability: float = parameter(
        0.9, "The chance of a one-point crossover with another parent.", low=0, high=1
    )
    redrawn_cells: float = parameter(
        1.0, "How many cells of a child are drawn anew, on average.", low=0.01
    )
    selection_floor: float = parameter(
        0.01, "What is added to all payoffs in roulette selection when the lowest is 0.", low=1e-12
    )
    replicates: int | None = parameter(
        None,
        "Lifetimes that score each layout; by default 7 in pasture, else 2.",
        low=1,
        high=100_000,
    )
    steps: int | None = parameter(
        None,
        "Steps in each of those lifetimes; by default 150 in settlement, 10,000 in pasture, "
        "else `learning.steps`.",
        low=1,
        high=10**9,
    )

    def _trial_size(self, space: Space) -> tuple[int, int | None]:
        sizes = (size for game, size in _PAPER_TRIALS.items() if isinstance(space.game, game))
        replicates, steps = next(sizes, (2, None))
        return self.replicates or replicates, self.steps or steps

    def least_replicates(self, space: Space) -> int:
        return self.population * self._trial_size(space)[0]

    def lifetimes(self, space: Space) -> int:
        each = self.least_replicates(space) * space.environments
        return min(self.budget, each * (self.generations + 1))

    def ask(self, run: Run) -> Trial:
        roles = len(run.space.game.roles)
        if run.memory:
            payoff = run.memory["payoff"]
            odds = payoff - min(0, payoff.min()) + self.selection_floor * (payoff.min() <= 0)
            layouts = np.array([self._child(run, odds) for _ in range(self.population)])
        else:
            layouts = run.rng.integers(
                roles, size=(self.population, run.space.cells), dtype=np.uint8
            )
        replicates, steps = self._trial_size(run.space)
        return Trial(np.array([run.space.empty] * self.population), replicates, layouts, steps)

    def _child(self, run: Run, odds: np.ndarray) -> np.ndarray:
        rng, parents, cells = run.rng, run.memory["layouts"], run.space.cells
        first, second = _two_by_roulette(rng, odds)
        child = parents[first].copy()
        if rng.random() < self.crossover_probability and cells > 1:
            point = rng.integers(1, cells)
            child[point:] = parents[second][point:]
        while True:
            redrawn = rng.random(cells) < self.redrawn_cells / cells
            child[redrawn] = rng.integers(len(run.space.game.roles), size=redrawn.sum())
            if (child != parents[first]).any():
                return child

    def tell(self, run: Run, trial: Trial, scores: Scores) -> None:
        assert trial.layouts is not None
        layouts = np.concatenate([run.memory.get("layouts", trial.layouts[:0]), trial.layouts])
        payoff = np.concatenate([run.memory.get("payoff", []), scores.mean])
        kept = np.argsort(-payoff, kind="stable")[: self.population]
        run.memory = {"layouts": layouts[kept], "payoff": payoff[kept]}
        if not run.path or payoff[kept[0]] > run.best.score:
            run.accept(trial.norms[0], payoff[kept[0]], layouts[kept[0]])
