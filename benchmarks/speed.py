"""The CPU's rates and the peers', as ratios within one run. From the project's root, on Linux:

    python -m benchmarks.speed [rates] [peers] [train] [jobs] [--rounds N]

A round measures everything once, one thing after another, and a ratio is the median over rounds,
so a machine whose speed drifts treats both of its sides alike. Run it on an idle machine.
`rates` and `peers` need g++, to build benchmarks/yardstick.
"""

import argparse
import math
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from benchmarks import programs
from torchnorms import simulate
from torchnorms.benchmark import hardware
from torchnorms.benchmark.cases import GAMES, NORMS, Case
from torchnorms.benchmark.report import millions
from torchnorms.benchmark.timing import rate
from torchnorms.engines.resources import usable_threads
from torchnorms.model.rivals import Rivals

Samples = dict[str, list[float]]

THREE = Case("", "settlement", seeds=4)
# The other 13 rules are small, so that the groups live as they do under the three.
SIXTEEN = np.where(
    THREE.matrices, THREE.matrices, np.random.default_rng(1).uniform(-0.3, 0.3, (1024, 4, 4))
)
WORK = {
    "three rules": (THREE,),
    "three rules, two threads": (replace(THREE, threads=2),),
    "16 rules": (THREE, 500, SIXTEEN),
    "16 rules, two threads": (replace(THREE, threads=2), 500, SIXTEEN),
    "living pasture": (replace(THREE, game="pasture"),),
    "one norm": (replace(THREE, norms=1, seeds=1000),),
    "tensor engine": (replace(THREE, engine="tensor", seeds=1),),
    "100×100": (replace(THREE, norms=64, seeds=1, side=100),),
    "32×32": (replace(THREE, norms=64, side=32),),
    "10×10": (replace(THREE, norms=64, seeds=32),),
    "5,000 steps": (replace(THREE, norms=64), 5000),
}
RIVALS = {"free riders": Rivals(), "a rival with three rules": Rivals([NORMS["settlement"]])}
RATIOS = [  # of rates: this, to that
    ("three rules", "vectorised C++"),
    ("16 rules", "vectorised C++"),
    ("three rules, two threads", "three rules"),
    ("16 rules, two threads", "16 rules"),
    ("vectorised C++, two at once", "vectorised C++"),  # what two cores give at best
    ("living pasture", "three rules"),
    *((name, "three rules") for name in RIVALS),
    ("one norm", "scalar C++"),
    ("tensor engine", "scalar C++"),
    ("100×100", "10×10"),
    ("32×32", "10×10"),
    ("5,000 steps", "10×10"),
]


def rates(rounds: int) -> bool:
    assert replace(THREE, game="pasture").play().payoff.min() > 1, "a pasture has died"
    measures: dict[str, Callable[[], float]] = {
        "vectorised C++": lambda: programs.yardstick().rate,
        "vectorised C++, two at once": _two_yardsticks,
        "scalar C++": lambda: programs.yardstick(lanes=1).rate,
    }
    for name, arguments in WORK.items():
        arguments[0].play(10)  # enough work to get the layout that is timed
        measures[name] = lambda arguments=arguments: rate(*arguments)
    for name, rivals in RIVALS.items():
        measures[name] = lambda rivals=rivals: _rate_among(rivals)
        measures[name]()
    found: Samples = {name: [] for name in measures}
    for _ in range(rounds):
        for name, measure in measures.items():
            found[name].append(measure())
    table(["work", "M agent-steps a second"], [[n, summary(found[n], millions)] for n in found])
    rows = []
    for this, that in RATIOS:
        ratios = [a / b for a, b in zip(found[this], found[that], strict=True)]
        rows.append([this, that, summary(ratios)])
    table(["work", "against", "ratio"], rows)
    return True


def _rate_among(rivals: Rivals) -> float:
    began = time.perf_counter()
    lives = simulate(GAMES["settlement"], THREE.matrices, range(4), rivals=rivals, threads=1)
    return lives.agent_steps / (time.perf_counter() - began)


def _two_yardsticks() -> float:
    with ThreadPoolExecutor(2) as pool:
        return sum(pool.map(lambda _: programs.yardstick(seconds=2).rate, range(2)))


