"""`explain`: choose the norm and the seeds, and take every measurement."""

import dataclasses
import os
from pathlib import Path

import numpy as np

from torchnorms.base.errors import InputError, log, refusal, shown
from torchnorms.base.parameters import checked
from torchnorms.base.progress import Progress, silent
from torchnorms.config.plugins import user_code_errors
from torchnorms.experiment.api import load
from torchnorms.experiment.invasion.results import Invasion, InvasionMatrix
from torchnorms.experiment.player import LifetimePlayer
from torchnorms.experiment.results import Result
from torchnorms.explanation.accounts import accounts_of
from torchnorms.explanation.bands import Split, bands_of, history_of
from torchnorms.explanation.explanation import Explanation
from torchnorms.explanation.free_riding import try_free_riders
from torchnorms.explanation.replay import record_replay
from torchnorms.explanation.rule_effects import SIZES_PER_RULE, vary_rules
from torchnorms.explanation.tally import tally_lifetimes
from torchnorms.explanation.timing import time_rules
from torchnorms.games.pasture import Pasture
from torchnorms.games.settlement import Settlement
from torchnorms.learners.values import Learning
from torchnorms.model.norm import Norm
from torchnorms.model.randomness.seeds import replicate_seeds
from torchnorms.model.setting import Setting

REPORT = "report.html"
LEAST_REPLICATES = 8
AGENT_STEPS = {"fused": 1.2e9, "other": 1.2e8}  # what default replicates aim at: several seconds


def explain(
    source: Result | str | os.PathLike[str],
    *,
    run: int | None = None,
    replicates: int | None = None,
    by: str | None = None,
    environment: int | str | None = None,
) -> Explanation:
    """Say why a norm works. Given a run folder, also write `report.html` there.

    source: a run folder, or what `evolve`, `evaluate` or `load` returned.
    run: whose norm to explain, counted from 0; by default the best run's.
    replicates: the lifetimes behind each measurement; by default `evaluation.replicates`, or
        fewer where that would take long.
    by: "degree", or the name of a number of the game's field, by which to split the agents.
    environment: one of `evolution.environments` to measure in, by name or counted from 0.
    """
    if isinstance(source, Result):
        return measure(source, run, replicates, by, environment)
    result, folder = opened(source)
    explanation = measure(result, run, replicates, by, environment)
    explanation.save_report(folder / REPORT)
    return explanation


def opened(source: object) -> tuple[Result, Path]:
    """A run folder's result, and the folder, which may be named by any file in it."""
    if not isinstance(source, str | os.PathLike):
        raise refusal("source", f"must be a run folder or a Result, not {shown(source)}")
    path = Path(os.path.expanduser(source))
    folder = path.parent if os.path.isfile(path) else path
    if not os.path.isdir(folder) or (folder != path and not os.path.exists(folder / "result.json")):
        raise InputError(f"{path} is not a run folder; train and evaluate make one from a config")
    result = load(folder)
    if isinstance(result, Invasion | InvasionMatrix):
        raise InputError(f"{folder} holds an invasion; explain a folder of train or evaluate")
    if not isinstance(result, Result):
        raise InputError(
            f"{folder} holds a sweep; explain one of the folders in {folder / 'settings'}"
        )
    return result, folder


def measure(
    result: Result,
    run: int | None = None,
    replicates: int | None = None,
    by: str | None = None,
    environment: int | str | None = None,
    progress: Progress = silent,
) -> Explanation:
    run = (result.best.run or 0) if run is None else run
    run = checked("run", run, int, low=0, high=len(result.runs) - 1)
    config, norm = result.config, result.runs[run].norm
    player = player_of(result, run)
    if environment is not None:
        environment = result._environment_number(environment)
        player = dataclasses.replace(player, setting=config.environments[environment])
    with user_code_errors():
        number = None if by is None else history_of(by, player)
    if replicates is None:  # the accounts cost about as much as varying one rule
        replicates, varied = (_affordable(result, player, n) for n in (1, len(norm.rules)))
    else:
        replicates = varied = checked("replicates", replicates, int, low=1, high=100_000)
    apart = result.command == "train" and not config.evolution.shared_seeds
    seeds = replicate_seeds(replicates, config.seed, "report", *(("run", run) if apart else ()))
    setting, held = player.setting, [norm, *player.setting.rival_norms]
    compared = bool(norm.rules or held[1:])
    norms = [norm, None] if compared else [norm]
    first, variations, timing, free_riding = 0.25 if norm.rules else 0.95, {}, {}, None

    with user_code_errors():
        tallies = tally_lifetimes(
            player, norms, seeds, lambda s: progress(first * s, "accounts"), number
        )
        if norm.rules:
            some, largest = seeds[:varied], config.evolution.max_amount
            variations = vary_rules(
                player, norm, some, largest, lambda s: progress(0.25 + 0.45 * s, "rules")
            )
            timing = time_rules(player, norm, some)
            progress(0.8, "free riders")
            free_riding = try_free_riders(player, norm, seeds)
        window, payoffs = tallies[-1], tallies[-1].arrays["payoff"][0]
        typical = seeds[np.argsort(payoffs, kind="stable")[replicates // 2]]
        replay = record_replay(player, norm, typical, by)
    progress(1, "replay")
    if not config.evolution.environments:
        _compare_with_run(payoffs, result.runs[run].samples)
    starts = player.first_held(seeds[:1]) if held[1:] else np.zeros(1)
    periods = [accounts_of(tally, 0, setting, held, starts) for tally in tallies]
    without = accounts_of(window, 1, setting, [Norm(norm.roles)], starts) if compared else None
    gain, split = window.lead(0, 1) if compared else None, None
    if by is not None:
        split = Split(by, bands_of(window, 0), bands_of(window, 1) if compared else None)
    found = periods, without, gain, variations, replay, timing, free_riding, split
    return Explanation(result, run, environment, *found)


def player_of(result: Result, run: int) -> LifetimePlayer:
    """On the result's engine, if the fused one would round otherwise."""
    evaluator = result.config.evaluator()
    if "fused" not in result.engine and not evaluator.chosen_engine()[1]:
        evaluator = dataclasses.replace(evaluator, engine="tensor")
    return LifetimePlayer(evaluator, result.config.setting, result.runs[run].layout)


def _compare_with_run(payoffs: np.ndarray, samples: list[float]) -> None:
    """A game may depend on what its folder does not keep, such as a data file or a package."""
    count = min(len(payoffs), len(samples))
    now, then = payoffs[:count].mean(), np.mean(samples[:count])
    if abs(now - then) > max(0.005, 0.001 * abs(then)):
        log.warning(
            f"warning: {count} lifetimes that paid {then:.3f} in the run pay {now:.3f} now. The "
            "game, something that it reads, or the engine's rounding is not what it was."
        )


def _affordable(result: Result, player: LifetimePlayer, rules: int) -> int:
    setting, quick = player.setting, result.engine == "fused" and _is_papers(player.setting)
    agents = (setting.topology.cells + len(setting.topology.edges)) / 9  # with eight neighbours
    each = max(rules, 1) * SIZES_PER_RULE * setting.steps * agents
    enough = int(AGENT_STEPS["fused" if quick else "other"] / each) // 8 * 8
    return min(result.config.evaluation.replicates, max(LEAST_REPLICATES, enough))


def _is_papers(setting: Setting) -> bool:
    """Other games and learners may be of any size."""
    game, learner = type(setting.game), type(setting.learning)
    plays = any((game.earn, game.settle) == (g.earn, g.settle) for g in (Settlement, Pasture))
    return plays and (learner.choose, learner.learn) == (Learning.choose, Learning.learn)
