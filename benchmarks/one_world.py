"""One norm, on many seeds and in one large world, against plain C++. From the project's root:

    python -m benchmarks.one_world [--rounds N]

A round measures everything once, and a ratio is the median over rounds. Run it on an idle machine.
It needs g++, and fails if the C++ program's mean payoff is not ours.
"""

import argparse
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import torchnorms as tn
from benchmarks import programs
from benchmarks.speed import summary, table
from examples.public_goods import PublicGoods
from torchnorms.benchmark import hardware
from torchnorms.benchmark.cases import NORMS
from torchnorms.benchmark.report import millions

STEPS = 500
SIZES = (10, 200), (300, 1)  # the grid's side, and the seeds
MODELS = {  # the game, its norm, the learning and the neighbourhood
    "settlement": (tn.Settlement(), NORMS["settlement"], tn.Learning(steps=STEPS), "moore"),
    "goods": (PublicGoods(4.5), None, tn.Fermi(steps=STEPS), "von_neumann"),
}


def played(name: str, grid: tn.Torus, seeds: int, threads: int) -> tuple[float, tn.Lifetimes]:
    (game, norm, learning, _), began = MODELS[name], time.perf_counter()
    options = {"learning": learning, "topology": grid, "threads": threads}
    lives = tn.simulate(game, [norm], range(seeds), **options)
    return lives.agent_steps / (time.perf_counter() - began), lives


def row(peer: Path, name: str, side: int, seeds: int, rounds: int) -> list[str]:
    grid = tn.Torus(side, side, MODELS[name][3])
    payoff = played(name, grid, max(seeds, 8), 0)[1].payoff
    ours, leads, gains = [], [], []
    for _ in range(rounds):
        theirs = programs.answer([peer, name, side, STEPS, 0, seeds])
        ours.append(played(name, grid, seeds, 1)[0])
        leads.append(ours[-1] / theirs["agent_steps_per_second"])
        gains.append(played(name, grid, seeds, 2)[0] / ours[-1])
    error = payoff.std() * math.sqrt(1 / seeds + 1 / payoff.numel())
    agrees = abs(theirs["payoff"] - payoff.mean()) < 4 * error
    cells = [summary(ours, millions), summary(leads), summary(gains), "yes" if agrees else "NO"]
    return [f"{name}, {seeds} of {side}×{side}", *cells]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    if rounds < 1:
        parser.error("there is at least one round")
    print(hardware.in_words(hardware.described()), end="\n\n")
    with tempfile.TemporaryDirectory() as folder:
        peer, source = Path(folder, "one_world"), programs.ROOT / "benchmarks/peers/one_world.cpp"
        subprocess.run(["g++", "-O3", "-march=native", source, "-o", peer], check=True)
        rows = [row(peer, name, *size, rounds) for name in MODELS for size in SIZES]
    table(["work", "M agent-steps a second", "against C++", "on two threads", "agrees"], rows)
    return any(row[-1] == "NO" for row in rows)


if __name__ == "__main__":
    sys.exit(main())
