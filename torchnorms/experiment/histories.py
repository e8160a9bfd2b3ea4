"""The histories behind a result, which come from playing its reported lifetimes again."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from torchnorms.base.errors import refusal
from torchnorms.config.plugins import user_code_errors
from torchnorms.config.schema import Config
from torchnorms.engines.results.tables import histories_of
from torchnorms.experiment.recording import Recorded
from torchnorms.experiment.results import Result
from torchnorms.files.tables import Row
from torchnorms.model.clauses import names_of

MOST_NUMBERS = 20_000_000  # of all histories of one command
_OF_RIVALS = ("norm_shares", "held")


def check_record(configs: Sequence[Config]) -> None:
    """Refuse unknown histories, and too many numbers, before any work is done."""
    numbers, by_kind = 0, dict[Any, int]()
    for config in configs if configs[0].record else ():
        for setting in config.environments:
            if config.every > setting.steps:
                raise refusal("every", f"must be at most the {setting.steps:,} steps of a lifetime")
            clauses = max(config.norm.clauses, config.space().definitions, key=len)
            classes = type(setting.game), type(setting.learning)
            kind = *classes, id(setting.topology), setting.holders, len(clauses)
            if kind not in by_kind:
                evaluator = dataclasses.replace(config.evaluator(), device="cpu", engine="auto")
                evaluator = evaluator.under(clauses)
                has_rivals = any(one.rivals for one in config.environments)
                record = _of(config.record, bool(setting.rivals)) if has_rivals else config.record
                with user_code_errors():
                    norms = config.norm.to_array(names_of(clauses))[None]
                    lives = evaluator.play(norms, [0], None, 1, [setting], record=record)
                by_kind[kind] = sum(one.numel() for one in lives.history.values())
            lifetimes = 2 * config.evaluation.replicates
            numbers += lifetimes * (setting.steps // config.every) * by_kind[kind]
    if numbers > MOST_NUMBERS:
        raise refusal(
            "record",
            f"may keep {MOST_NUMBERS:,} numbers, and this is up to {numbers:,}; raise `every`, "
            "lower evaluation.replicates, or record less",
        )


def _of(record: Sequence[str], among_rivals: bool) -> list[str]:
    return [name for name in record if among_rivals or name not in _OF_RIVALS]


def with_histories(result: Result, config: Config) -> Result:
    """With what `config` records of the best entry, and of no norm on the same seeds."""
    if not config.record:
        return result
    result, seeds = dataclasses.replace(result, _load_config=lambda: config), result.seeds()
    holders, recording = max(setting.holders for setting in config.environments), []
    for name, entry in result.compared.items():
        for number, setting in enumerate(config.environments):
            record = _of(config.record, entry.run is not None and bool(setting.rivals))
            found = histories_of(result._played(entry, seeds, number, record, config.every))
            steps = setting.steps // config.every
            shape = 1, len(seeds), steps
            alone = {  # what a group without rivals has
                "norm_shares": np.broadcast_to(np.eye(holders)[0], (*shape, holders)),
                "held": np.broadcast_to(np.uint8(0), (*shape, setting.topology.cells)),
            }
            arrays = {history: (alone | found.arrays)[history] for history in config.record}
            found = found._replace(arrays=arrays, steps=config.every * np.arange(1, steps + 1))
            recording.append(Recorded(labels_of(result, name, number), found, seeds))
    return dataclasses.replace(result, _load_recording=functools.partial(list, recording))


def labels_of(result: Result, norm: str, environment: int) -> Row:
    names = result.environment_names
    is_named = names != list(map(str, range(len(names))))
    own = {"environment": names[environment] if is_named else environment} if names[1:] else {}
    return {"norm": norm} | own
