"""From one environment's finished searches to a study's tables, by way of fresh lifetimes."""

import functools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import stats

from torchnorms.config.schema import Config
from torchnorms.experiment.entry import Entry
from torchnorms.experiment.player import LifetimePlayer
from torchnorms.experiment.results import Result
from torchnorms.games.settlement import Settlement
from torchnorms.model.norm import stacked
from torchnorms.model.randomness.seeds import replicate_seeds
from torchnorms.paper.sizes import game_of
from torchnorms.paper.studies.curves import HORIZONS, frames, in_stages
from torchnorms.paper.studies.optimum import best_layout
from torchnorms.paper.studies.plan import ALIVE, LEARNERS, RATES, Arm, StudyPlan
from torchnorms.paper.table import Row, Rows, Tables, interval, norm_text
from torchnorms.search.scores import ScoreRequest

Searches = Sequence[tuple[Arm, Result]]
TRANSFER_STEPS = 5000  # a settlement needs this long to learn at α = 0.01
STABILITY_STEPS = 11  # after the horizon; roles are compared from each to the next


def measure(study: str, plan: StudyPlan, environment: str, searches: Searches) -> Tables:
    own = {"comparison": _comparison, "learning-rate": _learning_rate}
    tables = own.get(study, functools.partial(_listed, study))(plan, environment, searches)
    return {
        name: Rows({"environment": environment, **row} for row in rows)
        for name, rows in tables.items()
    }


def _marks(setting: Arm, kind: str, number: int) -> Row:
    """Runs, or lifetimes, of the same `luck` and number have the same seeds, and so are a pair."""
    return {**setting.mark, "luck": setting.sections["seed"], kind: number}


def _runs(setting: Arm, result: Result, norms: bool = False) -> Rows:
    return Rows(
        {
            **setting.labels,
            **_marks(setting, "run", number),
            "payoff": run.payoff.mean,
            "rules": run.rules,
            **({"norm": norm_text(run.norm)} if norms else {}),
        }
        for number, run in enumerate(result.runs)
    )


def _listed(name: str, plan: StudyPlan, environment: str, searches: Searches) -> Tables:
    """A study that needs no more than what its searches report."""
    runs = Rows(row for search in searches for row in _runs(*search, name == "complexity"))
    unused = ("luck", "run") if name == "seeds" else ()  # no two of its arms share their seeds
    return {name: Rows({k: row[k] for k in row if k not in unused} for row in runs)}


def _comparison(plan: StudyPlan, environment: str, searches: Searches) -> Tables:
    tables: Tables = defaultdict(Rows)
    horizon = HORIZONS[game_of(environment)]
    for setting, result in searches:
        best, config = result.best, plan.config(setting)
        _record_curves(tables, setting, config, best)
        if best.layout is None:
            rows = _runs(setting, result, norms=True)
            payoffs = _payoffs_at(horizon, config, result)
            for row, run, payoff in zip(rows, result.runs, payoffs, strict=True):
                row.update(horizon_payoff=payoff, best=run is best)
            if environment == "pasture_2":  # where workers add no growth
                for row, share in zip(rows, _workers(setting, config, result), strict=True):
                    row["worker"] = share
            tables["runs"] += rows
    for approach in LEARNERS:
        setting = plan.learners(environment, approach)
        config = plan.config(setting)
        _record_curves(tables, setting, config, None)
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
    norms = stacked(run.norm for run in result.runs)
    evaluator, batches = config.evaluator(), _batches(config, norms, "horizon")
    return np.concatenate(
        [ScoreRequest(evaluator, *batch, steps=horizon).played().mean for batch in batches]
    ).tolist()


def _workers(setting: Arm, config: Config, result: Result) -> list[float]:
    """Under each run's norm, the median share of workers in the pastures that stay alive."""
    (found,) = LifetimePlayer(config.evaluator(), config.setting).measure(
        [run.norm for run in result.runs],
        replicate_seeds(setting.size.transfers, config.seed, "workers"),
        lambda segment: {"roles": segment.lives.role_shares.numpy()},
    )
    workers = found.arrays["roles"][..., config.game.roles.index("worker")]
    alive = map(np.compress, found.arrays["payoff"] > ALIVE, workers)
    return [float(np.median(shares)) if len(shares) else 0.0 for shares in alive]


def _batches(config: Config, norms: np.ndarray, purpose: str) -> list[tuple[np.ndarray, list[int]]]:
    """The runs' norms with fresh seeds, which they share only if their searches did."""
    seeds = functools.partial(replicate_seeds, config.evaluation.replicates, config.seed, purpose)
    if config.evolution.shared_seeds:
        return [(norms, seeds())]
    return [(norm[None], seeds("run", number)) for number, norm in enumerate(norms)]


