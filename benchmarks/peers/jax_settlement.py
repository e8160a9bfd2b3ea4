"""Settlement 4 in JAX. Usage: jax_settlement.py FIRST_SEED SEEDS NORMS

A lifetime is a `scan` over steps, with a `scan` over agents inside. It is mapped over norms with
the key left unmapped, so that they share a seed's orders and the sanctions need no gather by norm.
"""

import json
import sys
import time

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax, random

CLEANER, FORAGER, HUNTER, SOLDIER = range(4)
NORM = np.array([[0, 0, 0, 0], [0, 0, 0, 0], [0.57, -2.28, 0, 0.42], [0, 0, 0, 0]], np.float32)
SIDE, CELLS, STEPS, WINDOW = 10, 100, 500, 101
WASTE_MAX, ATTACK_PROBABILITY, RATE = 3.2, 0.5, 0.1
SHIFTS = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]
GRID = np.arange(CELLS).reshape(SIDE, SIDE)
NEIGHBOURS = np.stack([np.roll(GRID, shift, (0, 1)).ravel() for shift in SHIFTS], axis=1)


def choose(values: Array, key: Array) -> Array:
    """`values` is [roles, cells]. Ties go to the role with the highest random priority."""
    priority = random.randint(key, values.shape, 1, 2**28) * 4 + jnp.arange(4)[:, None]
    return jnp.where(values == values.max(0), priority, 0).max(0) % 4


def sanction(payoff: Array, role: Array, norm: Array, key: Array) -> Array:
    order_key, visit_key = random.split(key)
    order = random.permutation(order_key, CELLS)
    visits = random.permutation(visit_key, jnp.asarray(NEIGHBOURS)[order], axis=1, independent=True)

    def act(payoff: Array, turn: tuple[Array, Array]) -> tuple[Array, None]:
        agent, targets = turn
        owed = [lax.select_n(role[agent], *norm[:, other]) for other in range(4)]
        mine, after = payoff[agent], []
        for target in targets:
            amount, theirs = lax.select_n(role[target], *owed), payoff[target]
            moved = jnp.where((mine >= amount) & (theirs >= -amount), amount, 0)
            mine -= moved
            after.append(theirs + moved)
        cells, amounts = jnp.append(targets, agent), jnp.stack([*after, mine])
        return payoff.at[cells].set(amounts, unique_indices=True, mode="promise_in_bounds"), None

    return lax.scan(act, payoff, (order, visits))[0]


def lifetime(norm: Array, key: Array) -> Array:
    def step(state: tuple[Array, Array], key: Array) -> tuple[tuple[Array, Array], Array]:
        values, waste = state
        tie_key, sanction_key, attack_key = random.split(key, 3)
        role = choose(values, tie_key)
        flag = 1 << 8 * role  # a byte a role, so that one sum counts them all
        counts = flag + sum(flag[column] for column in NEIGHBOURS.T)
        nearby = [counts >> 8 * other & 255 for other in range(4)]
        food = 3.0 * (role == FORAGER) + 6.0 * ((role == HUNTER) & (nearby[HUNTER] >= 5))
        payoff = sanction(jnp.maximum(food - waste, 0), role, norm, sanction_key)
        waste = jnp.where(nearby[CLEANER] > 0, 0, jnp.minimum(waste + WASTE_MAX / 10, WASTE_MAX))
        attacked = random.bernoulli(attack_key, ATTACK_PROBABILITY, (CELLS,))
        payoff = jnp.where(attacked & (nearby[SOLDIER] == 0), 0, payoff)
        values += jnp.where(role == jnp.arange(4)[:, None], RATE * (payoff - values), 0)
        return (values, waste), payoff.mean()

    start = jnp.full((4, CELLS), 10.0, jnp.float32), jnp.zeros(CELLS)
    return lax.scan(step, start, random.split(key, STEPS))[1][-WINDOW:].mean()


lifetimes = jax.jit(jax.vmap(lifetime, in_axes=(0, None)))

if __name__ == "__main__":
    first, count, batch = map(int, sys.argv[1:])
    norms = NORM * np.random.default_rng(0).uniform(0.9, 1.1, (batch, 4, 4)).astype(np.float32)
    norms[0] = NORM
    compiled = lifetimes.lower(norms, random.key(0)).compile()
    began = time.perf_counter()
    payoffs = [float(compiled(norms, random.key(seed))[0]) for seed in range(first, first + count)]
    rate = count * batch * STEPS * CELLS / (time.perf_counter() - began)
    print(
        json.dumps(
            {"agent_steps_per_second": rate, "payoff": sum(payoffs) / count, "lifetimes": count}
        )
    )
