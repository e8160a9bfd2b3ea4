"""Lifetimes as tidy columns and as pictures."""

import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from torchnorms.base.errors import InputError, refusal, shown, unknown
from torchnorms.engines.results.lifetimes import Lifetimes
from torchnorms.plotting.histories import Histories, history_rows, holder_names, replicates_panel
from torchnorms.plotting.panels import chosen, distinct, figure_of
from torchnorms.plotting.style import Figure

Columns = dict[str, np.ndarray]
HISTORY_TABLES = {"history": None, "cell_history": "cell", "edge_history": "edge"}  # by unit


def data_frame(data: Any, columns: Sequence[str] | None = None) -> Any:
    try:
        import pandas
    except ImportError:
        raise InputError("to_pandas needs pandas: pip install pandas") from None
    return pandas.DataFrame(data, columns=columns)


def check_table(table: Any, allowed: Sequence[str]) -> None:
    if not isinstance(table, str) or table not in allowed:
        hint = "; `record` keeps histories" if table in list(HISTORY_TABLES) else ""
        raise refusal("table", unknown("table", table, allowed) + hint)


def histories_of(lives: Lifetimes) -> Histories:
    arrays = {name: values.numpy() for name, values in lives.history.items()}
    steps, cells = lives.recorded_steps.numpy(), lives.agent_payoff.shape[2]
    return Histories(arrays, steps, lives.roles, cells, lives.shock_steps, lives.clauses)


def history_tables(histories: Histories) -> list[str]:
    units = set(map(histories.unit, histories.arrays))
    return [table for table, unit in HISTORY_TABLES.items() if unit in units]


def _in_table(histories: Histories, table: str) -> tuple[dict[str, np.ndarray], tuple[int, ...]]:
    """Its histories, and the axes that its rows go through."""
    unit = HISTORY_TABLES[table]
    own = {name: array for name, array in histories.arrays.items() if histories.unit(name) == unit}
    return own, next(iter(own.values())).shape[: 4 if unit else 3]


def history_rows_in(histories: Histories, table: str) -> int:
    return math.prod(_in_table(histories, table)[1])


def history_columns(
    histories: Histories,
    table: str,
    by_norm: Mapping[str, Any],
    seeds: Sequence[int],
    rows: slice = slice(None),
) -> Columns:
    """A row for each norm, seed and step, and cell or edge. The columns `by_norm` name norms."""
    unit, (own, shape) = HISTORY_TABLES[table], _in_table(histories, table)
    places = np.unravel_index(np.arange(*rows.indices(math.prod(shape))), shape)
    norm, seed, step, *item = places
    columns = {name: np.asarray(values)[norm] for name, values in by_norm.items()}
    columns |= _seed_columns(seeds, seed) | {"step": histories.steps[step]}
    columns |= {unit: item[0]} if unit else {}
    for name, array in own.items():
        parts = histories.parts(name)
        for part, values in zip(parts, array[places].reshape(len(norm), len(parts)).T, strict=True):
            column = "_".join([name, *part])
            while column in columns:  # a game's own history may be called step
                column += "_"
            columns[column] = np.array(histories.roles)[values] if name == "roles" else values
    return columns


def _seed_columns(seeds: Sequence[int], replicate: np.ndarray) -> Columns:
    whole = np.array(seeds, np.int64 if max(seeds) < 2**63 else np.uint64)
    return {"replicate": replicate, "seed": whole[replicate]}


def lifetimes_frame(lives: Lifetimes, table: str) -> Any:
    histories, norms = histories_of(lives), np.arange(len(lives.payoff))
    check_table(table, ["lifetimes", *history_tables(histories)])
    if table != "lifetimes":
        return data_frame(history_columns(histories, table, {"norm": norms}, lives.seeds))
    norm, replicate = np.indices(lives.payoff.shape).reshape(2, -1)
    columns = {"norm": norm} | _seed_columns(lives.seeds, replicate)
    for name in "payoff", "life_payoff", "last_paid":
        columns[name] = getattr(lives, name).numpy().ravel()
    if lives._role_shares is not None:
        for number, role in enumerate(lives.roles):
            columns[f"share_{role}"] = lives._role_shares[..., number].numpy().ravel()
    if (holders := lives.norm_shares.shape[2]) > 1:
        kept = {"norm_shares": lives.norm_shares, "holder_payoff": lives._holder_payoff}
        for name, values in kept.items():
            for number, holder in enumerate(holder_names(holders) if values is not None else ()):
                columns[f"{name}_{holder}"] = np.asarray(values)[..., number].ravel()
    return data_frame(columns)


def lifetimes_figure(lives: Lifetimes, show: Any, ax: Any, norms: Any, names: Any) -> Figure:
    count, histories = len(lives.payoff), histories_of(lives)
    if names is None:
        names = distinct([lives._in_short(number, typeset=True) for number in range(count)])
    elif isinstance(names, str) or not hasattr(names, "__len__") or len(names) != count:
        raise refusal("names", f"must list a name for each of {count} norms, not {shown(names)}")
    names, drawn = list(map(str, names)), _numbers(norms, count)
    if lives.history and not len(histories.steps) and show != "replicates":
        raise InputError("no step was recorded: `every` is longer than these lifetimes")
    usual = sorted(lives.history, key=lambda name: name != "payoff") or ["replicates"]
    show = chosen(show, [*lives.history, "replicates"], usual)
    rows = history_rows(histories, [name for name in show if name in lives.history], names, drawn)
    if set(show) - set(lives.history):
        rows.append([replicates_panel(lives.payoff.numpy(), names, drawn)])
    return figure_of(rows, ax, "choose one with show= and norms=")


def _numbers(norms: Any, count: int) -> list[int]:
    try:
        numbers = range(count) if norms is None else np.atleast_1d(norms)
        listed = list(dict.fromkeys(map(operator.index, numbers)))
    except (TypeError, ValueError):
        listed = []
    if not listed or min(listed) < 0 or max(listed) >= count:
        raise refusal("norms", f"must list numbers from 0 to {count - 1}, not {shown(norms)}")
    return listed
