"""This checkout against another, on one thread through `simulate`. From the project's root:

    python -m benchmarks.compare OTHER_CHECKOUT [WORDS OF A WORK'S NAME ...] [--rounds N]

Each checkout plays in a process of its own, and they take turns, so both meet the same noise.
A first call is timed in new processes, from after the imports. All times are CPU time.
This Python needs the other checkout's dependencies too.
"""

import argparse
import operator
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
THREE = {"hunter": {"forager": -2.28, "cleaner": 0.57, "soldier": 0.42}}
ALIVE = [[-2, 1, 0], [-2, 0.7, 0], [-2, 0, 0]]  # it keeps the pasture alive
BATCHES = 2, 3, 4, 8, 16, 64, 256
FIRST_CALLS = "a user's copy, 1 lifetime", "the fishery", "a user's pasture", "the softmax learner"


def works() -> dict[str, Callable[[], int]]:
    """Each returns the agent-steps that it played."""
    import networkx as nx
    import numpy as np

    import torchnorms as tn

    sys.path += [str(ROOT / "benchmarks"), str(ROOT / "examples")]
    import models
    from fishery import Fishery
    from learners import Softmax
    from public_goods import PublicGoods

    def work(game: tn.Game, norm: Any, norms: int = 1024, seeds: int = 1, **more: Any) -> Any:
        matrices = norm
        if np.ndim(norm) < 3:
            matrix = tn.Norm(game.roles, norm).matrix
            matrices = matrix * np.random.default_rng(0).uniform(0.9, 1.1, (norms, *matrix.shape))
        return lambda: tn.simulate(game, matrices, range(seeds), threads=1, **more).agent_steps

    def phase_map() -> int:
        axes = {"game.waste_max": 6, "game.attack_probability": 1}
        section = {key: {"from": 0, "to": most, "count": 32} for key, most in axes.items()}
        with tempfile.TemporaryDirectory() as folder:
            words = "evaluation.replicates=32", "threads=1"
            tn.sweep("evaluate", "settlement", *words, norm=THREE, sweep=section, output=folder)
        return 32 * 32 * 2 * 32 * 500 * 100  # with the norm and without

    def goods(side: int, seeds: int) -> Any:
        grid = tn.Torus(side, side, "von_neumann")
        return work(PublicGoods(4.5), None, 1, seeds, topology=grid, learning=tn.Fermi())

    small_world = tn.Network(nx.watts_strogatz_graph(100, 8, 0.1, seed=0))
    settlement, copy = tn.Settlement(), models.Copy()
    three = tn.Norm(settlement.roles, THREE).matrix
    sixteen = np.where(three, three, models.dense_norms(1024, 4))
    return {
        "settlement, 3 rules": work(settlement, THREE),
        "settlement, 16 rules": work(settlement, sixteen),
        "a living pasture": work(tn.Pasture(0.5, 0.5), ALIVE, learning=tn.Learning(steps=500)),
        "one norm: settlement, 200 seeds": work(settlement, THREE, 1, 200),
        "one norm: settlement, 300×300": work(
            settlement, THREE, 1, topology=tn.Torus(300, 300), learning=tn.Learning(steps=200)
        ),
        "one norm: public goods, 200 seeds": goods(10, 200),
        "one norm: public goods, 300×300": goods(300, 1),
        "one norm: a small world": work(settlement, THREE, 1, 50, topology=small_world),
        "one norm: a living pasture": work(
            tn.Pasture(0.5, 0.5), ALIVE, 1, 50, learning=tn.Learning(steps=500)
        ),
        **{f"a batch of {n} × 8 seeds": work(settlement, THREE, n, 8) for n in BATCHES},
        "settlement, 100×100, 64 norms": work(
            settlement, THREE, 64, topology=tn.Torus(100, 100), learning=tn.Learning(steps=200)
        ),
        "settlement, 96 norms": work(settlement, THREE, 96),
        "settlement, 1 lifetime": work(settlement, THREE, 1),
        "settlement, 1 lifetime with no norm": work(settlement, None, 1),
        "the 32×32 phase map": phase_map,
        "a user's copy": work(copy, THREE),
        "a user's copy, 96 norms": work(copy, THREE, 96),
        "a user's copy, 1 lifetime": work(copy, THREE, 1),
        "a user's pasture": work(
            models.Grazing(0.5, 0.5), ALIVE, learning=tn.Learning(steps=500), payoff_only=True
        ),
        "the fishery": work(Fishery(), {"angler": {"trawler": -1.0, "breeder": 0.6}}),
        "the softmax learner": work(settlement, THREE, learning=Softmax()),
        "8 roles, 64 rules": work(models.trades(8), models.dense_norms(512, 8)),
        "16 roles, 256 rules": work(models.trades(16), models.dense_norms(256, 16)),
        "seasons": work(models.Seasons(), THREE),
        "untraceable": work(models.Untraceable(), THREE),
        "untraceable, 96 norms": work(models.Untraceable(), THREE, 96),
        "untraceable, 1 lifetime": work(models.Untraceable(), THREE, 1),
    }


def serve() -> None:
    """For each name on standard input, print agent-steps a second of this process's CPU time."""
    known, warm = works(), set()
    print(*known, sep="\t", flush=True)
    for name in map(str.strip, sys.stdin):
        if name not in warm:
            warm.add(name), known[name]()
        began, steps = time.process_time(), 0
        while time.process_time() - began < 0.1:
            steps += known[name]()
        print(steps / (time.process_time() - began), flush=True)


def first_call(name: str) -> None:
    work = works()[name]
    sys.modules["torchnorms"].simulate  # noqa: B018 (it imports the engines)
    began = time.process_time()
    work()
    print(time.process_time() - began)


def started(checkout: Path, *words: str) -> Any:
    return subprocess.Popen(
        [sys.executable, "-u", __file__, *words],
        env=os.environ | {"PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def row(name: str, pairs: list[list[float]], against: Callable[[float, float], float]) -> None:
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    found = sorted(against(*pair) for pair in pairs)
    spread = f"{statistics.median(found):.2f} ({found[0]:.2f}–{found[-1]:.2f})"
    print(f"| {name} | {ours:.3g} | {theirs:.3g} | {spread} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("other", type=Path)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    checkouts, rounds = (ROOT, arguments.other.resolve()), range(arguments.rounds)
    players = [started(checkout, "--serve") for checkout in checkouts]
    names, _ = (player.stdout.readline().strip().split("\t") for player in players)

    def rate(player: Any, name: str) -> float:
        print(name, file=player.stdin, flush=True)
        return float(player.stdout.readline()) / 1e6

    def seconds(checkout: Path, name: str) -> float:
        return float(started(checkout, "--first", name).communicate()[0])

    def is_wanted(name: str) -> bool:
        return not arguments.words or any(word in name for word in arguments.words)

    print("| work | M agent-steps a second | the other's | ratio |\n|---|---|---|---|")
    for name in filter(is_wanted, names):
        row(name, [[rate(player, name) for player in players] for _ in rounds], operator.truediv)
    for player in players:
        player.communicate()
    print("\n| work | seconds | the other's | difference |\n|---|---|---|---|")
    for name in FIRST_CALLS:
        if is_wanted(label := f"first call: {name}"):
            row(label, [[seconds(one, name) for one in checkouts] for _ in rounds], operator.sub)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--serve"]:
            serve()
        case ["--first", name]:
            first_call(name)
        case _:
            main()
