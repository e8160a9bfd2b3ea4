"""Invasions in words, as tidy rows and as figures."""

import functools
from collections.abc import Sequence
from typing import Any

from torchnorms.config.environments import shock_steps
from torchnorms.engines.results.tables import check_table, data_frame
from torchnorms.experiment.invasion.results import Invasion, InvasionMatrix
from torchnorms.experiment.measures.table import estimate_cells
from torchnorms.experiment.printout import table
from torchnorms.files.tables import Row
from torchnorms.model.statistics import percentage
from torchnorms.plotting import invasions as drawing
from torchnorms.plotting.panels import Panel, chosen, figure_of
from torchnorms.plotting.style import Figure

TABLES = ("invasions", "history", "lifetimes")
_FATES = {"fixed": "fixed", "still_there": "still there", "died_out": "died out"}
_MARKS = {"spreads": "+", "shrinks": "-", "undecided": "?", "neutral": ""}
_VERDICTS = {
    "spreads": "The newcomer spreads",
    "shrinks": "The newcomer shrinks",
    "undecided": "These lifetimes cannot tell the newcomer from a neutral one",
}


def rows_of(found: Invasion | InvasionMatrix, name: str) -> list[Row]:
    rows = {"invasions": _summary_rows, "history": _history_rows, "lifetimes": _lifetime_rows}[name]
    return [
        {"resident": one.names[0], "newcomer": one.names[1]} | row
        for one in ([found] if isinstance(found, Invasion) else found.invasions)
        for row in rows(one)
    ]


def frame(found: Invasion | InvasionMatrix, name: str) -> Any:
    check_table(name, TABLES)
    return data_frame(rows_of(found, name))


def _summary_rows(invasion: Invasion) -> list[Row]:
    row: Row = {"verdict": invasion.verdict, "n": len(invasion.seeds)}
    row |= {"starting_share": invasion.starting_share, "expected_share": invasion.expected_share}
    for name in "share", "advantage", *_FATES, "payoff", "payoff_change":
        row |= estimate_cells(name, getattr(invasion, name))
    for name in "share", *_FATES, "payoff":
        row |= estimate_cells(f"neutral_{name}", getattr(invasion.neutral, name))
    return [row]


def _history_rows(invasion: Invasion) -> list[Row]:
    rows: list[Row] = [{"step": step} for step in invasion.steps]
    for prefix, outcome in ("", invasion), ("neutral_", invasion.neutral):
        for name, curve in ("share", outcome.share_by_step), ("payoff", outcome.payoff_by_step):
            for row, estimate in zip(rows, curve, strict=True):
                row |= estimate_cells(prefix + name, estimate)
    return rows


def _lifetime_rows(invasion: Invasion) -> list[Row]:
    neutral = invasion.neutral
    columns: Row = {"replicate": range(len(invasion.seeds)), "seed": invasion.seeds}
    columns |= {"share": invasion.shares, "payoff": invasion.payoffs}
    columns |= {"neutral_share": neutral.shares, "neutral_payoff": neutral.payoffs}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _setting(invasion: Invasion) -> str:
    steps, rivals = invasion.settings["learning"]["steps"], invasion.settings["rivals"]
    placed = {"scattered": "scattered", "cluster": "in a cluster"}.get(str(rivals["placement"]))
    return (
        f"A newcomer starts with {percentage(invasion.starting_share)} of the agents, "
        f"{placed or 'on a map'}.\n{len(invasion.seeds):,} lifetimes of {steps:,} steps, with "
        f"{steps // rivals['interval']:,} exchanges of norms."
    )


def summary(found: Invasion | InvasionMatrix) -> str:
    return _invasion_summary(found) if isinstance(found, Invasion) else _matrix_summary(found)


