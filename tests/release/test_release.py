"""Release 0.1.0's numbers, bit for bit, through its public names alone.

digests.json was made by that release's code, so never write one of its lines anew. To pin another
case, run this file with the release on Python's path: it prints every digest.
"""

import contextlib
import hashlib
import json
import sys
import tempfile
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import torchnorms as tn
from examples.fishery import Fishery
from examples.hill_climbing import HillClimbing
from examples.learners import Imitation, Softmax
from torchnorms import sweep

DIGESTS = Path(__file__).with_name("digests.json")


@dataclass(frozen=True)
class Market(tn.Game):
    """Seven trades. Each lives off the next, and crowds itself."""

    roles = tuple("abcdefg")
    field_name = "stock"
    events = ("thefts",)

    def initial_field(self):
        return 4.0

    def earn(self, stock, day):
        need = 0.25
        for role, buyer in zip(self.roles, self.roles[1:] + self.roles[:1], strict=True):
            need = need + day.plays(role) * (1 + day.nearby(buyer)) / (1 + day.nearby(role))
        return day.take(stock + 0.7, need)

    def settle(self, payoff, stock, day):
        robbed = (day.uniform("theft") < 0.2) * (1 - day.plays("a"))
        day.report("thefts", robbed)
        return payoff * (1 - robbed) + 0.1 * day.neighbour_mean(payoff), stock


def hub_and_hermit():
    """Node 0 has 18 neighbours, and node 21 has none."""
    graph = nx.empty_graph(22)
    graph.add_edges_from((0, node) for node in range(1, 19))
    graph.add_edges_from((node, node + 1) for node in range(1, 20, 2))
    graph.add_edges_from([(2, 3), (2, 5), (2, 9), (3, 5), (4, 19), (7, 12), (12, 20), (14, 17)])
    return tn.Network(graph)


GAMES = {
    "settlement": tn.Settlement(hunting_party=3),
    "pasture": tn.Pasture(),
    "fishery": Fishery(),
    "market": Market(),
}
GRID = tn.Torus(5, 6)
TOPOLOGIES = {
    "moore": GRID,
    "bounded": tn.Torus(5, 6, wrap=False),
    "von-neumann": tn.Torus(5, 6, "von_neumann"),
    "radius-2": tn.Torus(5, 6, radius=2),
    "bounded-diamond": tn.Torus(4, 7, "von_neumann", radius=2, wrap=False),
    "graph": hub_and_hermit(),
}
LEARNING = tn.Learning(steps=40, window=11, rate=0.3)
OPTIONS = {
    "epsilon": {"learning": replace(LEARNING, epsilon=0.2)},
    "decay": {"learning": replace(LEARNING, epsilon=0.5, epsilon_decay=0.93)},
    "altruism": {"learning": replace(LEARNING, altruism=0.4)},
    "altruism-graph": {"learning": replace(LEARNING, altruism=1), "topology": hub_and_hermit()},
    "rate": {"learning": replace(LEARNING, rate=0.85, initial_value=3.5)},
    "window": {"learning": replace(LEARNING, window=101)},
    "rows": {"sanctioning": tn.Sanctioning(order="rows")},
    "fixed": {"sanctioning": tn.Sanctioning(order="fixed")},
    "punisher-share": {"sanctioning": tn.Sanctioning(punisher_share=0.3)},
    "non-enforcer-share": {"sanctioning": tn.Sanctioning(non_enforcers=0.4)},
    "non-enforcer-map": {"sanctioning": tn.Sanctioning(non_enforcers=np.eye(5, 6, dtype=int))},
    "imitation": {"learning": Imitation(steps=40, window=11, epsilon=0.1)},
    "imitation-graph": {"learning": Imitation(steps=40), "topology": hub_and_hermit()},
    # Only torch itself rounds a logarithm as it did in the release.
    "softmax": {"learning": Softmax(steps=40, window=11), "engine": "tensor"},
}
RESULTS = ("payoff", "agent_payoff", "life_payoff", "used", "last_paid", "enforcers")
STATE = ("values", "field", "step", "life_sum", "used", "last_paid")
HISTORIES = """payoff role_counts field sanctions roles cell_field agent_earned agent_sanctioned
    agent_payoff values transfers"""


def digest(arrays):
    total = hashlib.sha256()
    for array in map(np.asarray, arrays):
        total.update(f"{array.dtype.name}{array.shape}".encode())
        total.update((array + 0).tobytes())  # -0.0 and 0.0 are one number
    return total.hexdigest()[:16]


def norms_of(game):
    """No norm, two rules, and a rule for nearly every pair of roles."""
    size = len(game.roles)
    sparse = np.zeros((size, size))
    sparse[2, 1], sparse[1, 0] = -2.28, 0.57
    dense = (np.arange(size * size).reshape(size, size) * 5 % 11 - 5) * 0.37
    return [None, sparse, dense]


def live(game, norms=None, **options):
    options = {"learning": LEARNING, "topology": GRID, "device": "cpu", "threads": 1} | options
    return tn.simulate(game, norms or norms_of(game), [0, 2**40 + 7], **options)


