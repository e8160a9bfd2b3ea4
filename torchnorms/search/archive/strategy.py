"""The archive strategy: breed from the best norms at each rule count, then race and prune."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from torchnorms.base.parameters import parameter
from torchnorms.search.archive import selection
from torchnorms.search.archive.mutation import Mutation, within
from torchnorms.search.archive.records import ENOUGH_REPLICATES, Records, ranked
from torchnorms.search.pruning import Pruning
from torchnorms.search.space import Space
from torchnorms.search.strategy import AcceptedNorm, Run, Scores, Strategy, Trial

LEAST_GENERATIONS = 20  # a small budget gets smaller generations, not fewer
NOISY = 0.19  # a lifetime's standard deviation, over the span of the archive's payoffs
PRUNING_SHARES = (0.03, 0.08)  # of the budget; between them, 1% for each rule of the leader
PRUNING_REPLICATES = 32  # at most


class Allocation(NamedTuple):
    """How much goes on norms that are already known."""

    retried: tuple[float, float]  # the share of the first generation, and of the last
    heats: tuple[int, ...]  # the favourites in each round of the race
    heat_share: float  # of the budget


@dataclass(frozen=True)
class ArchiveStrategy(Strategy):
    """A newcomer gets one lifetime, and more for as long as it might be the best."""

    offspring: int = parameter(
        96,
        "Lifetimes in a generation: one for each new norm, and the rest to score known norms "
        "again.",
        low=1,
        high=100_000,
    )

    # Not config keys. benchmarks/search.py replaces them, to measure what each part is worth.
    _mutation: ClassVar[Mutation] = Mutation()
    _quiet: ClassVar[Allocation] = Allocation((0.08, 0.2), (16, 8, 4), 0.025)
    _noisy: ClassVar[Allocation] = Allocation((0.35, 0.75), (12, 6, 3), 0.06)
    _front_share: ClassVar[float] = 0.5  # of the parents: those drawn for their rule count

    def least_replicates(self, space: Space) -> int:
        return 1 if space.start is None else 2

    def ask(self, run: Run) -> Trial | None:
        memory, left = run.memory, run.lifetimes_left // run.space.environments
        budget = self.budget // run.space.environments
        size = min(self.offspring, max(4, budget // LEAST_GENERATIONS), left)
        if "records" not in memory:
            return self._first(run, size)
        records = Records.from_memory(memory["records"])
        if "heats" not in memory:
            allocation = self._noisy if records.noise > NOISY else self._quiet
            heat = max(int(budget * allocation.heat_share), min(budget // 16, 32))
            pruning = int(budget * np.clip(records.rules[0] / 100, *PRUNING_SHARES))
            spent, searching = budget - left, budget - heat * len(allocation.heats) - pruning
            if spent < searching:
                size = min(size, searching - spent)
                return self._generation(run, records, size, allocation, spent / searching)
            # The allocation may have changed at the last moment, and the race must fit the rest.
            heat = min(heat, (left - pruning) // max(1, len(allocation.heats)))
            memory.update(heats=list(allocation.heats) if heat > 0 else [], heat=heat, newcomers=0)
        if memory["heats"]:
            rows, replicates = selection.heat(records, memory["heats"][0], memory["heat"])
            return Trial(records.norms[rows], replicates)
        return self._pruning_trial(run, records, left)

    def tell(self, run: Run, trial: Trial, scores: Scores) -> None:
        memory, norms = run.memory, trial.norms.copy()
        new = slice(len(norms) - memory["newcomers"], None)
        norms[new] = np.where(scores.used[new], norms[new], 0.0)  # the lifetime would be the same
        known = Records.from_memory(memory["records"]) if "records" in memory else None
        records = ranked(run.space, known, norms, scores)
        memory["records"] = records.to_memory()
        if "pruning" in memory:
            memory["pruning"] = Pruning(**memory["pruning"]).after(scores.objective)._asdict()
        else:
            _publish(run, records)
        if "heats" in memory:
            memory["heats"] = memory["heats"][1:]

    def _first(self, run: Run, size: int) -> Trial:
        """No norm at all, then the user's start and its children, or else random norms."""
        space = run.space
        starts = [] if space.start is None else [within(space, space.start)]
        known = np.array([space.empty, *starts])
        count = run.memory["newcomers"] = max(0, size - len(known))
        if starts:
            new = self._mutation.children(space, run.rng, known[1:].repeat(count, axis=0), 0)
        else:
            new = self._mutation.random_norms(space, run.rng, count)
        return Trial(np.concatenate([known, new]))

    def _generation(
        self, run: Run, records: Records, size: int, allocation: Allocation, progress: float
    ) -> Trial:
        """Norms that deserve more lifetimes, then children."""
        first, last = allocation.retried
        retries = int(size * (first + (last - first) * progress) + run.rng.random())
        rows, replicates = selection.contenders(records, retries)
        count = run.memory["newcomers"] = size - int(replicates.sum())
        parents = selection.parents(records, run.rng, count, progress, self._front_share)
        children = self._mutation.children(run.space, run.rng, records.norms[parents], progress)
        return Trial(
            np.concatenate([records.norms[rows], children]),
            np.concatenate([replicates, np.ones(count, int)]),
        )

    def _pruning_trial(self, run: Run, records: Records, left: int) -> Trial | None:
        pruning = Pruning(**run.memory.setdefault("pruning", Pruning.of(run.best.norm)._asdict()))
        most_rules = int(np.count_nonzero(pruning.pruned))
        if pruning.finished:
            _publish(run, records, most_rules)
            if (run.best.norm != pruning.pruned).any():  # overtaken by a norm that is not pruned
                pruning = Pruning.of(run.best.norm)
                run.memory["pruning"] = pruning._asdict()
        candidates = pruning.candidates()
        replicates = min(PRUNING_REPLICATES, left // 2 // len(candidates))
        if pruning.finished or replicates < ENOUGH_REPLICATES:
            _publish(run, records, most_rules, last=True)
            return None
        # A power of two, so that runs ask for the same few counts and are scored together.
        return Trial(candidates, 1 << replicates.bit_length() - 1)


def _publish(run: Run, records: Records, most_rules: float = np.inf, last: bool = False) -> None:
    """Set the front, and accept its fittest proven norm of at most `most_rules` rules."""
    eligible = records.rules <= most_rules
    proven = records.replicates >= min(ENOUGH_REPLICATES, records.replicates[eligible].max())
    order = np.lexsort((~proven, records.rules))
    rows = order[np.diff(records.rules[order], prepend=-1) > 0]
    run.front = [
        AcceptedNorm(run.generation, records.norms[row], float(records.score[row])) for row in rows
    ]
    fitness = run.space.fitness(records.norms[rows], records.score[rows])
    eligible &= proven | (records.rules == 0)
    answer = run.front[np.where(eligible[rows], fitness, -np.inf).argmax()]
    changed = not run.path or (answer.norm != run.best.norm).any()
    if changed or (last and answer.score != run.best.score):
        run.accept(answer.norm, answer.score)
