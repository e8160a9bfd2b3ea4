"""The (1+1) strategy of Yaman, Leibo, Iacca and Lee (2023)."""

from dataclasses import dataclass

import numpy as np

from torchnorms.base.parameters import parameter
from torchnorms.search.paper_mutation import PaperMutation
from torchnorms.search.space import Space
from torchnorms.search.strategy import Run, Scores, Trial


@dataclass(frozen=True)
class OnePlusOneStrategy(PaperMutation):
    """A child replaces its parent if it is at least as fit. Parents are not scored again."""

    offspring: int = parameter(
        1,
        "Children in a generation. The best replaces the parent if it is at least as fit.",
        low=1,
        high=100_000,
    )
    replicates: int = parameter(15, "Lifetimes that score each child.", low=1, high=100_000)

    def least_replicates(self, space: Space) -> int:
        return self.replicates

    def ask(self, run: Run) -> Trial:
        if not run.path:
            return Trial(self.first(run.space, run.rng)[None], self.replicates)
        children = [self.mutate(run.best.norm, run.space, run.rng) for _ in range(self.offspring)]
        return Trial(np.array(children), self.replicates)

    def tell(self, run: Run, trial: Trial, scores: Scores) -> None:
        norms, payoff = np.where(scores.used, trial.norms, 0.0), scores.objective.mean(axis=1)
        fitness = run.space.fitness(norms, payoff)
        child = fitness.argmax()
        if not run.path or fitness[child] >= run.memory["fitness"]:
            run.memory["fitness"] = float(fitness[child])
            run.accept(norms[child], payoff[child])
