"""The archive itself: norms, what their lifetimes have shown, and how they rank."""

from typing import NamedTuple

import numpy as np

from torchnorms.search.space import Space
from torchnorms.search.strategy import Scores

PROVEN = 4  # replicates that a norm needs to hold a place on the front
HOPE = 2.0  # errors above its standing, which a norm that has been unlucky may deserve
PER_PATTERN = 5  # norms kept that differ in their amounts alone
PER_RULE_COUNT = 16  # patterns kept, and as many runners-up within patterns
HOPEFULS = 40  # norms kept besides, for what they may yet turn out to be
LEAST_FRONT = 6  # rule counts that are kept however few rules the leader has
BORROWED_REPLICATES = 4  # the weight of all norms' variance in the estimate of one norm's


class Records(NamedTuple):
    """One row for each distinct norm, the best first."""

    norms: np.ndarray  # [norms, roles, roles]
    sums: np.ndarray  # [norms, 4]: of 1, the objective, its square and the lifetime's payoff
    score: np.ndarray  # the mean objective less one standard error, so that luck counts for little
    error: np.ndarray  # that standard error
    standing: np.ndarray  # what the rows are sorted by: the fitness of that score
    rules: np.ndarray
    leader: np.ndarray  # the row of the best norm with the same pattern of rules and signs
    place: np.ndarray  # among the norms of that pattern, from 0
    span: float  # from the lowest score to the highest
    noise: float  # a lifetime's standard deviation, pooled over norms, as a share of that span
    discarded: np.ndarray  # scatter and repeats of norms that left; survivors look too steady

    @property
    def replicates(self) -> np.ndarray:
        return self.sums[:, 0]

    @property
    def by_mean(self) -> np.ndarray:
        """The rows in order of their mean fitness, with luck and all."""
        return (-self.standing - self.error).argsort(kind="stable")

    @property
    def hope(self) -> np.ndarray:
        """The standing that a norm would have if it had been unlucky so far."""
        return self.standing + HOPE * self.error


def places(groups: np.ndarray) -> np.ndarray:
    """For each item, how many earlier ones are in its group."""
    order = groups.argsort(kind="stable")
    grouped, found = groups[order], np.empty(len(order), int)
    found[order] = np.arange(len(order)) - grouped.searchsorted(grouped)
    return found


def _sums(scores: Scores) -> np.ndarray:
    objective = scores.objective
    terms = np.array([objective * 0 + 1, objective, objective**2, scores.life_payoff])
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
    replicates, total, squares, life_total = sums.T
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
    standing = space.fitness(norms, score)
    if worst == 0:  # groups that collapsed come last, in the order of what they earned before
        standing[mean == 0] = standing.min()
    order = np.lexsort((-life_total / replicates, -standing))

    signs = np.sign(norms[order]).astype(np.int8)
    rules, leader = np.count_nonzero(signs, axis=(1, 2)), _first_equal(signs)
    place = places(leader)
    started = 0 if space.start is None else np.count_nonzero(space.start)
    kept = place < PER_PATTERN
    kept &= places(np.where(kept, 2 * rules + (place > 0), -1)) < PER_RULE_COUNT
    kept &= kept[leader]
    hopeful = (-(standing + HOPE * error)[order]).argsort(kind="stable")[:HOPEFULS]
    kept[hopeful] = kept[leader[hopeful]] = True
    kept &= rules <= max(LEAST_FRONT, rules[0] + 2, started)
    rows, leader = order[kept], (kept.cumsum() - 1)[leader[kept]]
    span = float(score.max() - worst)
    return Records(
        norms=norms[rows],
        sums=sums[rows],
        score=score[rows],
        error=error[rows],
        standing=standing[rows],
        rules=rules[kept],
        leader=leader,
        place=place[kept],
        span=span,
        noise=float(pooled**0.5 / span) if span else 0.0,
        discarded=discarded + evidence[:, order[~kept]].sum(axis=1),
    )
