"""The histories behind a result, which come from playing its reported lifetimes again."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from torchnorms.base.errors import refusal
from torchnorms.config.plugins import user_code_errors
from torchnorms.config.schema import Config
from torchnorms.engines.results.tables import Columns, histories_of, history_tables
from torchnorms.experiment.recording import Recording
from torchnorms.experiment.results import Result
from torchnorms.files.tables import csv_text
from torchnorms.model.norm import stacked

MOST_NUMBERS = 20_000_000  # of all histories of one command
_OF_RIVALS = ("norm_shares", "held")


def check_record(configs: Sequence[Config]) -> None:
    """Refuse unknown histories, and too many numbers, before any work is done."""
    numbers, by_kind = 0, dict[Any, int]()
    for config in configs if configs[0].record else ():
        steps = config.learning.steps or 1
        kind = type(config.game), type(config.learning), id(config.topology), id(config.rivals)
        if config.every > steps:
            raise refusal("every", f"must be at most the {steps:,} steps of a lifetime")
        if kind not in by_kind:
            evaluator = dataclasses.replace(config.evaluator(), device="cpu", engine="auto")
            with user_code_errors():
                lives = evaluator.play(stacked([config.norm]), [0], steps=1, record=config.record)
            by_kind[kind] = sum(one.numel() for one in lives.history.values())
        lifetimes = 2 * config.evaluation.replicates * max(1, len(config.evolution.environments))
        numbers += lifetimes * (steps // config.every) * by_kind[kind]
    if numbers > MOST_NUMBERS:
        raise refusal(
            "record",
            f"may keep {MOST_NUMBERS:,} numbers, and this is up to {numbers:,}; raise `every`, "
            "lower evaluation.replicates, or record less",
        )


def with_histories(result: Result, config: Config) -> Result:
    """With what `config` records of the best entry, and of no norm on the same seeds."""
    if not config.record:
        return result
    result, seeds = dataclasses.replace(result, _load_config=lambda: config), result.seeds()
    games, parts = len(result.best.environments), []
    played = [(name, n, one) for name, one in result.compared.items() for n in range(games or 1)]
    for _, number, entry in played:
        record = [name for name in config.record if entry.run is not None or name not in _OF_RIVALS]
        parts.append(histories_of(result._played(entry, seeds, number, record, config.every)))
    arrays = {}
    for name, last in parts[-1].arrays.items():
        residents = np.zeros_like(last)  # what a group without rivals has
        if name == "norm_shares":
            residents[..., 0] = 1
        arrays[name] = np.concatenate([part.arrays.get(name, residents) for part in parts])
    labels: dict[str, list[Any]] = {"norm": [name for name, _, _ in played]}
    labels |= {"environment": [number for _, number, _ in played]} if games else {}
    recording = Recording(parts[-1]._replace(arrays=arrays), labels, seeds)
    return dataclasses.replace(result, _recording=recording)


def history_texts(recordings: Iterable[tuple[dict[str, Any], Recording]]) -> dict[str, str]:
    """By file. Each recording comes with the columns that go in front."""
    texts = {}
    tables: dict[str, list[Columns]] = {}
    for first, recording in recordings:
        for table in history_tables(recording.histories):
            tables.setdefault(f"{table}.csv", []).append(recording.columns(table, first))
    for name, parts in tables.items():
        names = list(dict.fromkeys(column for part in parts for column in part))
        rows = (
            dict(zip(part, row, strict=True))
            for part in parts
            for row in zip(*(values.tolist() for values in part.values()), strict=True)
        )
        texts[name] = csv_text(names, rows)
    return texts
