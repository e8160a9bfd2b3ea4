"""From one environment's finished searches to a study's tables, by way of fresh lifetimes."""

import functools
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from scipy import stats

from torchnorms.config.schema import Config
from torchnorms.experiment.results import Result
from torchnorms.games.settlement import Settlement
from torchnorms.model.seeds import replicate_seeds
from torchnorms.paper.sizes import game_of
from torchnorms.paper.studies.curves import HORIZONS, CurveRecorder
from torchnorms.paper.studies.optimum import best_layout
from torchnorms.paper.studies.plan import ALIVE, LEARNERS, RATES, Arm, Plan
from torchnorms.paper.table import Table, Tables, interval, norm_text

Searches = Sequence[tuple[Arm, Result]]
TRANSFER_STEPS = 5000  # a settlement needs this long to learn at α = 0.01
STABILITY_STEPS = 11  # after the horizon; roles are compared from each to the next


def measure(study: str, plan: Plan, environment: str, searches: Searches) -> Tables:
    tables = _MEASURES[study](plan, environment, searches)
    return {
        name: Table({"environment": environment, **row} for row in rows)
        for name, rows in tables.items()
    }


def _runs(setting: Arm, result: Result, norms: bool = False) -> Table:
    return Table(
        {
            **setting.labels,
            **setting.mark,
            "payoff": run.payoff.mean,
            "rules": run.rules,
            **({"norm": norm_text(run.norm)} if norms else {}),
        }
        for run in result.runs
    )


def _listed(name: str, norms: bool, plan: Plan, environment: str, searches: Searches) -> Tables:
    """A study that needs no more than what its searches report."""
    return {name: Table(row for search in searches for row in _runs(*search, norms))}


def _comparison(plan: Plan, environment: str, searches: Searches) -> Tables:
    tables: Tables = defaultdict(Table)
    horizon = HORIZONS[game_of(environment)]
    for setting, result in searches:
        best, config = result.best, plan.config(setting)
        _record_curves(tables, setting, config, best.norm.matrix, best.layout)
        if best.layout is None:
            rows = _runs(setting, result, norms=True)
            payoffs = _payoffs_at(horizon, config, result)
            for row, run, payoff in zip(rows, result.runs, payoffs, strict=True):
                row.update(horizon_payoff=payoff, best=run is best)
            tables["runs"] += rows
    for approach in LEARNERS:
        setting = plan.learners(environment, approach)
        config = plan.config(setting)
        _record_curves(tables, setting, config, config.norm.matrix)
    if isinstance(config.game, Settlement):
        seconds = setting.size.solver_seconds
        found = best_layout(config.game, 10, 10, seconds)
        row = {"payoff": found.payoff, "bound": found.bound, "seconds": seconds}
        tables["optimum"].append(row)
        tables["grids"].append({"approach": "optimum", "grid": _grid_text(found.layout)})
    return tables


def _payoffs_at(horizon: int, config: Config, result: Result) -> Sequence[float]:
    if horizon == config.game.steps:
        return [run.payoff.mean for run in result.runs]
    norms = np.array([run.norm.matrix for run in result.runs])
    evaluator, batches = config.evaluator(), _batches(config, norms, "horizon")
    return np.concatenate(
        [evaluator.score(*batch, steps=horizon).mean for batch in batches]
    ).tolist()


def _batches(config: Config, norms: np.ndarray, purpose: str) -> list[tuple[np.ndarray, list[int]]]:
    """The runs' norms with fresh seeds, which they share only if their searches did."""
    seeds = functools.partial(replicate_seeds, config.evaluation.replicates, config.seed, purpose)
    if config.evolution.shared_seeds:
        return [(norms, seeds())]
    return [(norm[None], seeds("run", number)) for number, norm in enumerate(norms)]