def results(lives):
    return [getattr(lives, name) for name in RESULTS]


def everything(game, **options):
    """An engine may play a lifetime in another way if it is recorded, so both ways are here."""
    names = [*HISTORIES.split(), *game.events]
    arrays = []
    for lives in live(game, **options), live(game, record=names, every=3, **options):
        arrays += [*results(lives), lives.role_shares]
        arrays += [getattr(lives.state, name) for name in STATE]
    return [*arrays, lives.recorded_steps, *(lives.history[name] for name in names)]


def going_on(game):
    learning = replace(LEARNING, steps=17, epsilon=0.3, epsilon_decay=0.95)
    return everything(game, learning=learning, start=live(game, learning=learning).state)


def fixed_layouts(game):
    layouts = np.arange(90).reshape(3, 30) ** 2 // 7 % len(game.roles)
    start = tn.State.from_layouts(layouts, game.roles)
    return everything(game, learning=replace(LEARNING, rate=0), start=start)


def payoff_only(game):
    return results(live(game, payoff_only=True))


def dying_pastures():
    norms = [*norms_of(tn.Pasture), {"considerate": {"greedy": -5, "worker": 1}}]
    learning = tn.Learning(steps=400)
    lives = live(tn.Pasture(0.2, 0.4), norms, learning=learning, payoff_only=True)
    assert lives.last_paid.min() < 200 and lives.last_paid.max() == 400
    return results(lives)


def defaults(game):
    lives = tn.simulate(game, norms_of(game)[1:2], device="cpu")
    return [*results(lives), lives.role_shares, lives.state.values]


def search(game, words, **sections):
    small = "grid.height=4 grid.width=5 learning.steps=30 evaluation.replicates=3 threads=1"
    small += " evolution.runs=2 evolution.budget=150 device=cpu"
    result = tn.evolve(game, *small.split(), *words.split(), **sections)
    arrays = [result.baseline.samples] if result.baseline else []
    for entry in [result.best, *result.runs, *result.front]:
        arrays += [entry.norm.matrix, entry.samples, entry.lifetimes, entry.layout or []]
        arrays += [entry.pick_score or 0.0, list(entry.role_shares.values())]
        arrays += [[*step.norm.flat, step.generation, step.score] for step in entry.path]
    return arrays


def job_ids(words):
    """A job's id names its folder in a sweep."""
    small = "learning.steps=3 evaluation.replicates=2 evolution.runs=1 evolution.budget=20"
    with tempfile.TemporaryDirectory() as folder:
        assert sweep.main([*words.split(), *small.split(), f"output={folder}"]) == 0
        return [[int(row["job"], 16) for row in tn.load(folder).rows]]


SEARCHES = {
    "archive": ("settlement", "evolution.strategy=archive evolution.budget=600"),
    "archive-pasture": ("pasture", "evolution.strategy=archive evolution.offspring=16"),
    "archive-own-seeds": ("settlement", "evolution.offspring=16 evolution.shared_seeds=false"),
    "paper": ("settlement", "evolution.strategy=paper evolution.replicates=5"),
    "paper-pasture": ("pasture", "evolution.strategy=paper evolution.replicates=5 seed=3"),
    "global": (
        "settlement",
        "approach=global evolution.population=8 evolution.generations=5 evolution.replicates=2",
    ),
}
JOBS = {
    "archive": "train settlement",
    "paper": "train pasture_2 evolution.strategy=paper seed=5",
    "global": "train settlement approach=global evolution.population=4 evolution.generations=1",
    "norm": "evaluate settlement norm.hunter.forager=-2 sanctioning.non_enforcers=0.25",
    "network": "evaluate pasture approach=altruist network.name=complete network.nodes=5",
}

CASES = {}
for name, game in GAMES.items():
    for label, topology in TOPOLOGIES.items():
        CASES[f"{name}-{label}"] = partial(everything, game, topology=topology)
    for label, options in OPTIONS.items():
        if name != "market" or label in ("epsilon", "altruism", "imitation"):
            CASES[f"{name}-{label}"] = partial(everything, game, **options)
    for case in going_on, fixed_layouts, payoff_only:
        CASES[f"{name}-{case.__name__}"] = partial(case, game)
CASES["settlement-defaults"] = partial(defaults, tn.Settlement())
CASES["pasture-defaults"] = partial(defaults, tn.Pasture())
CASES["pasture-dying"] = dying_pastures
CASES |= {f"search-{name}": partial(search, *given) for name, given in SEARCHES.items()}
CASES["search-hill-climbing"] = partial(search, "settlement", "", evolution=HillClimbing(copies=5))
CASES |= {f"job-{name}": partial(job_ids, words) for name, words in JOBS.items()}


@pytest.mark.parametrize("case", CASES)
def test_the_numbers_are_those_of_the_release(case):
    assert digest(CASES[case]()) == json.loads(DIGESTS.read_text("utf-8"))[case]


if __name__ == "__main__":
    with contextlib.redirect_stdout(sys.stderr):
        digests = {name: digest(case()) for name, case in CASES.items()}
    print(json.dumps(digests, indent=1))
