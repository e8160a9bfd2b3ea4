"""What the complexity penalty does to payoff and rules, and a gallery of the evolved norms."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes

from torchnorms.model.norm import Norm, stacked
from torchnorms.paper.figures import drawing
from torchnorms.paper.figures.drawing import LEVELS, PAYOFF, FigureWithData
from torchnorms.paper.studies.plan import PENALTIES
from torchnorms.paper.table import ROLES, Row, Rows, Tables, norm_of, norm_text
from torchnorms.plotting.figures import draw_heat_map

_SHOWN = {0.2: 4, 0.05: 2, 0.0: 1}  # the gallery's groups at each λ


def complexity(tables: Tables) -> FigureWithData:
    runs = tables["complexity"]
    means = drawing.means(runs, ("environment", "complexity_penalty"), "payoff", "rules")
    figure, panels = drawing.panels(runs, PAYOFF, sharex="row", sharey="row")
    for environment, axes in panels:
        for penalty, colour in zip(PENALTIES, LEVELS, strict=True):
            own = runs.where(environment=environment, complexity_penalty=penalty)
            rules = own.column("rules") + 0.6 * drawing.scattered(len(own))
            axes.scatter(rules, own.column("payoff"), 8, colour, alpha=0.4, linewidths=0)
            mean = means.where(environment=environment, complexity_penalty=penalty)
            axes.errorbar(
                mean.column("rules"),
                mean.column("payoff"),
                xerr=drawing.reach(mean, "rules"),
                yerr=drawing.reach(mean, "payoff"),
                fmt="o",
                color=colour,
                markeredgecolor="k",
                label=f"λ = {penalty:g}",
            )
        axes.set_xlabel("rules")
        axes.locator_params(axis="x", integer=True, nbins=5)
    drawing.finish(figure, "Small dots: runs. Large: their mean and its 95% interval.", runs)
    data = Rows({"mark": "mean", **row} for row in means)
    data += [{"mark": "run", **{k: v for k, v in row.items() if k != "norm"}} for row in runs]
    return FigureWithData(figure, data)


def grouped(runs: Rows) -> Rows:
    """Runs with the same rules and signs, the largest group first, with their median amounts."""
    rows = Rows()
    for (environment, penalty), own in runs.groups("environment", "complexity_penalty").items():
        groups: dict[str, Rows] = defaultdict(Rows)
        for run in own:
            groups[norm_of(run).pattern].append(run)
        found = Rows()
        for pattern, group in groups.items():
            norms = [norm_of(run) for run in group]
            median = Norm.from_array(norms[0].roles, np.median(stacked(norms), axis=0))
            found.append(
                {"environment": environment, "complexity_penalty": penalty, "rules": pattern}
                | {"runs": len(group), "of": len(own), "payoff": group.column("payoff").mean()}
                | {"norm": norm_text(median)}
            )
        rows += sorted(found, key=lambda row: (-row["runs"], -row["payoff"]))
    return rows


def gallery(tables: Tables, game: str) -> FigureWithData:
    environments = drawing.environments(tables["complexity"], game)
    runs = tables["complexity"].where(environment=environments.__contains__)
    data = grouped(runs)
    slots = [(penalty, rank) for penalty, count in _SHOWN.items() for rank in range(count)]
    figure, axes = drawing.grid((11, 0.6 + 1.85 * len(environments)), len(environments), len(slots))
    for environment, line in zip(environments, axes, strict=True):
        for (penalty, rank), one in zip(slots, line, strict=True):
            groups = data.where(environment=environment, complexity_penalty=penalty)
            if rank < len(groups):
                _matrix(one, groups[rank])
            else:
                one.set_axis_off()
        line[0].set_ylabel(drawing.title(environment), rotation=0, ha="right", va="center")
    key = ", ".join(f"{role[0].upper()} {role}" for role in ROLES[game])
    note = (
        "The largest groups of runs with the same rules, with their median amounts and mean R. "
        f"A row encourages (blue) or discourages (red) a column. {key}."
    )
    drawing.finish(figure, note, runs)
    return FigureWithData(figure, data)


def _matrix(axes: Axes, group: Row) -> None:
    norm = norm_of(group)
    initials = [role[0].upper() for role in norm.roles]
    draw_heat_map(axes, norm, _shade, initials, written=_amount, font_size=6.5, border=1)
    axes.tick_params(length=0, labelsize=7)
    words = "λ = {complexity_penalty:g}\n{runs} of {of}, R = {payoff:.2f}"
    axes.set_title(words.format(**group), size=8)


def _shade(amounts: np.ndarray) -> np.ndarray:
    """One scale for all panels."""
    return np.sign(amounts) * (0.2 + np.abs(amounts) / 12)


def _amount(amount: float) -> str:
    if abs(amount) < 0.005:
        return "≈0"  # its colour gives the sign
    return f"{amount:+.{1 if abs(amount) >= 0.1 else 2}f}".replace("-", "−")
