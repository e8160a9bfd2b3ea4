"""The archive strategy's mutations, each applied to a whole generation at once."""

from collections.abc import Mapping

import numpy as np

from torchnorms.search.space import Space

MUTATIONS = {  # and their odds
    "scale one": 3.0,
    "scale all": 3.0,
    "add": 5.0,
    "drop": 1.0,
    "mirror": 1.0,  # "A takes from B" becomes "B gives to A", and the other way round
    "move": 1.5,  # a rule gets another actor or another target
    "replace": 1.0,
    "borrow": 1.0,  # a rule of another parent
}
AMOUNT_RANGE = 60  # the largest new amount over the smallest
STEP_RANGE = (0.05, 0.8)  # of a scaling, as a standard deviation of the amount's logarithm
SMALLEST = 0.01


def rounded(norms: np.ndarray) -> np.ndarray:
    """To two decimals. A tiny rule can still break ties, so none is rounded away."""
    return np.sign(norms) * np.maximum(np.abs(norms).round(2), SMALLEST) + 0.0


def within(space: Space, norms: np.ndarray) -> np.ndarray:
    """The nearest allowed norms with two decimals."""
    low, high = (np.trunc(np.round(bound * 100, 6)) / 100 for bound in (space.low, space.high))
    return np.minimum(np.maximum(rounded(norms), low), high) + 0.0


def log_uniform(rng: np.random.Generator, low: float, high: float, count: int) -> np.ndarray:
    return low * (high / low) ** rng.random(count)


def amounts(space: Space, rng: np.random.Generator, count: int) -> np.ndarray:
    """Sizes for new rules. Many useful ones are small."""
    largest = max(space.high.max(), -space.low.min(), SMALLEST)
    return log_uniform(rng, largest / AMOUNT_RANGE, largest, count)


def signs(space: Space, rng: np.random.Generator, entries: np.ndarray) -> np.ndarray:
    """An allowed sign for each of these flat entries."""
    lean = np.sign(space.high + space.low).ravel()[entries]
    return np.sign(lean + rng.random(entries.shape) - 0.5)


def random_norms(
    space: Space, rng: np.random.Generator, rules: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """Norms with these numbers of rules, whose amounts are taken from `sizes[norms, most]`."""
    order = np.argsort(rng.random((len(rules), space.low.size)) - space.allowed.ravel(), axis=1)
    entries = order[:, : sizes.shape[1]]
    wanted = np.arange(entries.shape[1]) < rules[:, None]
    norms = np.zeros(order.shape)
    new = wanted * signs(space, rng, entries) * sizes[:, : entries.shape[1]]
    np.put_along_axis(norms, entries, new, axis=1)
    return norms.reshape(-1, *space.low.shape)


def mutated(
    space: Space,
    rng: np.random.Generator,
    parents: np.ndarray,
    sizes: np.ndarray,
    odds: Mapping[str, float],
) -> np.ndarray:
    """One child of each parent, by one mutation. A new rule's amount is the child's `sizes`."""
    count, roles, _ = parents.shape
    rows, children = np.arange(count), parents.reshape(count, -1).copy()
    rules, lots = children != 0, rng.random(children.shape)
    old = (lots + rules).argmax(axis=1)
    free = (lots + (space.allowed.ravel() & ~rules)).argmax(axis=1)
    amount, (actor, target) = children[rows, old], np.divmod(old, roles)

    ladder = np.cumsum([odds[name] for name in MUTATIONS])
    kind = np.searchsorted(ladder, rng.random(count) * ladder[-1], side="right")
    kind[amount == 0] = list(MUTATIONS).index("add")
    one, every, add, drop, mirror, move, replace, borrow = kind == np.arange(len(ladder))[:, None]

    step = log_uniform(rng, *STEP_RANGE, count)
    scaled = rules & every[:, None]
    scaled[rows, old] |= one
    children[scaled] *= np.exp(step[scaled.nonzero()[0]] * rng.standard_normal(scaled.sum()))

    def put(which: np.ndarray, entries: np.ndarray, values: np.ndarray) -> None:
        children[rows[which], entries[which]] = values[which]

    put(drop | mirror | move | replace, old, np.zeros(count))
    put(add | replace, free, signs(space, rng, free) * sizes)
    put(mirror, target * roles + actor, -amount)
    shift = 1 + (rng.random(count) * (roles - 1)).astype(int)
    moved = np.where(
        rng.random(count) < 0.5,
        (actor + shift) % roles * roles + target,
        actor * roles + (target + shift) % roles,
    )
    put(move, moved, amount)
    put(borrow, old[rows - 1], amount[rows - 1])
    return children.reshape(parents.shape)
