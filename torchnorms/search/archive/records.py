"""The archive itself: norms, what their lifetimes have shown, and how they rank."""

from typing import Any, NamedTuple

import numpy as np

from torchnorms.search.space import Space
from torchnorms.search.strategy import Scores

ENOUGH_REPLICATES = 4  # replicates that a norm needs to hold a place on the front
UPPER_BOUND_ERRORS = 2.0  # errors above its fitness, which a norm that has been unlucky may deserve
PER_PATTERN = 5  # norms kept that differ in their amounts alone
PER_RULE_COUNT = 16  # patterns kept, and as many runners-up within patterns
MOST_PROMISING = 40  # norms kept besides, for what they may yet turn out to be
LEAST_FRONT = 6  # rule counts that are kept however few rules the leader has
BORROWED_REPLICATES = 4  # the weight of all norms' variance in the estimate of one norm's
_STORED_AS = {"ranking_fitness": "standing", "rank_in_pattern": "place"}  # in checkpoints


class Records(NamedTuple):
    """One row for each distinct norm, the best first."""

    norms: np.ndarray  # [norms, ...]
    sums: np.ndarray  # [norms, 4 or more]: see `_sums`
    score: np.ndarray  # the mean objective less one standard error, so that luck counts for little
    error: np.ndarray  # that standard error
    ranking_fitness: np.ndarray  # what the rows are sorted by: the fitness of that score
    rules: np.ndarray
    leader: np.ndarray  # the row of the best norm with the same pattern of rules and signs
    rank_in_pattern: np.ndarray  # among the norms of that pattern, from 0
    span: float  # from the lowest score to the highest
    noise: float  # a lifetime's standard deviation, pooled over norms, as a share of that span
    discarded: np.ndarray  # scatter and repeats of norms that left; survivors look too steady

    @classmethod
    def from_memory(cls, stored: dict[str, Any]) -> "Records":
        return cls(*(stored[_STORED_AS.get(name, name)] for name in cls._fields))

    def to_memory(self) -> dict[str, Any]:
        return {_STORED_AS.get(name, name): value for name, value in self._asdict().items()}

    @property
    def replicates(self) -> np.ndarray:
        return self.sums[:, 0]

    @property
    def by_mean(self) -> np.ndarray:
        """The rows in order of their mean fitness, with luck and all."""
        return (-self.ranking_fitness - self.error).argsort(kind="stable")

    @property
    def upper_bound(self) -> np.ndarray:
        """The fitness that a norm would have if it had been unlucky so far."""
        return self.ranking_fitness + UPPER_BOUND_ERRORS * self.error


def ranks_in_group(groups: np.ndarray) -> np.ndarray:
    """For each item, how many earlier ones are in its group."""
    order = groups.argsort(kind="stable")
    grouped, found = groups[order], np.empty(len(order), int)
    found[order] = np.arange(len(order)) - grouped.searchsorted(grouped)
    return found


def _sums(scores: Scores) -> np.ndarray:
    """Of 1, the objective, its square and the lifetime's payoff.

    Where the worst environment counts, each has its own two in the middle.
    """
    each = scores.by_environment
    objectives = scores.objective[None] if each is None else each.swapaxes(0, 1)
    terms = np.array([scores.objective * 0 + 1, *objectives, *objectives**2, scores.life_payoff])
    return np.add.reduce(terms, axis=2, where=terms == terms).T


def _merged(
    records: Records | None, norms: np.ndarray, sums: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct norms of the records and of one more generation, and their sums."""
    known = 0 if records is None else len(records.norms)
    everyone = norms if records is None else np.concatenate([records.norms, norms])
    first = _first_equal(everyone)
    total = np.zeros((len(everyone), sums.shape[1]))
    # Twins in one generation met the same seeds, so only the first of them counts.
    total[first[known:][::-1]] = sums[::-1]
    if records is not None:
        total[:known] += records.sums
    distinct = total[:, 0] > 0
    return everyone[distinct], total[distinct]


def _first_equal(arrays: np.ndarray) -> np.ndarray:
    """For each item along the first axis, the index of the first that has the same bytes."""
    flat = np.ascontiguousarray(arrays).reshape(len(arrays), -1)
    keys = flat.view(f"V{flat[0].nbytes}").ravel()
    order = keys.argsort(kind="stable")
    return order[keys[order].searchsorted(keys)]


def ranked(space: Space, records: Records | None, tried: np.ndarray, scores: Scores) -> Records:
    """The norms that are worth keeping after one more generation, in order."""
    norms, sums = _merged(records, tried, _sums(scores))
    replicates, life_total, environments = sums[:, 0], sums[:, -1], sums.shape[1] // 2 - 1
    each, lowest = np.arange(len(sums)), 1 + sums[:, 1 : 1 + environments].argmin(axis=1)
    total, squares = sums[each, lowest], sums[each, lowest + environments]
    mean = total / replicates
    scatter = np.maximum(squares - total * mean, 0)
    evidence = np.array([scatter, replicates - 1])
    discarded = np.zeros(2) if records is None else records.discarded
    all_scatter, repeats = discarded + evidence.sum(axis=1)
    pooled = all_scatter / max(1, repeats)
    variance = (scatter + BORROWED_REPLICATES * pooled) / (replicates - 1 + BORROWED_REPLICATES)
    # The cap keeps a norm that did well once above those that never did.
    worst = mean.min()
    error = np.minimum(np.sqrt(variance / replicates), (mean - worst) / 2)
    score = mean - error
    ranking_fitness = space.fitness(norms, score)
    if worst == 0:  # groups that collapsed come last, in the order of what they earned before
        ranking_fitness[mean == 0] = ranking_fitness.min()
    order = np.lexsort((-life_total / replicates, -ranking_fitness))

    signs = np.sign(norms[order]).astype(np.int8)
    rules, leader = space.rules(signs), _first_equal(signs)
    rank_in_pattern = ranks_in_group(leader)
    started = 0 if space.start is None else np.count_nonzero(space.start)
    kept = rank_in_pattern < PER_PATTERN
    kept &= ranks_in_group(np.where(kept, 2 * rules + (rank_in_pattern > 0), -1)) < PER_RULE_COUNT
    kept &= kept[leader]
    upper_bound = ranking_fitness + UPPER_BOUND_ERRORS * error
    promising = (-upper_bound[order]).argsort(kind="stable")[:MOST_PROMISING]
    kept[promising] = kept[leader[promising]] = True
    kept &= rules <= max(LEAST_FRONT, rules[0] + 2, started)
    rows, leader = order[kept], (kept.cumsum() - 1)[leader[kept]]
    span = float(score.max() - worst)
    return Records(
        norms=norms[rows],
        sums=sums[rows],
        score=score[rows],
        error=error[rows],
        ranking_fitness=ranking_fitness[rows],
        rules=rules[kept],
        leader=leader,
        rank_in_pattern=rank_in_pattern[kept],
        span=span,
        noise=float(pooled**0.5 / span) if span else 0.0,
        discarded=discarded + evidence[:, order[~kept]].sum(axis=1),
    )
