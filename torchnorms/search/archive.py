"""The archive strategy: breed from the best norms at each rule count, then race and prune."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from torchnorms.model.parameters import parameter
from torchnorms.search import variation
from torchnorms.search.pruning import Pruning
from torchnorms.search.records import Records, merged, places, ranked, sums_of
from torchnorms.search.space import Space
from torchnorms.search.strategy import Champion, Run, Scores, Strategy, Trial

PROVEN = 4  # replicates that a norm needs to hold a place on the front
MOST_RETRIES = 40  # before the race
LEAST_GENERATIONS = 12  # a small budget gets smaller generations, not fewer
RANDOM_GENERATIONS = 3
FRESH_RULES = 4  # the most in a random norm


@dataclass(frozen=True)
class ArchiveStrategy(Strategy):
    """A newcomer gets one lifetime, and more for as long as it might be the best."""

    offspring: int = parameter(
        64, "Candidates a generation, at one replicate each.", low=1, high=100_000
    )

    # Not config keys: benchmarks/search.py overrides these to measure what each is worth.
    _mutations: ClassVar[Mapping[str, float]] = variation.MUTATIONS
    _retried_share: ClassVar[float] = 0.15  # of a generation
    _random_share: ClassVar[float] = 0.2  # of the newcomers at first; it falls to 0
    _front_share: ClassVar[float] = 0.5  # of the parents: those drawn evenly over rule counts
    _breadth: ClassVar[float] = 30.0  # about how many patterns breed at first; it falls to 1
    _heats: ClassVar[tuple[int, ...]] = (16, 8, 4)  # the favourites in each round of the race
    _heat_share: ClassVar[float] = 0.03  # of the budget
    _pruning_share: ClassVar[float] = 0.04

    def least_replicates(self, space: Space) -> int:
        return 1 if space.start is None else 2

    def ask(self, run: Run) -> Trial | None:
        memory, left = run.memory, run.lifetimes_left // run.space.environments
        budget = self.budget // run.space.environments
        heat = max(int(budget * self._heat_share), min(budget // 10, 32))
        searching = budget - heat * len(self._heats) - int(budget * self._pruning_share)
        spent = budget - left
        if spent < searching:
            size = min(self.offspring, max(4, searching // LEAST_GENERATIONS))
            return self._generation(run, min(size, searching - spent), spent / searching)
        records = Records(**memory["records"])
        memory["newcomers"] = 0
        if heat and memory["heats"] < len(self._heats) and left:
            memory["heats"] += 1
            return self._heat(records, self._heats[memory["heats"] - 1], heat, left)
        pruning = Pruning(**memory.setdefault("pruning", Pruning.of(run.best.norm)._asdict()))
        candidates = pruning.candidates()
        replicates = min(32, left // 2 // len(candidates))
        if pruning.finished or replicates < PROVEN:
            self._publish(run, records, np.count_nonzero(pruning.pruned), last=True)
            return None
        # A power of two, so that runs ask for the same few counts and are scored together.
        return Trial(candidates, 1 << replicates.bit_length() - 1)

    def tell(self, run: Run, trial: Trial, scores: Scores) -> None:
        memory, norms = run.memory, trial.norms.copy()
        new = slice(len(norms) - memory["newcomers"], None)
        norms[new] = np.where(scores.used[new], norms[new], 0.0)  # the lifetime would be the same
        known = Records(**memory["records"]) if "records" in memory else None
        records = ranked(run.space, *merged(known, norms, self._sums(scores)))
        memory["records"] = records._asdict()
        if "pruning" in memory:
            memory["pruning"] = Pruning(**memory["pruning"]).after(scores.objective)._asdict()
        else:
            self._publish(run, records)

    def _sums(self, scores: Scores) -> np.ndarray:
        return sums_of(scores)

    def _amounts(self, run: Run, count: int) -> np.ndarray:
        return variation.amounts(run.space, run.rng, count)

    def _generation(self, run: Run, size: int, progress: float) -> Trial:
        """Norms that deserve another lifetime, then children, then random norms."""
        space, memory = run.space, run.memory
        if memory:
            records = Records(**memory["records"])
            retries = int(size * self._retried_share + run.rng.random())
            known = records.norms[self._contenders(records, retries, progress)]
            count = size - len(known)
            children = round(count * (1 - self._random_share * (1 - progress)))
            if progress < RANDOM_GENERATIONS / 100 and space.start is None:
                children = 0
            parents = records.norms[self._parents(records, run.rng, children, progress)]
        else:
            memory["heats"] = 0
            starts = [] if space.start is None else [variation.within(space, space.start)]
            known = np.array([np.zeros(space.low.shape), *starts])
            count = max(0, size - len(known))
            parents = known[1:].repeat(count, axis=0)
        memory["newcomers"] = count
        new = [known]
        if len(parents):
            sizes = self._amounts(run, len(parents))
            new.append(variation.mutated(space, run.rng, parents, sizes, self._mutations))
        if fresh := count - len(parents):
            rules = run.rng.integers(1, FRESH_RULES + 1, fresh)
            sizes = self._amounts(run, fresh * FRESH_RULES).reshape(fresh, -1)
            new.append(variation.random_norms(space, run.rng, rules, sizes))
        return Trial(variation.within(space, np.concatenate(new)))

    def _contenders(self, records: Records, count: int, progress: float) -> np.ndarray:
        """Each rule count's best until it is well known, then those with the most hope."""
        order = (-records.hope).argsort(kind="stable")
        replicates = records.replicates[order]
        urgent = (places(records.rules[order]) == 0) & (replicates < 2 * PROVEN)
        urgent &= urgent.cumsum() <= (count + 1) // 2
        wanted = replicates < PROVEN + MOST_RETRIES * progress
        return np.concatenate([order[urgent], order[wanted & ~urgent]])[:count]

    def _parents(
        self, records: Records, rng: np.random.Generator, count: int, progress: float
    ) -> np.ndarray:
        """Rows drawn by the rank of their pattern, among all or among those of its rule count."""
        breadth, leads = self._breadth ** (1 - progress), records.place == 0
        share = 0.5**records.place
        share /= np.bincount(records.leader, share)[records.leader]
        overall = share * ((leads.cumsum() - 1)[records.leader] + breadth) ** -1.5
        rank = places(np.where(leads, records.rules, -1))[records.leader]
        by_count = share * (rank + breadth / 2) ** -1.5
        by_count /= np.bincount(records.rules, by_count)[records.rules]
        front = self._front_share
        ladder = (
            overall * ((1 - front) / overall.sum()) + by_count * (front / by_count.sum())
        ).cumsum()
        return ladder.searchsorted(rng.random(count) * ladder[-1])

    def _heat(self, records: Records, favourites: int, lifetimes: int, left: int) -> Trial:
        """Two thirds of the lifetimes go to the favourites, the rest to each rule count's best."""
        order = (-records.standing - records.error).argsort(kind="stable")
        favourites = min(favourites, max(2, lifetimes // 4))
        others = order[favourites:][places(records.rules[order])[favourites:] == 0]
        rows = np.concatenate([order[:favourites], others])
        replicates = np.full(len(rows), max(1, lifetimes * 2 // 3 // favourites))
        replicates[favourites:] = max(1, min(replicates[0], lifetimes // 3 // max(6, len(others))))
        paid = replicates.cumsum() <= min(lifetimes, left)
        return Trial(records.norms[rows[paid]], replicates[paid])

    def _publish(
        self, run: Run, records: Records, most_rules: float = np.inf, last: bool = False
    ) -> None:
        """Set the front, and accept its best proven norm of at most `most_rules` rules."""
        eligible = records.rules <= most_rules
        proven = records.replicates >= min(PROVEN, records.replicates[eligible].max())
        order = np.lexsort((~proven, records.rules))
        rows = order[np.diff(records.rules[order], prepend=-1) > 0]
        fitness = run.space.fitness(records.norms[rows], records.score[rows])
        eligible = (eligible & (proven | (records.rules == 0)))[rows]
        answer = np.where(eligible, fitness, -np.inf).argmax()
        # Whatever seems fitter than the answer is unproven, or has lost its extra rules to pruning.
        run.front = [
            Champion(run.generation, records.norms[row], float(records.score[row]))
            for row in rows[fitness <= fitness[answer]]
        ]
        norm, score = records.norms[rows[answer]], records.score[rows[answer]]
        if not run.path or (norm != run.best.norm).any() or (last and score != run.best.score):
            run.accept(norm, score)
