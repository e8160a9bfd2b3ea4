"""Whole `sweep evaluate` commands, as shares of the fused kernel's rate. From the project's root:

    python -m benchmarks.sweeps [grid] [sobol] [--rounds N]

A command's time is the CPU time of its process on one thread, from Python's start to its exit.
Its work is the lifetimes of the norm and of no norm. The kernel plays 1,024 variants of that norm
in one setting, just before and just after each command.
"""

import argparse
import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from torchnorms.benchmark.cases import NORMS, STEPS, Case

KERNEL = Case("", "settlement", seeds=16)
GRID = {
    "game.waste_max": {"from": 0, "to": 6, "count": 32},
    "game.attack_probability": {"from": 0, "to": 1, "count": 32},
}
SOBOL = {
    "design": {"name": "sobol", "samples": 1024},
    "game.waste_max": {"from": 0, "to": 6},
    "game.attack_probability": {"from": 0, "to": 1},
    "game.forage": {"from": 2, "to": 4},
    "game.hunt": {"from": 4, "to": 8},
    "game.hunting_party": {"from": 3, "to": 7, "whole": True},
    "learning.rate": {"from": 0.02, "to": 0.5, "log": True},
}
SWEEPS = {"grid": (GRID, 32), "sobol": (SOBOL, 4)}  # with their replicates


def kernel_rate() -> float:
    began = time.process_time()
    return KERNEL.play().agent_steps / (time.process_time() - began)


def config_of(name: str) -> dict[str, object]:
    section, replicates = SWEEPS[name]
    config = {"game": "settlement", "norm": NORMS["settlement"], "threads": 1, "sweep": section}
    return config | {"evaluation": {"replicates": replicates}}


def command(name: str) -> tuple[int, float, float]:
    """Its settings, its CPU seconds and its seconds on the clock."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sweep.yaml").write_text(json.dumps(config_of(name)))
        words = "sweep", "evaluate", f"{folder}/sweep.yaml", f"output={folder}/out"
        before, began = _children_seconds(), time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "torchnorms", *words], check=True, stdout=subprocess.DEVNULL
        )
        seconds = _children_seconds() - before, time.perf_counter() - began
        return len(Path(folder, "out/results.csv").read_text().splitlines()) - 1, *seconds


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="|".join(SWEEPS))
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    KERNEL.play(1)
    print("| sweep | settings | CPU s | clock s | kernel, M agent-steps a second | share of it |")
    print("|---|---|---|---|---|---|")
    for name in arguments.names or SWEEPS:
        rounds = []
        for _ in range(arguments.rounds):
            before, (settings, seconds, clock), after = kernel_rate(), command(name), kernel_rate()
            work = settings * 2 * SWEEPS[name][1] * STEPS * KERNEL.topology.cells
            kernel = (before + after) / 2
            rounds.append((seconds, clock, kernel / 1e6, work / seconds / kernel))
        columns = list(zip(*rounds, strict=True))
        seconds, clock, kernel, share = map(statistics.median, columns)
        shares = f"{share:.2f} ({min(columns[3]):.2f} to {max(columns[3]):.2f})"
        print(f"| {name} | {settings:,} | {seconds:.1f} | {clock:.1f} | {kernel:.0f} | {shares} |")


if __name__ == "__main__":
    main()
