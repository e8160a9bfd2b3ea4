"""A tiny strategy. In a config: `evolution: {strategy: hill_climbing.py:HillClimbing}`."""

from dataclasses import dataclass

import numpy as np

import torchnorms as tn


@dataclass(frozen=True)
class HillClimbing(tn.Strategy):
    """Score a norm beside copies that each differ in one entry, and move to the fittest."""

    copies: int = tn.parameter(31, "Changed copies a generation.", low=1)
    step_size: float = tn.parameter(1.0, "A change's standard deviation.", low=0)

    def ask(self, run: tn.Run) -> tn.Trial:
        start = np.zeros_like(run.space.low) if run.space.start is None else run.space.start
        norms = np.stack([run.best.norm if run.path else start] * (1 + self.copies))
        for norm in norms[1:]:
            entry = run.rng.integers(norm.size)
            changed = norm.flat[entry] + run.rng.normal(0, self.step_size)
            norm.flat[entry] = 0 if run.rng.random() < 0.2 else changed
        return tn.Trial(norms, replicates=2)

    def tell(self, run: tn.Run, trial: tn.Trial, scores: tn.Scores) -> None:
        fittest = run.space.fitness(trial.norms, scores.mean).argmax()
        run.accept(trial.norms[fittest], scores.mean[fittest])
