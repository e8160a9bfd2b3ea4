"""Jobs that advance together, as a share of the fused kernel's rate at 1,024 norms.

    python -m benchmarks.together [--rounds N] [key=value...]

It times the whole of a `sweep train` of 16 settlement settings whose runs have seeds of their own,
in a process of its own, from Python's start. The work is the searches' lifetimes and those that
score their answers, fronts and baselines. Times are CPU times on one thread.
"""

import argparse
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import torchnorms as tn
from torchnorms.benchmark.cases import Case

KERNEL = Case("", "settlement", seeds=8)
SWEEP = [
    *("sweep", "train", "settlement", "evolution.shared_seeds=false", "threads=1"),
    *("game.waste_max=0,2,4,6", "game.attack_probability=0,0.25,0.5,1"),
]


def kernel_rate() -> float:
    began = time.process_time()
    return KERNEL.play().agent_steps / (time.process_time() - began)


def sweep_rate(words: list[str]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began = _children_seconds()
        command = [sys.executable, "-m", "torchnorms", *SWEEP, *words, f"output={folder}/sweep"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        seconds = _children_seconds() - began
        results = map(tn.load, Path(folder).glob("sweep/settings/*"))
        return sum(map(_agent_steps, results)) / seconds


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _agent_steps(result: Any) -> int:
    """Without the lifetimes that pick the best run."""
    scored = 1 + sum(len({str(one.norm) for one in (run, *run.front)}) for run in result.runs)
    lifetimes = sum(run.lifetimes for run in result.runs) + scored * result.baseline.payoff.n
    return lifetimes * result.config.learning.steps * result.config.topology.cells


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("words", metavar="key=value", nargs="*", help="changes to the sweep")
    parser.add_argument("--rounds", type=int, default=1)
    arguments = parser.parse_args()
    KERNEL.play(1)
    shares = []
    for _ in range(max(1, arguments.rounds)):
        before, rate, after = kernel_rate(), sweep_rate(arguments.words), kernel_rate()
        shares.append(2 * rate / (before + after))
        print(f"sweep {rate / 1e6:.0f}, kernel {before / 1e6:.0f} and {after / 1e6:.0f} M a second")
    print(f"share of the kernel's rate: {statistics.median(shares):.2f}")


if __name__ == "__main__":
    main()
