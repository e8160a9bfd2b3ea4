"""Brings the tables and the first picture of free_riders.md up to date.

    torchnorms sweep train docs/rivals/evolve.yaml output=runs/rivals
    python docs/rivals_page.py runs/rivals

It plays the norms of reproduction/data/runs.csv alone and among free riders, and takes the norms
that evolved among free riders from the sweep. Without a folder it plays nothing, and uses
rivals/norms.csv as it is.
"""

import argparse
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import torchnorms as tn
from torchnorms.paper.outputs import markdown
from torchnorms.paper.studies.plan import ALIVE, PAYING
from torchnorms.paper.table import Row, Rows, norm_of, norm_text
from torchnorms.plotting.style import MUTED, NORM_COLOURS, new_figure

PAGE = Path(__file__).with_name("free_riders.md")
DATA = PAGE.with_name("rivals") / "norms.csv"
PAPER_RUNS = PAGE.with_name("reproduction") / "data" / "runs.csv"
ENVIRONMENTS = [f"{game}_{number}" for game, numbers in PAYING.items() for number in numbers]
SEARCHES = {"norm": "paper", "archive": "archive"}  # by their approach in runs.csv
SEEDS = range(32)
KEPT = 0.9  # of its payoff, by a norm that is said to withstand free riders


def read(path: Path) -> Rows:
    return Rows.from_csv(path.read_text("utf-8").splitlines())


def measured(sweep: tn.Sweep) -> Iterator[Row]:
    paper = read(PAPER_RUNS).where(payoff=lambda payoff: payoff > ALIVE)
    for name, (_, result) in zip(ENVIRONMENTS, sweep.results, strict=True):
        config = result.config
        rows = paper.where(environment=name, approach=lambda one: one in SEARCHES)
        norms = list(map(norm_of, rows))
        options = {"learning": config.learning, "sanctioning": tn.Sanctioning(order="rows")}
        alone, among = (
            tn.simulate(config.game, norms, SEEDS, rivals=rivals, payoff_only=True, **options)
            for rivals in (None, config.rivals)
        )
        for number, (row, norm) in enumerate(zip(rows, norms, strict=True)):
            search = SEARCHES[row["approach"]]
            yield {"environment": name, "search": search, "norm": norm_text(norm)} | {
                "payoff_alone": alone.payoff[number].mean().item(),
                "payoff": among.payoff[number].mean().item(),
                "free_riders": among.norm_shares[number, :, 1].mean().item(),
            }
        for run in result.runs:
            yield {
                "environment": name,
                "search": "among_free_riders",
                "norm": norm_text(run.norm),
            } | {
                "payoff": run.payoff.mean,
                "free_riders": run.norm_shares[1].mean,
                "best": int(run is result.best),
            }


def spread(payoffs: np.ndarray) -> str:
    return f"{payoffs.mean():.2f} ({payoffs.min():.2f} to {payoffs.max():.2f})"


def withstanding(norms: Rows) -> Iterator[Row]:
    for (name,), own in norms.where(search="paper").groups("environment").items():
        alone, among = own.column("payoff_alone"), own.column("payoff")
        kept = among >= KEPT * alone
        gives = np.array([(norm_of(row).matrix > 0).any() for row in own])
        yield {
            "environment": name.replace("_", " "),
            "payoff alone": f"{alone.mean():.2f}",
            "among free riders": spread(among),
            "free riders at the end": f"{own.column('free_riders').mean():.0%}",
            "withstand them: norms with a reward": f"{kept[gives].sum()} of {gives.sum()}",
            "norms that only punish": f"{kept[~gives].sum()} of {(~gives).sum()}",
        }


def evolved(norms: Rows) -> Iterator[Row]:
    for (name,), own in norms.where(search="among_free_riders").groups("environment").items():
        (best,) = own.where(best=1)
        yield {
            "environment": name.replace("_", " "),
            "evolved without them": spread(
                norms.where(environment=name, search="archive").column("payoff")
            ),
            "evolved among them": ", ".join(f"{payoff:.2f}" for payoff in own.column("payoff")),
            "free riders at the end": ", ".join(f"{s:.0%}" for s in own.column("free_riders")),
            "the fittest norm": f"`{norm_of(best).in_short()}`",
        }


def updated(page: str, norms: Rows) -> str:
    for rows in withstanding(norms), evolved(norms):
        text = markdown(list(rows))
        page, found = re.subn(re.escape(text.partition("\n")[0]) + r"\n(\|.*\n)+", text, page)
        assert found == 1, f"{PAGE.name} has lost a table"
    return page


def draw(norms: Rows) -> None:
    figure, axes = new_figure(9.5, 3.8)
    kinds = [
        ("the paper's search, everyone enforces", "paper", "payoff_alone", MUTED),
        ("the same norms among free riders", "paper", "payoff", NORM_COLOURS[1]),
        ("norms evolved among free riders", "among_free_riders", "payoff", NORM_COLOURS[0]),
    ]
    for shift, (words, how, column, colour) in zip((-0.27, 0, 0.27), kinds, strict=True):
        for place, name in enumerate(ENVIRONMENTS):
            payoffs = norms.where(environment=name, search=how).column(column)
            across = place + shift + np.linspace(-0.1, 0.1, len(payoffs) + 2)[1:-1]
            dots = {"s": 16, "color": colour, "alpha": 0.75, "linewidths": 0}
            axes.scatter(across, payoffs, label=None if place else words, **dots)
    for border in range(1, len(ENVIRONMENTS)):
        axes.axvline(border - 0.5, color="#E5E5E5", linewidth=0.8)
    names = [name.replace("_", " ") for name in ENVIRONMENTS]
    axes.set_xticks(range(len(names)), names, size=9)
    axes.set(ylabel="payoff of each norm", xlim=(-0.5, len(names) - 0.5))
    figure.legend(loc="outside upper center", ncols=3, frameon=False, markerscale=1.8)
    figure.savefig(DATA.with_name("environments.png"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", help="the sweep of docs/rivals/evolve.yaml")
    if folder := parser.parse_args().folder:
        DATA.write_text(Rows(measured(tn.load(folder))).to_csv(), "utf-8")
    draw(read(DATA))
    PAGE.write_text(updated(PAGE.read_text("utf-8"), read(DATA)), "utf-8")
