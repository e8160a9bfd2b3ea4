"""What TensorBoard shows of a job. Curves are read off the runs' paths, so they can be rebuilt."""

import dataclasses
import json
import textwrap
import time
from pathlib import Path
from typing import Any

import numpy as np

from torchnorms.config.plugins import user_code_errors
from torchnorms.engines.results.lifetimes import Lifetimes
from torchnorms.experiment import printout
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.jobs import abridged
from torchnorms.experiment.measures.table import measure_cells
from torchnorms.experiment.results import Result
from torchnorms.experiment.tensorboard import census
from torchnorms.experiment.tensorboard.events import EventFile, event_files
from torchnorms.experiment.views import outcome_cells
from torchnorms.model.norm import Norm, stacked
from torchnorms.model.randomness.seeds import derive
from torchnorms.plotting import figures
from torchnorms.search.run_batch import RunBatch

FIGURE_SECONDS = 30
FIGURE_COST = 0.02  # the share of the time that figures may take
CURVE_POINTS = 100


class TensorBoardLog:
    def __init__(self, folder: Path, logged: int, figures: bool) -> None:
        self.logged = logged if logged and event_files(folder) else 0  # generations
        self._events = EventFile(folder, self.logged)
        self._figures = figures
        self._next_figures = time.monotonic() + FIGURE_SECONDS / 3
        self._mark = 0, 0.0  # lifetimes and seconds, at the last log

    def log(self, state: JobState) -> None:
        """Write the generations that all runs have finished since the last call."""
        run_batch = state.run_batch
        if not run_batch or run_batch.generation <= self.logged:
            return
        generations = range(self.logged, run_batch.generation)
        (curves, leaders), runs = _answers(run_batch, generations), run_batch.runs
        for number, generation in enumerate(generations):
            point = {tag: curve[number] for tag, curve in curves.items()}
            self._events.scalars(generation, {t: v for t, v in point.items() if np.isfinite(v)})
            if generation in leaders:
                self._events.text(generation, "norm/sentences", leaders[generation])
            if all(generation < len(run.census) for run in runs):
                self._events.scalars(generation, census.census_scalars(runs, generation))
                held = census.census_text(runs, generation)
                self._events.text(generation, "groups/commonest", held)
        self.logged = generations.stop
        self._throughput(state, run_batch)
        began, leader = time.monotonic(), state.leader()
        if leader and began >= self._next_figures and run_batch.active:
            self._show(state, run_batch.space.norm(leader.norm), leader.layout)
            cost = time.monotonic() - began
            self._next_figures = began + max(FIGURE_SECONDS, cost / FIGURE_COST)
        self._events.flush()

    @property
    def _step(self) -> int:
        return max(0, self.logged - 1)

    def _throughput(self, state: JobState, run_batch: RunBatch) -> None:
        spent = sum(run_batch.budget - run.lifetimes_left for run in run_batch.runs)
        lifetimes, seconds = self._mark
        self._mark = spent, state.seconds
        if state.seconds > seconds:
            rate = (spent - lifetimes) / (state.seconds - seconds)
            self._events.scalars(self._step, {"throughput/lifetimes_per_second": rate})

    def _show(self, state: JobState, norm: Norm, layout: np.ndarray | None) -> None:
        if not self._figures:
            return
        lives, topology = _example(state, norm, layout), state.config.environments[0].topology
        roles = lives.history["roles"][0, 0, -1].numpy()
        drawn = {
            "norm/heat_map": figures.norm_figure(norm),
            "lifetime/roles": figures.roles_figure(roles, norm.roles, topology),
            "lifetime/learning_curve": lives.plot(["payoff", "role_counts"]),
        }
        for name in lives.history.keys() & {"norm_shares", "moved"}:
            drawn[f"lifetime/{name}"] = lives.plot(name)
        drawn["norm/heat_map"].axes[0].set_aspect("auto")  # wide cells, for the amounts
        for axes in drawn["lifetime/learning_curve"].axes:
            axes.set_ylabel(textwrap.fill(axes.get_ylabel(), 9))
        # The roles' names and the heat map's amounts keep their room.
        inches = 0.6 + 0.075 * max(map(len, norm.roles)) + 0.45 * len(norm.roles)
        for tag, figure in drawn.items():
            self._events.figure(self._step, tag, figure, inches)
        for number, run in enumerate(state.run_batch.runs if state.run_batch else ()):
            if run.census and number < census.DRAWN_RUNS:
                figure = census.census_figure(run)
                self._events.figure(self._step, f"groups/run_{number}", figure, census.INCHES)

    def close_with(self, state: JobState, result: Result) -> None:
        """The closing summary takes the step after the last generation."""
        self.logged += bool(state.run_batch)
        best = result.best
        self._events.text(self._step, "norm/sentences", str(best.norm))
        self._show(state, best.norm, None if best.layout is None else np.array(best.layout))
        self._events.text(self._step, "result/summary", printout.summary(result))
        if result.front:
            self._events.text(self._step, "front/table", printout.front_table(result))
            if self._figures:
                self._events.figure(self._step, "front/plot", result.plot("front"))
        keys = {
            key: value if isinstance(value, bool | int | float | str) else json.dumps(value)
            for key, value in state.job.keys.items()
        }
        if isinstance(rows := keys["sanctioning.non_enforcers"], str):  # other large maps are files
            keys["sanctioning.non_enforcers"] = abridged(rows)
        metrics = {"result/payoff": best.payoff.mean, "result/rules": float(best.rules)}
        metrics["result/payoff_without_norm"] = result.baseline.payoff.mean
        own = measure_cells(best.estimates, by_holder=False) | outcome_cells(best, result)
        for group, cells in ("result", own), ("rivals", measure_cells(best.estimates, True)):
            metrics |= {f"{group}/{name}": one for name, one in cells.items() if one is not None}
        self._events.hyperparameters(self._step, keys, metrics)
        self._events.flush()


