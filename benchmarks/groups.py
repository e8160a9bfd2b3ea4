"""The rate of competing groups against the kernel's: python -m benchmarks.groups [key=value ...]"""

import sys
import time

import numpy as np

from torchnorms.config.resolve import load_config
from torchnorms.search.run_batch import RunBatch

GENERATIONS = 8
FULL = 1024  # norms under one seed


def rates(*keys: str) -> tuple[float, float]:
    """Lifetimes in a CPU second: of the search, and of the same norms under one seed, in turns."""
    config = load_config("settlement_4", "evolution.strategy=groups", "threads=1", *keys)
    evaluator = config.evaluator()
    run_batch = RunBatch(config.evolution, config.space(), evaluator, config.seed)
    run_batch.advance()
    found = []
    for generation in range(1 + GENERATIONS):
        norms = np.concatenate([run.memory["norms"] for run in run_batch.runs])
        full = np.resize(norms, (FULL, *norms.shape[1:]))
        began = time.process_time()
        run_batch.advance()
        between = time.process_time()
        evaluator.play(full, [generation], payoff_only=True)
        found.append([(between - began) / len(norms), (time.process_time() - between) / FULL])
    search, kernel = 1 / np.median(found[1:], axis=0)  # the first compiles
    return search, kernel


if __name__ == "__main__":
    print("| runs | the search | the kernel | ratio |\n|---|---|---|---|")
    for runs in 8, 32:
        search, kernel = rates(f"evolution.runs={runs}", *sys.argv[1:])
        print(f"| {runs} | {search:,.0f} | {kernel:,.0f} | {search / kernel:.2f} |", flush=True)