def peers(rounds: int) -> bool:
    """Whether every peer's mean payoff is ours, within four standard errors."""
    ours = simulate(GAMES["settlement"], NORMS["settlement"], range(1000)).payoff
    runners: dict[str, Callable[[int], programs.Timed]] = {}
    if find_spec("mesa"):
        runners["Mesa"] = lambda number: programs.peer("mesa", 8 * number, 8)
    if find_spec("jax"):
        runners["JAX, 64 norms"] = lambda number: programs.peer("jax", 8 * number, 8, 64)
    # The yardstick always begins from the same seed, so its lifetimes count once.
    runners["scalar C++"] = lambda number: programs.yardstick(lanes=1, counted=number == 0)
    runners["vectorised C++"] = lambda number: programs.yardstick(counted=number == 0)
    THREE.play(1)
    found: dict[str, list[programs.Timed]] = {name: [] for name in runners}
    fused = []
    for number in range(rounds):
        fused.append(rate(THREE))
        for name, runner in runners.items():
            found[name].append(runner(number))
    rows = [["torchnorms", summary(fused, millions), "", f"{ours.mean():.3f}", "1000", ""]]
    for name, runs in found.items():
        count = sum(run.lifetimes for run in runs)
        payoff = sum(run.payoff * run.lifetimes for run in runs) / count
        agrees = abs(payoff - ours.mean()) < 4 * ours.std() * math.sqrt(1 / count + 1 / 1000)
        speeds = [run.rate for run in runs]
        lead = statistics.median(a / b for a, b in zip(fused, speeds, strict=True))
        cells = [f"{lead:,.1f} ×", f"{payoff:.3f}", str(count), "yes" if agrees else "NO"]
        rows.append([name, summary(speeds, millions), *cells])
    table(["program", "M agent-steps a second", "our lead", "payoff", "lifetimes", "agrees"], rows)
    print("Mesa and JAX are measured where they are installed.\n")
    return not any(row[-1] == "NO" for row in rows)


def train(rounds: int) -> bool:
    """The default job, less its compiling. The kernel's rate is taken before and after each."""
    THREE.play(1)
    rows = []
    for threads in sorted({1, usable_threads()}):
        kernel, seconds, shares = replace(THREE, threads=threads, seeds=4 * threads), [], []
        for _ in range(rounds):
            before, began = rate(kernel), time.perf_counter()
            job = programs.job("train", "settlement", f"threads={threads}")
            seconds.append(time.perf_counter() - began)
            best = (before + rate(kernel)) / 2
            shares.append(job["search_agent_steps"] / job["search_seconds"] / best)
        rows.append([str(threads), summary(seconds), summary(shares)])
    table(["threads", "seconds", "share of the kernel's rate"], rows)
    return True


def jobs(_: int) -> bool:
    """Whole jobs, once, each in a process of its own, on all threads."""
    rows = []
    for game in GAMES:
        job = programs.job("train", game)
        rows.append([f"`train {game}`, compiling, s", job["compile_seconds"]])
        rows.append([f"`train {game}`, peak GB", job["peak_bytes"] / 1e9])
    world = programs.job("world")
    rows.append(["one world of 1000×1000 for 200 steps, s", world["seconds"]])
    rows.append(["its peak GB", world["peak_bytes"] / 1e9])
    table(["job", "measured"], [[name, summary([found])] for name, found in rows])
    return True


def summary(samples: list[float], shown: Callable[[float], str] = "{:.2f}".format) -> str:
    spread = f" ({shown(min(samples))}–{shown(max(samples))})" if len(samples) > 1 else ""
    return shown(statistics.median(samples)) + spread


def table(header: list[str], rows: list[list[str]]) -> None:
    for row in header, ["---"] * len(header), *rows:
        print("|", " | ".join(row), "|")
    print(flush=True)


def main() -> int:
    parts = {part.__name__: part for part in (rates, peers, train, jobs)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help="of rates, peers, train and jobs (default: all)")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    if arguments.rounds < 1 or set(arguments.parts) - set(parts):
        parser.error("the parts are rates, peers, train and jobs, and there is at least one round")
    print(hardware.in_words(hardware.described()), end="\n\n")
    sound = [parts[name](arguments.rounds) for name in arguments.parts or parts]
    return 0 if all(sound) else 1


if __name__ == "__main__":
    sys.exit(main())
