"""The messages that answer each request of the page, in the order in which it needs them."""

import base64
import io
import itertools
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from torchnorms.base.parameters import checked, instance
from torchnorms.config.environments import environment_names
from torchnorms.config.schema import Config
from torchnorms.config.trees import with_part
from torchnorms.experiment.entry import Entry
from torchnorms.experiment.folders.config_file import config_text
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.jobs import Job
from torchnorms.experiment.player import LifetimePlayer
from torchnorms.explanation.replay import record_replay
from torchnorms.explanation.report.replay_data import replay_data
from torchnorms.explanation.report.sentences import game_description, topology_in_words
from torchnorms.model.norm import Norm
from torchnorms.model.randomness.seeds import replicate_seeds
from torchnorms.playground.controls import described
from torchnorms.playground.measuring import as_json, curves, figures, mean_payoffs, piece_size
from torchnorms.playground.opening import Opening, page_norm, quantities_of, refuse_text, word
from torchnorms.playground.worker import Message, Task
from torchnorms.plotting.style import ROLE_COLOURS

POSITIONS = np.linspace(-1, 1, 31)  # along a slider, whose amounts lie closer together near 0
MOST_REPLAY_BYTES = 5_000_000


def opened(opening: Opening, asked: Message, task: Task) -> Iterator[Message]:
    config = opening.config
    found: Message = {"norm": config.norm.to_dict(), "front": list(map(_scored, opening.front))}
    found |= {"fixed": config.layout is not None or config.approach == "global"}
    yield {"opening": found | {"setting": _setting(opening.resolved(opening.words))}}


def played(opening: Opening, asked: Message, task: Task) -> Iterator[Message]:
    words, config = opening.changed(asked.get("changes"))
    yield {"setting": _setting(config)}
    norm = page_norm(config, given := asked.get("norm"))
    said = [[r.clause.name if r.clause else "", r.actor, r.target, str(r)] for r in norm.rules]
    yield {"sentences": said, "command": opening.command([*words, word("norm", norm.to_dict())])}
    seeds = replicate_seeds(config.evaluation.replicates, config.seed, "report")
    answers, few = figures(config, norm, seeds), seeds[: 2 * piece_size(config)]
    yield from itertools.islice(answers, 2)
    for number, (path, most) in enumerate(asked.get("sliders", ())):
        amounts = (checked("most", most, float) * POSITIONS * abs(POSITIONS)).tolist()
        norms = [Norm(norm.roles, with_part(given, path, amount)) for amount in amounts]
        yield {"slider": [number, mean_payoffs(config, norms, few, task.check)]}
    player = LifetimePlayer(config.evaluator(), config.environments[0])
    yield {"curves": curves(player, norm, few, task.check)}
    yield from itertools.islice(answers, 6)
    replay = record_replay(player, norm, seeds[0], reached=task.check)
    yield {"replay": replay_data(replay, MOST_REPLAY_BYTES)}
    yield from answers


def searched(opening: Opening, asked: Message, task: Task) -> Iterator[Message]:
    """From the page's norm. One that is stopped scores its runs' answers, if all have one."""
    words, config = opening.changed(asked.get("changes"))
    norm, clauses = page_norm(config, asked.get("norm")), asked.get("clauses", {})
    refuse_text(instance("clauses", clauses, dict), quantities_of(config))
    words += ["norm=null", word("evolution.start", norm.to_dict() or None)]
    words += [word("evolution.clauses", clauses)] * bool(clauses)
    state = JobState(Job("train", opening.resolved(words)))
    batch: Any = state.run_batch
    while not state.done:
        state.step()
        found = [one for run in batch.runs for one in (*run.path[-1:], *run.front)]
        if task.is_stopped:
            if not all(run.path for run in batch.runs):
                return
            batch.active.clear()
        best = {np.count_nonzero(a.norm): a for a in sorted(found, key=lambda a: a.score)}
        front = [_row(batch.space.norm(best[n].norm), score=best[n].score) for n in sorted(best)]
        yield {"progress": state.progress, "status": state.status, "front": front}
    result = state.result()
    yield {"front": list(map(_scored, result.front)), "best": result.best.rules}


def exported(opening: Opening, asked: Message, task: Task) -> Iterator[Message]:
    """A config, which comes in a zip file with the sources and data that it needs, if any."""
    words, config = opening.changed(asked.get("changes"))
    norm = page_norm(config, asked.get("norm"))
    config = opening.resolved([*words, word("norm", norm.to_dict())])
    name, content = "playground.yaml", config_text(config.keys).encode()
    if config.files:
        with zipfile.ZipFile(archive := io.BytesIO(), "w") as zipped:
            for path, own in {name: content, **config.files}.items():
                zipped.writestr(path, own)
        name, content = "playground.zip", archive.getvalue()
    yield {"name": name, "content": base64.b64encode(content).decode()}


def _setting(config: Config) -> Message:
    return {
        "game": type(config.game).__name__,
        "about": game_description(config.game),
        "world": topology_in_words(config.environments[0].topology),
        "roles": config.game.roles,
        "colours": ROLE_COLOURS,
        "quantities": quantities_of(config),
        "most": config.evolution.max_amount,
        "controls": described(config),
        "offered": config.keys["evolution"].get("clauses"),
        "shocks": config.keys.get("shocks", []),
        "environments": environment_names(config.keys),
    }


def _scored(entry: Entry) -> Message:
    return _row(entry.norm, payoff=as_json(entry.payoff))


def _row(norm: Norm, **more: Any) -> Message:
    return {"norm": norm.to_dict(), "sentences": norm.sentences(), **more}
