"""The releases' numbers, bit for bit, through their public names alone.

Each line of digests.json was made by a release's code, so never write one anew. To pin another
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
from examples.public_goods import PublicGoods
from examples.q_learning import QLearning
from examples.ucb import UCB
from examples.valley import Valley
from torchnorms.__main__ import main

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


@dataclass(frozen=True)
class Town(tn.Game):
    """Each kind of start, each way of looking at a neighbour, and a calendar."""

    roles = ("labourer", "trader", "priest")
    rent: float = tn.parameter(0.8)

    def initial_field(self):
        return {"skill": tn.Uniform(0.5, 1.5), "savings": tn.Share(0.3, 9), "mood": tn.Normal(1, 2)}

    def earn(self, field, day):
        trade = 4 * day.plays("trader") * (field["savings"] >= 5) * (1, 0.5, 2)[day.step % 3]
        alms = day.plays("priest") * day.neighbourhood_max(field["mood"]).clamp(min=0)
        return field["skill"] * (day.plays("labourer") + trade) + alms, field

    def settle(self, payoff, field, day):
        mood = day.of_random_neighbour(field["mood"], "talk") / 2 + day.logistic("whim")
        mood = mood + day.of_best_neighbour(field["skill"], payoff, "envy") * day.gumbel("awe") / 9
        kept = payoff - self.rent
        return kept, field | {"savings": field["savings"] + kept, "mood": mood}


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


def by_name(held):
    return [held[name] for name in sorted(held)] if isinstance(held, dict) else [held]


def whole(game, norms=None, record="", **options):
    """As `everything`, for named state and rivals too, and then a second lifetime from there."""
    names = f"payoff role_counts roles sanctions transfers agent_payoff {record}".split()
    first = live(game, norms, **options)
    recorded = live(game, norms, record=names, every=3, **options)
    arrays = [recorded.history[name] for name in names]
    for lives in first, recorded, live(game, norms, start=first.state, **options):
        arrays += [*results(lives), lives.role_shares, lives.state.life_sum]
        arrays += by_name(lives.state.values) + by_name(lives.state.field)
        if options.get("rivals"):
            arrays += [lives.norm_shares, lives.holder_payoff.nan_to_num(-1)]
            arrays += by_name(lives.state.rivals)
    return arrays


def among_rivals(game, topology=GRID, **keys):
    keys = {"norms": norms_of(game)[::2], "shares": [0.2, 0.3], "interval": 7} | keys
    return whole(game, record="norm_shares held", topology=topology, rivals=tn.Rivals(**keys))


def listed_settings():
    """Enough settings to be traced as one."""
    numbers = np.linspace(0.1, 0.9, 9).tolist()
    return whole(
        [tn.Settlement(6 * number, number, hunting_party=3) for number in numbers],
        norms_of(tn.Settlement) * 3,
        learning=[replace(LEARNING, rate=number, epsilon=number / 5) for number in numbers],
        sanctioning=[tn.Sanctioning(punisher_share=1 - 2 * number) for number in numbers],
        rivals=[tn.Rivals(interval=5, temperature=number) for number in numbers],
    )


def listed_games_of_a_user():
    return whole([Town(rent / 10) for rent in range(9)], norms_of(Town) * 3)


def invasion(game, **given):
    small = "grid.height=4 grid.width=5 learning.steps=60 evaluation.replicates=6 rivals.interval=5"
    found = tn.invade(game, *small.split(), "threads=1", **given)
    return [np.asarray(one) for one in (found.shares, found.payoffs, found.neutral.shares)]


def sampled(name):
    design = {"design": {"name": name, "samples": 4}, "game.hunt": {"from": 4, "to": 8}}
    design["learning.rate"] = {"from": 0.02, "to": 0.5, "log": True}
    small = "learning.steps=20", "evaluation.replicates=2", "threads=1"
    rows = tn.sweep("evaluate", "settlement", *small, sweep=design).rows
    numbers = [[row[key] for key in ("game.hunt", "learning.rate", "payoff")] for row in rows]
    return [numbers, np.array([int(row["job"], 16) for row in rows], np.uint64)]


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
        assert main(["sweep", *words.split(), *small.split(), f"output={folder}"]) == 0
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
    "groups": ("settlement", "evolution.strategy=groups evolution.groups=8"),
    "groups-pasture": ("pasture", "evolution.strategy=groups evolution.groups=6 seed=2"),
    "among-rivals": ("settlement", "evolution.offspring=16 rivals.shares=0.2 rivals.interval=5"),
    "environments": (
        "settlement",
        'evolution.offspring=16 evolution.environments=[{"waste_max":0},{"waste_max":6}]',
    ),
    "worst-off": ("settlement", "evolution.offspring=16 evolution.objective=worst_off"),
    "forbid": (
        "settlement",
        "evolution.offspring=16 evolution.forbid=[punishment] evolution.complexity=amounts",
    ),
}
JOBS = {
    "archive": "train settlement",
    "paper": "train pasture_2 evolution.strategy=paper seed=5",
    "global": "train settlement approach=global evolution.population=4 evolution.generations=1",
    "norm": "evaluate settlement norm.hunter.forager=-2 sanctioning.non_enforcers=0.25",
    "network": "evaluate pasture approach=altruist network.name=complete network.nodes=5",
    "groups": "train settlement evolution.strategy=groups evolution.groups=4",
    "rivals": "evaluate free_riders norm.hunter.forager=-2 rivals.placement=cluster",
    "learners": "evaluate settlement learning.name=softmax,best_neighbour,fermi",
    "environments": 'evaluate pasture evolution.environments=[{"capacity":50},{}]',
    "grid": "evaluate settlement game.hunt=5,6.5 grid.wrap=true,false norm.cleaner.hunter=0,-1",
}
SHORT = {"steps": 40, "window": 11}
LEARNERS = {
    "softmax": tn.Softmax(**SHORT, temperature=0.7),
    "best-neighbour": tn.BestNeighbour(**SHORT, revising=0.6, epsilon=0.05),
    "fermi": tn.Fermi(**SHORT, altruism=0.3),
    "starting-shares": tn.Fermi(**SHORT, initial_roles={"hunter": 0.7, "cleaner": 0.3}),
    "starting-map": tn.Learning(**SHORT, initial_roles=np.arange(30).reshape(5, 6) % 4),
    "q-learning": QLearning(**SHORT),
    "ucb": UCB(**SHORT),
}
RIVALS = {
    "scattered": {},
    "cluster": {"placement": "cluster"},
    "map": {"placement": np.arange(30).reshape(5, 6) % 3, "shares": 0.1},
    "mutation": {"mutation": 0.1, "temperature": 0},
    "graph": {"topology": hub_and_hermit(), "placement": "cluster"},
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
for label, keys in RIVALS.items():
    for name in "settlement", "pasture":
        CASES[f"{name}-rivals-{label}"] = partial(among_rivals, GAMES[name], **keys)
for label, learning in LEARNERS.items():
    CASES[f"learner-{label}"] = partial(whole, GAMES["settlement"], learning=learning)
for label in "best-neighbour", "fermi":
    options = {"learning": LEARNERS[label], "topology": hub_and_hermit()}
    CASES[f"learner-{label}-graph"] = partial(whole, GAMES["settlement"], **options)
for label in "moore", "bounded", "graph":
    options = {"record": "savings cell_mood", "topology": TOPOLOGIES[label]}
    CASES[f"town-{label}"] = partial(whole, Town(), **options)
CASES["valley"] = partial(whole, Valley(fertility=np.arange(30).reshape(5, 6) / 30, year=9))
CASES["public-goods"] = partial(whole, PublicGoods(4), [None], learning=LEARNERS["fermi"])
CASES["listed-settings"] = listed_settings
CASES["listed-games-of-a-user"] = listed_games_of_a_user
CASES["invasion"] = partial(invasion, "settlement", resident=norms_of(tn.Settlement)[1])
CASES |= {f"design-{name}": partial(sampled, name) for name in ("sobol", "latin_hypercube")}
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