def _record_curves(
    tables: Tables,
    setting: Arm,
    config: Config,
    norm: np.ndarray,
    layout: list[int] | None = None,
) -> None:
    """One approach's lifetimes up to the horizon: a row for each, their curves, and one grid."""
    game, horizon = config.game, HORIZONS[game_of(setting.environment)]
    seeds = replicate_seeds(config.evaluation.replicates, config.seed, "watch")
    series = ["payoff", game.field_name, *game.events]
    recorder = CurveRecorder(config, norm[None], seeds, horizon, series, layout)
    for step, frame in recorder.frames():
        row = {**setting.labels, "step": step, **interval("payoff", frame["payoff"][0])}
        tables["curves"].append(row | {name: frame[name].mean() for name in series[1:]})

    payoff = recorder.end.payoff[0].numpy()
    roles = recorder.go_on(horizon + STABILITY_STEPS, ["roles"]).history["roles"][0].numpy()
    columns = {"payoff": payoff, "kept": (roles[:, 1:] == roles[:, :-1]).mean(axis=(1, 2))}
    columns |= dict(zip(game.roles, recorder.end.role_shares[0].numpy().T, strict=True))
    if isinstance(game, Settlement):
        for role in "cleaner", "soldier":
            columns[f"{role}_spread"] = spread(roles[:, 0] == game.roles.index(role), config)
    else:
        columns["early_greedy"] = recorder.stages[10].role_shares[0, :, 0].numpy()
    tables["lifetimes"] += [
        {**setting.labels, **setting.mark, **{name: c[n].round(3) for name, c in columns.items()}}
        for n in range(len(seeds))
    ]
    median = np.argsort(payoff, kind="stable")[len(payoff) // 2]
    tables["grids"].append({**setting.labels, "grid": _grid_text(roles[median, 0])})


def spread(placed: np.ndarray, config: Config) -> np.ndarray:
    """The share of cells near one of `placed[n, cells]`, less what chance would give as many."""
    links, cells = config.topology.neighbourhoods, config.topology.cells
    near = placed[:, links.targets].reshape(len(placed), cells, -1)
    missed_by_chance = stats.hypergeom.pmf(0, cells, placed.sum(axis=1), near.shape[2])
    return near.any(axis=2).mean(axis=1) - (1 - missed_by_chance)


def _grid_text(roles: np.ndarray) -> str:
    return "".join(map(str, np.ravel(roles)))


def _learning_rate(plan: Plan, environment: str, searches: Searches) -> Tables:
    """The first search is the comparison's, whose norms are moved to other rates."""
    (main, result), *again = searches
    tables = _listed("rates", False, plan, environment, again)
    working = np.array([run.norm.matrix for run in result.runs if run.payoff.mean > ALIVE])
    moved, curves = Table(), Table()
    for rate in RATES if len(working) else ():
        config = plan.config(plan.transfer(environment, rate))
        by_step = defaultdict(list)
        for batch in _batches(config, working, "watch"):
            recorder = CurveRecorder(config, *batch, TRANSFER_STEPS, ["payoff"])
            late, early = (
                one.payoff.mean(1).tolist() for one in (recorder.end, recorder.stages[200])
            )
            moved += [
                {"rate": rate, **main.mark, "payoff": payoff, "early_payoff": first}
                for payoff, first in zip(late, early, strict=True)
            ]
            for step, frame in recorder.frames():
                by_step[step].append(frame["payoff"].mean(axis=1))
        curves += [
            {"rate": rate, "step": step, **interval("payoff", np.concatenate(payoffs))}
            for step, payoffs in by_step.items()
        ]
    return tables | {"transfer": moved, "transfer_curves": curves}


_MEASURES: dict[str, Callable[[Plan, str, Searches], Tables]] = {
    "comparison": _comparison,
    "complexity": functools.partial(_listed, "complexity", True),
    "learning-rate": _learning_rate,
    "mutation": functools.partial(_listed, "mutation", False),
    "seeds": functools.partial(_listed, "seeds", False),
}