def _invasion_summary(invasion: Invasion) -> str:
    both = invasion, invasion.neutral
    rows = [
        [words, *(getattr(one, name).as_share() for one in both)]
        for name, words in ({"share": "final share"} | _FATES).items()
    ]
    rows += [["the group's payoff", *(one.payoff.in_short() for one in both)]]
    if invasion.payoff.survived is not None:
        rows += [["groups that survived", *(percentage(one.payoff.survived or 0) for one in both)]]
    expected = invasion.expected_share
    neutral = percentage(invasion.neutral.share.mean if expected is None else expected)
    verdict = "The newcomer is the resident's own norm."
    if invasion.verdict in _VERDICTS:
        verdict = (
            f"{_VERDICTS[invasion.verdict]}: it ends with {percentage(invasion.share.mean)} of the "
            f"agents, against a neutral {neutral}.\n"
            f"It changes the group's payoff by {invasion.payoff_change.in_short()}."
        )
    lines = [
        f"Resident: {invasion.resident.in_short()}",
        f"Newcomer: {invasion.newcomer.in_short()}",
        _setting(invasion),
        "",
        table(["with 95% intervals", "the newcomer", "a neutral one"], rows),
        "",
    ]
    return "\n".join([*lines, verdict, *_advice([invasion])])


def _advice(invasions: Sequence[Invasion]) -> list[str]:
    undecided = any(one.verdict == "undecided" for one in invasions)
    return ["More evaluation.replicates may decide what is undecided."] * undecided


def _grid(matrix: InvasionMatrix) -> list[list[Invasion]]:
    size = len(matrix.norms)
    return [matrix.invasions[start : start + size] for start in range(0, size**2, size)]


def _matrix_summary(matrix: InvasionMatrix) -> str:
    grid = _grid(matrix)
    key = [
        (n, name, row[n].payoff.in_short(), norm.in_short())
        for n, ((name, norm), row) in enumerate(zip(matrix.norms.items(), grid, strict=True))
    ]

    def lines(cells: list[list[str]]) -> list[str]:
        rows = [["", *(f"{n} " for n in range(len(grid)))]]
        rows += [[str(n), *row] for n, row in enumerate(cells)]
        width = 1 + max(len(cell) for row in rows for cell in row)
        return [(f"{n:<2}" + "".join(c.rjust(width) for c in row)).rstrip() for n, *row in rows]

    shares = [[f"{one.share.mean:.0%}{_MARKS[one.verdict]:1}" for one in row] for row in grid]
    return "\n".join(
        [
            table(["", "name", "payoff alone, 95%", "norm"], key),
            "",
            _setting(grid[0][0]),
            "",
            "The final share of each column's newcomer among each row's resident. Against a",
            "neutral one it spreads (+), shrinks (-) or is undecided (?), by its 95% interval:",
            *lines(shares),
            *_advice(matrix.invasions),
            "",
            "The group's payoff:",
            *lines([[f"{one.payoff.mean:.2f} " for one in row] for row in grid]),
        ]
    )


def _invasion_panels(invasion: Invasion) -> dict[str, Panel]:
    sides = {"the newcomer": invasion, "a neutral one": invasion.neutral}
    shares = {name: one.share_by_step for name, one in sides.items()}
    payoffs = {name: one.payoff_by_step for name, one in sides.items()}
    fates = {
        name: {words: getattr(one, fate) for fate, words in _FATES.items()}
        for name, one in sides.items()
    }
    times: dict[str, Any] = {"steps": invasion.steps, "shocks": shock_steps(invasion.settings)}
    start = invasion.starting_share
    draws = {
        "share": functools.partial(drawing.draw_shares, curves=shares, start=start, **times),
        "fates": functools.partial(drawing.draw_fates, fates=fates),
        "payoff": functools.partial(drawing.draw_payoffs, curves=payoffs, **times),
    }
    return {name: Panel(draw, 3.8, 3.2) for name, draw in draws.items()}


def _matrix_panels(matrix: InvasionMatrix) -> dict[str, Panel]:
    grid, names = _grid(matrix), list(matrix.norms)
    shares = [[one.share.mean for one in row] for row in grid]
    verdicts = [[one.verdict for one in row] for row in grid]
    payoffs = [[one.payoff.mean for one in row] for row in grid]
    return {
        "share": drawing.share_matrix(names, shares, verdicts, grid[0][0].starting_share),
        "payoff": drawing.payoff_matrix(names, payoffs),
    }


def figure(found: Invasion | InvasionMatrix, show: Any, ax: Any) -> Figure:
    panels = _invasion_panels(found) if isinstance(found, Invasion) else _matrix_panels(found)
    names = chosen(show, panels, list(panels) if ax is None else ["share"])
    return figure_of([[panels[name] for name in names]], ax, "choose one with show=")