def _record_curves(tables: Tables, setting: Arm, config: Config, best: Entry | None) -> None:
    """One approach's lifetimes up to the horizon: a row for each, their curves, and one grid."""
    game, horizon = config.game, HORIZONS[game_of(setting.environment)]
    seeds = replicate_seeds(config.evaluation.replicates, config.seed, "watch")
    series = ["payoff", game.field_name, *game.events]
    norms = stacked([(best or config).norm])
    layouts = np.array([best.layout]) if best and best.layout else None
    stages = in_stages(config, norms, seeds, horizon, series, layouts)
    for step, frame in frames(stages):
        row = {**setting.labels, "step": step, **interval("payoff", frame["payoff"][0])}
        tables["curves"].append(row | {name: frame[name].mean() for name in series[1:]})

    end, record, play = stages[horizon], ["roles", "payoff"], config.evaluator().play
    after = play(norms, seeds, layouts, STABILITY_STEPS, start=end.state, record=record).history
    roles, payoff = after["roles"][0].numpy(), end.payoff[0].numpy()
    columns = {"payoff": payoff, "life_payoff": end.life_payoff[0].numpy()}
    columns["kept"] = (roles[:, 1:] == roles[:, :-1]).mean(axis=(1, 2))
    columns |= dict(zip(game.roles, end.role_shares[0].numpy().T, strict=True))
    if isinstance(game, Settlement):
        for role in "cleaner", "soldier":
            columns[f"{role}_spread"] = spread(roles[:, 0] == game.roles.index(role), config)
    else:
        columns["early_greedy"] = stages[10].role_shares[0, :, 0].numpy()
        columns["kept_payoff"] = after["payoff"][0].numpy().mean(axis=1)
    tables["lifetimes"] += _lifetimes(setting, columns)
    median = np.argsort(payoff, kind="stable")[len(payoff) // 2]
    tables["grids"].append({**setting.labels, "grid": _grid_text(roles[median, 0])})


def _lifetimes(setting: Arm, columns: dict[str, np.ndarray]) -> Rows:
    """The payoff over a whole curve keeps all its digits: it is tiny where a pasture dies early."""
    return Rows(
        {**setting.labels, **_marks(setting, "lifetime", n)}
        | {name: c[n] if name == "life_payoff" else c[n].round(3) for name, c in columns.items()}
        for n in range(len(columns["payoff"]))
    )


def spread(placed: np.ndarray, config: Config) -> np.ndarray:
    """The share of cells near one of `placed[n, cells]`, less what chance would give as many."""
    links, cells = config.topology.neighbourhoods, config.topology.cells
    near = placed[:, links.targets].reshape(len(placed), cells, -1)
    missed_by_chance = stats.hypergeom.pmf(0, cells, placed.sum(axis=1), near.shape[2])
    return near.any(axis=2).mean(axis=1) - (1 - missed_by_chance)


def _grid_text(roles: np.ndarray) -> str:
    return "".join(map(str, np.ravel(roles)))


def _evolved_at_rates(plan: StudyPlan, environment: str, searches: Searches) -> Tables:
    """Each run's norm in lifetimes long enough for any rate, and the best one's in fresh ones."""
    tables: Tables = defaultdict(Rows)
    for setting, result in searches:
        scoring = plan.config(plan.transfer(environment, setting.labels["rate"]))
        payoffs = _payoffs_at(TRANSFER_STEPS, scoring, result)
        rows = zip(_runs(setting, result), payoffs, strict=True)
        tables["rates"] += [row | {"long_payoff": payoff} for row, payoff in rows]
        best, config = result.runs[np.argmax(payoffs)].norm, plan.config(setting)
        seeds = replicate_seeds(config.evaluation.replicates, config.seed, "watch")
        request = ScoreRequest(config.evaluator(), stacked([best]), seeds, steps=TRANSFER_STEPS)
        tables["rate_lifetimes"] += _lifetimes(setting, {"payoff": request.played().objective[0]})
    return tables


def _learning_rate(plan: StudyPlan, environment: str, searches: Searches) -> Tables:
    """The first search is the comparison's, whose norms are moved to other rates."""
    (main, result), *again = searches
    tables = _evolved_at_rates(plan, environment, again)
    alive = [number for number, run in enumerate(result.runs) if run.payoff.mean > ALIVE]
    working = stacked(result.runs[number].norm for number in alive)
    moved, curves = Rows(), Rows()
    for rate in RATES if len(working) else ():
        config = plan.config(plan.transfer(environment, rate))
        by_step, numbers = defaultdict(list), iter(alive)
        for batch in _batches(config, working, "watch"):
            stages = in_stages(config, *batch, TRANSFER_STEPS, ["payoff"])
            late, early = (stages[end].payoff.mean(1).tolist() for end in (TRANSFER_STEPS, 200))
            moved += [
                {"rate": rate, **_marks(main, "run", next(numbers))}
                | {"payoff": payoff, "early_payoff": first}
                for payoff, first in zip(late, early, strict=True)
            ]
            for step, frame in frames(stages):
                by_step[step].append(frame["payoff"].mean(axis=1))
        curves += [
            {"rate": rate, "step": step, **interval("payoff", np.concatenate(payoffs))}
            for step, payoffs in by_step.items()
        ]
    return tables | {"transfer": moved, "transfer_curves": curves}