def _answers(run_batch: RunBatch, generations: range) -> tuple[dict[str, Any], dict[int, str]]:
    """Curves of the runs' answers, and the fittest one's sentences wherever they change."""
    runs, space, span = run_batch.runs, run_batch.space, [generations.start - 1, *generations]
    held = [np.searchsorted([one.generation for one in run.path], span, "right") for run in runs]
    table = np.full((3, len(runs), len(span)), np.nan)
    for number, (run, counts) in enumerate(zip(runs, held, strict=True)):
        for count in np.unique(counts[counts > 0]):
            _, norm, score, _ = run.path[count - 1]
            measures = [space.fitness(norm, score), score, space.rules(norm)]
            table[:, number, counts == count] = np.array(measures)[:, None]
    fittest, curves = np.nan_to_num(table[0], nan=-np.inf).argmax(axis=0), {}
    for name, values in zip(("fitness", "payoff", "rules"), table[..., 1:], strict=True):
        curves[f"{name}/best"] = values[fittest[1:], np.arange(len(generations))]
        curves[f"{name}/median"] = np.median(values, axis=0)
        curves[f"{name}/spread"] = values.std(axis=0)
    said = [
        str(space.norm(runs[run].path[held[run][n] - 1].norm)) if held[run][n] else ""
        for n, run in enumerate(fittest)
    ]
    return curves, {span[n]: said[n] for n in range(1, len(span)) if said[n] != said[n - 1]}


def _example(state: JobState, norm: Norm, layout: np.ndarray | None) -> Lifetimes:
    """One lifetime, recorded at a few steps. On the CPU, since a GPU may be a cluster's."""
    config = state.config
    setting = config.environments[0]
    points = min(CURVE_POINTS, max(2, 10**7 // setting.topology.cells))
    more = ["norm_shares"] * bool(setting.rivals) + ["moved"] * bool(norm.clauses)
    with user_code_errors():
        return dataclasses.replace(state.evaluator, device="cpu", clauses=norm.clauses).play(
            stacked([norm]),
            [derive(config.seed, "picture")],
            None if layout is None else layout[None],
            record=["payoff", "role_counts", "roles", *more],
            every=max(1, setting.steps // points),
        )
