"""The tables of docs/search.md. Run it from the checkout's root: python -m benchmarks.search -h"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.stats import mannwhitneyu

from benchmarks.search_arms import PARTS, Arm, measured
from torchnorms.model.statistics import Estimate

ENVIRONMENTS = [f"{game}_{n}" for game in ("settlement", "pasture") for n in range(1, 6)]
ALIVE = 1.0  # a pasture run succeeds if its fresh payoff is above this


def interval(values: np.ndarray) -> str:
    estimate = Estimate.of(values)
    half = f" ± {estimate.ci95[1] - estimate.mean:.2f}" if estimate.ci95 else ""
    return f"{estimate.mean:.2f}{half}"


def rank_sum(first: Arm, second: Arm) -> str:
    """The two-sided p-value of a difference in fitness."""
    fitness = first.fitness.round(6), second.fitness.round(6)
    return f"{mannwhitneyu(*fitness).pvalue:.1g}" if np.ptp(np.concatenate(fitness)) else "1"


def cells(environment: str, arm: Arm) -> list[str]:
    runs, alive = len(arm.payoff), np.count_nonzero(arm.payoff > ALIVE)
    counted = f"{runs} ({alive} succeed)" if environment.startswith("pasture") else str(runs)
    return [counted, interval(arm.payoff), f"{arm.rules.mean():.2f}", interval(arm.fitness)]


def table(options: argparse.Namespace, environment: str, keys: list[str]) -> Iterator[list[str]]:
    """Each strategy, the later ones tested against the first."""
    first = None
    for name in options.strategies:
        arm = measured(options.output, environment, [f"evolution.strategy={name}", *keys])
        yield [name, *cells(environment, arm), rank_sum(first, arm) if first else ""]
        first = first or arm


def parts(options: argparse.Namespace, environment: str, keys: list[str]) -> Iterator[list[str]]:
    """The archive strategy, then without each of its parts, tested against the whole."""
    whole = measured(options.output, environment, keys)
    yield ["archive", *cells(environment, whole), ""]
    for part in options.without:
        arm = measured(options.output, environment, keys, part)
        yield [f"without {part}", *cells(environment, arm), rank_sum(whole, arm)]


def cost(options: argparse.Namespace, environment: str, keys: list[str]) -> Iterator[list[str]]:
    """The share of the wall time that is spent outside lifetimes."""
    arm = measured(options.output, environment, keys)
    yield [str(len(arm.payoff)), f"{arm.search_share:.1%}"]


COLUMNS = ["strategy", "runs", "payoff", "rules", "fitness", "p"]
TABLES = {
    "table": (table, COLUMNS),
    "parts": (parts, COLUMNS),
    "cost": (cost, ["runs", "searching"]),
}


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("words", nargs="*", help="configs (default: the paper's ten) and key=value")
    parser.add_argument("--strategies", nargs="+", default=["paper", "archive"])
    parser.add_argument("--without", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument(
        "--output", type=Path, default="runs/search", help="an arm that is there is not run again"
    )
    options = parser.parse_intermixed_args(argv)
    keys = ["seed=2027", "evolution.runs=30", "evaluation.replicates=256"]
    keys += [word for word in options.words if "=" in word]
    rows, columns = TABLES[options.table]
    print("| environment |", " | ".join(columns), "|\n|---|" + "---|" * len(columns))
    for environment in [word for word in options.words if "=" not in word] or ENVIRONMENTS:
        for row in rows(options, environment, keys):
            print("|", " | ".join([environment.replace("_", " "), *row]), "|", flush=True)


if __name__ == "__main__":
    main()
