"""Which norms of the archive breed, which are tried again, and which race. All give rows."""

import numpy as np

from torchnorms.search.archive.records import ENOUGH_REPLICATES, Records, ranks_in_group

BREADTH = 15.0  # about how many patterns breed at first; it falls to 1
PRECISION = 0.01  # an error below this share of the archive's span needs no more lifetimes
KNOWN = 2 * ENOUGH_REPLICATES  # replicates that a rule count's best gets in any case


def parents(
    records: Records, rng: np.random.Generator, count: int, progress: float, front_share: float
) -> np.ndarray:
    """Drawn by the rank of their pattern, among all or among those of its rule count."""
    breadth, leads = BREADTH ** (1 - progress), records.rank_in_pattern == 0
    share = 0.5**records.rank_in_pattern
    share /= np.bincount(records.leader, share)[records.leader]
    overall = share * ((leads.cumsum() - 1)[records.leader] + breadth) ** -1.5
    rank = ranks_in_group(np.where(leads, records.rules, -1))[records.leader]
    by_count = share * (rank + breadth / 2) ** -1.5
    by_count /= np.bincount(records.rules, by_count)[records.rules]
    by_count *= 0.5 ** np.maximum(0, records.rules - records.rules[0] - 1)
    front = front_share * (1 - progress / 2)
    odds = overall * ((1 - front) / overall.sum()) + by_count * (front / by_count.sum())
    ladder = odds.cumsum()
    return ladder.searchsorted(rng.random(count) * ladder[-1])


def contenders(records: Records, lifetimes: int) -> tuple[np.ndarray, np.ndarray]:
    """Each rule count's best until it is known, then all that may yet lead; and their retries.

    The best mean goes first and doubles its replicates, so a favourite is followed until it falls.
    """
    order = records.by_mean
    young = records.replicates[order] < KNOWN
    urgent = (ranks_in_group(records.rules[order]) == 0) & young
    urgent &= urgent.cumsum() <= (lifetimes + 1) // 2
    promising = ((records.upper_bound > records.ranking_fitness[0]) & _imprecise(records))[order]
    rows = np.concatenate([order[urgent], order[promising & ~urgent]])
    # Powers of two, so that runs ask for the same few counts and are scored together.
    doubled = 2 ** np.log2(records.replicates[rows]).astype(int)
    return _within_budget(rows, doubled.clip(1, max(1, min(KNOWN, lifetimes // 4))), lifetimes)


def heat(records: Records, favourites: int, lifetimes: int) -> tuple[np.ndarray, np.ndarray]:
    """One round of the race: the favourites, and for a sixth of it each other rule count's best."""
    order = records.by_mean
    favourites = min(favourites, max(2, lifetimes // ENOUGH_REPLICATES))
    best = (ranks_in_group(records.rules[order]) == 0) & _imprecise(records)[order]
    others = order[favourites:][best[favourites:]]
    rows = np.concatenate([order[:favourites], others])
    replicates = np.full(len(rows), max(1, lifetimes * 5 // 6 // favourites))
    replicates[favourites:] = max(1, min(replicates[0], lifetimes // 6 // max(5, len(others))))
    return _within_budget(rows, replicates, lifetimes)


def _imprecise(records: Records) -> np.ndarray:
    return (records.error > PRECISION * records.span) | (records.replicates < KNOWN)


def _within_budget(
    rows: np.ndarray, replicates: np.ndarray, limit: int
) -> tuple[np.ndarray, np.ndarray]:
    paid = replicates.cumsum() <= limit
    return rows[paid], replicates[paid]
