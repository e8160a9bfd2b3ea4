"""What environments and shocks cost: `python -m benchmarks.environments [ROUNDS]`.

Times are CPU times on one thread, and the two sides of each ratio take turns.
"""

import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import torchnorms as tn

NETWORKS = [], ["network.name=small_world"], ["network.name=scale_free"]
SHOCKS = [{"step": 150, "game.hunt": 5}, {"step": 300, "game.attack_probability": 0.8}]
NORMS = np.random.default_rng(0).uniform(-2, 2, (1024, 4, 4))


def seconds(work: Callable[[], Any]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def apart(*more: str) -> None:
    for words in NETWORKS:
        tn.evolve("settlement", "threads=1", "evolution.runs=4", *words, *more)


def together(*more: str) -> None:
    tn.evolve("networks", "threads=1", "evolution.runs=4", *more)


def live(norms: int, seeds: int, shocks: Any = None) -> Callable[[], Any]:
    game = tn.Settlement()
    return lambda: tn.simulate(game, NORMS[:norms], range(seeds), shocks=shocks, threads=1)


def main() -> None:
    together("evolution.budget=600")  # compiles
    pairs: dict[str, tuple[Callable[[], Any], Callable[[], Any]]] = {
        "a search over three networks, against three searches": (together, apart),
        "1,024 norms with two shocks, against none": (live(1024, 8, SHOCKS), live(1024, 8)),
        "one norm on 200 seeds, likewise": (live(1, 200, SHOCKS), live(1, 200)),
    }
    for work in live(1024, 1), live(1, 200):  # these compile too
        work()
    for name, (ours, plain) in pairs.items():
        ratios = [seconds(plain) / seconds(ours) for _ in range(int((sys.argv[1:] or [3])[0]))]
        print(f"{name}: {statistics.median(ratios):.2f} of the rate", flush=True)


if __name__ == "__main__":
    main()
