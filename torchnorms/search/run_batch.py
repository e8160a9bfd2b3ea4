"""All runs of an experiment, advanced a generation at a time and scored as one population."""

from collections import defaultdict
from typing import Any

import numpy as np

from torchnorms.base.errors import InputError, refusal
from torchnorms.model.randomness.seeds import derive, replicate_seeds
from torchnorms.search.evaluator import Evaluator
from torchnorms.search.merging import Work, completed
from torchnorms.search.scores import ScoreRequest
from torchnorms.search.space import Space
from torchnorms.search.strategy import AcceptedNorm, Run, Scores, Strategy, Trial


class RunBatch:
    """A run depends on the config and its own index alone, not on the other runs."""

    def __init__(self, strategy: Strategy, space: Space, evaluator: Evaluator, seed: int) -> None:
        self.strategy, self.space, self.evaluator, self.seed = strategy, space, evaluator, seed
        self.budget = strategy.lifetimes(space)
        self.runs = [Run(space.copy(), self.budget, self._rng(n, 0)) for n in range(strategy.runs)]
        self.active = set(range(strategy.runs))

    def _rng(self, number: int, generation: int) -> np.random.Generator:
        return np.random.default_rng(derive(self.seed, "mutation", generation, number))

    @property
    def generation(self) -> int:
        """The next one. Runs that were added later catch up before the others go on."""
        going = [self.runs[number].generation for number in self.active]
        return min(going) if going else max(run.generation for run in self.runs)

    @property
    def progress(self) -> float:
        left = sum(self.runs[number].lifetimes_left for number in self.active)
        return 1 - left / (self.budget * len(self.runs))

    def advance(self) -> None:
        completed(self.advancing())

    def advancing(self) -> Work[None]:
        """One generation: ask every run, score all candidates together, and tell each run."""
        generation, trials = self.generation, {}
        for number in sorted(self.active):
            run = self.runs[number]
            if run.generation == generation:
                run.rng = self._rng(number, generation)
                trial = self._asked(run)
                if trial is not None:
                    trials[number] = trial
                elif run.path:
                    self.active.remove(number)
                else:
                    raise refusal("evolution.budget", "ran out before the strategy accepted a norm")

        alike = defaultdict(list)
        for number, trial in trials.items():
            owner = "all" if self.strategy.shared_seeds else number
            alike[owner, trial.layouts is None, trial.steps].append(number)
        batches = [[trials[number] for number in numbers] for numbers in alike.values()]
        answers = yield [
            self._request(batch, generation, owner)
            for batch, (owner, *_) in zip(batches, alike, strict=True)
        ]
        for numbers, batch, scores in zip(alike.values(), batches, answers, strict=True):
            for number, own in zip(numbers, _split(scores, batch), strict=True):
                run = self.runs[number]
                run.lifetimes_left -= self._cost(trials[number])
                self.strategy.tell(run, trials[number], own)
                run.generation += 1

    def _cost(self, trial: Trial) -> int:
        return int(trial.replicates.sum()) * self.space.environments

    def _asked(self, run: Run) -> Trial | None:
        """The run's next trial, within the allowed norms, if the run can pay for it."""
        trial = self.strategy.ask(run)
        if trial is None:
            return None
        name, shape = type(self.strategy).__name__, self.space.low.shape
        norms = np.asarray(trial.norms, float) if isinstance(trial, Trial) else np.empty(0)
        if norms.shape[1:] != shape or not len(norms):
            raise InputError(f"{name}.ask must return a Trial of norms [n, {str(shape)[1:-1]}]")
        replicates = np.asarray(trial.replicates)
        fits = replicates.shape in ((), (len(norms),)) and replicates.dtype.kind in "iu"
        if not fits or replicates.min() < 1:
            raise InputError(f"{name}.ask must give each candidate 1 or more whole replicates")
        replicates = np.full(len(norms), replicates, np.int64)
        trial = trial._replace(norms=self.space.clip(norms), replicates=replicates)
        return trial if self._cost(trial) <= run.lifetimes_left else None

    def _request(self, trials: list[Trial], generation: int, owner: int | str) -> ScoreRequest:
        norms = np.concatenate([trial.norms for trial in trials])
        replicates = np.concatenate([trial.replicates for trial in trials])
        placed = [trial.layouts for trial in trials if trial.layouts is not None]
        layouts = np.concatenate(placed) if placed else None
        # Candidates with seeds of their own take them in turn, alike in every run.
        before = [trial.replicates.cumsum() - trial.replicates for trial in trials]
        skipped = np.concatenate(before) * self.strategy._own_seeds
        count, steps = int((skipped + replicates).max()), trials[0].steps
        seeds = replicate_seeds(count, self.seed, "search", owner, generation)
        return ScoreRequest(self.evaluator, norms, seeds, layouts, steps, replicates, skipped)

    def saved(self) -> list[dict[str, Any]]:
        """Each run's state between two generations."""
        return [
            {
                "active": number in self.active,
                "generation": run.generation,
                "lifetimes_left": run.lifetimes_left,
                "memory": run.memory,
                "path": [list(accepted) for accepted in run.path],
                "front": [list(accepted) for accepted in run.front],
                **({"census": run.census} if run.census else {}),
            }
            for number, run in enumerate(self.runs)
        ]

    def restore(self, saved: list[dict[str, Any]]) -> None:
        """Runs beyond those that were saved start afresh."""
        for number, (run, state) in enumerate(zip(self.runs, saved, strict=False)):
            run.generation, run.lifetimes_left = state["generation"], state["lifetimes_left"]
            run.memory, run.census = state["memory"], state.get("census", [])
            run.path, run.front = (
                [AcceptedNorm(*c) for c in state[key]] for key in ("path", "front")
            )
            if not state["active"]:
                self.active.remove(number)


def _split(scores: Scores, trials: list[Trial]) -> list[Scores]:
    (objective, life_payoff, used, each), split, begin = scores, [], 0
    for trial in trials:
        rows, own = slice(begin, begin + len(trial.norms)), slice(trial.replicates.max())
        found = objective[rows, own].copy(), life_payoff[rows, own].copy(), used[rows]
        split.append(Scores(*found, None if each is None else each[rows, :, own]))
        begin = rows.stop
    return split
