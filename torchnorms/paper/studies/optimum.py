"""The best fixed layout of a settlement, from an integer program.

Once waste has settled, a cell's expected payoff depends on its role and on whether a cleaner, a
soldier and a hunting party are near. Each such *mode* is a variable, allowed only where the roles
around it make it true.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from torchnorms.games.settlement import Settlement
from torchnorms.model.topology import Torus

_MODES = list(itertools.product(("forager", "hunter"), (False, True), (False, True)))


class Optimum(NamedTuple):
    layout: np.ndarray  # [cells] role numbers
    payoff: float  # its expected payoff
    bound: float  # no fixed layout pays more; above `payoff` if time ran out


def best_layout(game: Settlement, height: int, width: int, seconds: float) -> Optimum:
    """On a Moore torus."""
    cells, links = height * width, Torus(height, width).neighbourhoods
    near = sparse.csr_array((np.ones(len(links.targets)), links.targets, links.offsets))
    # Each role and each mode has one variable per cell; its block picks those out of all.
    names = [*game.roles, *_MODES]
    block = {
        name: sparse.eye_array(cells, len(names) * cells, k=n * cells, format="csr")
        for n, name in enumerate(names)
    }
    earning = {
        role: sum(block[m] for m in _MODES if m[0] == role) for role in ("forager", "hunter")
    }
    covered = {
        "cleaner": sum(block[mode] for mode in _MODES if mode[1]),
        "soldier": sum(block[mode] for mode in _MODES if mode[2]),
    }
    at_most = [(earning[role] - block[role], 0) for role in earning]
    at_most.append((game.hunting_party * earning["hunter"] - near @ block["hunter"], 0))
    for role, served in covered.items():
        at_most.append((served - near @ block[role], 0))
        at_most += _line_cuts(served + block[role], block[role], height, width)
    constraints = [optimize.LinearConstraint(matrix, ub=most) for matrix, most in at_most]
    constraints.append(optimize.LinearConstraint(sum(block[role] for role in game.roles), 1, 1))

    worth = np.repeat([0.0] * len(game.roles) + [_worth(game, *mode) for mode in _MODES], cells)
    found = optimize.milp(
        -worth,
        constraints=constraints,
        integrality=1,
        bounds=optimize.Bounds(0, 1),
        options={"time_limit": seconds},
    )
    if found.x is None:  # time ran out before any layout was found
        layout = np.full(cells, game.roles.index("forager"))
    else:
        layout = found.x.reshape(-1, cells)[: len(game.roles)].argmax(axis=0)
    bound = min(worth.max(), -(found.get("mip_dual_bound") or -np.inf) / cells)
    payoff = _expected_payoff(game, layout, near)
    return Optimum(layout, payoff, max(payoff, float(bound)))


def _worth(game: Settlement, role: str, clean: bool, guarded: bool) -> float:
    food = game.hunt if role == "hunter" else game.forage
    kept = 1 if guarded else 1 - game.attack_probability
    return max(0, food - (0 if clean else game.waste_max)) * kept


def _expected_payoff(game: Settlement, layout: np.ndarray, near: sparse.csr_array) -> float:
    cleaners, _, hunters, soldiers = (near @ (layout == n).astype(float) for n in range(4))
    total = 0.0
    for cell, role in enumerate(game.roles[number] for number in layout):
        if role == "forager" or (role == "hunter" and hunters[cell] >= game.hunting_party):
            total += _worth(game, role, cleaners[cell] > 0, soldiers[cell] > 0)
    return total / len(layout)


def _line_cuts(
    covered: sparse.csr_array, covering: sparse.csr_array, height: int, width: int
) -> list[tuple[sparse.csr_array, int]]:
    """Bounds that are true of any layout, and that the solver is slow to find for itself.

    Each of the n agents in three adjacent lines covers 3 cells of the middle one. If that has
    3q + r cells, the agent after the q-th can add only r: so at most 3q + r(n − q) are covered.
    """
    cuts = []
    for line, lines, length in zip(
        np.indices((height, width)).reshape(2, -1), (height, width), (width, height), strict=True
    ):
        whole, rest = divmod(length, 3)
        distance = (line - np.arange(lines)[:, None] + 1) % lines  # [lines, cells]
        own, band = (sparse.csr_array(mask.astype(float)) for mask in (distance == 1, distance < 3))
        if rest:
            cuts.append((own @ covered - rest * (band @ covering), (3 - rest) * whole))
    return cuts
