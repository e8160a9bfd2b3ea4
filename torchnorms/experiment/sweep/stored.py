"""A sweep's folder as a config, which gives that sweep's settings again."""

import csv
import functools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, refusal
from torchnorms.config.changes import Change, Origin, document_changes, word_value
from torchnorms.config.draft import Draft
from torchnorms.config.resolve import resolved
from torchnorms.config.resolver import Shared
from torchnorms.config.trees import dotted
from torchnorms.experiment.folders.history_tables import TABLES
from torchnorms.experiment.jobs import WITHOUT_EFFECT, Job
from torchnorms.experiment.sweep.axes import Choice, Choices
from torchnorms.experiment.sweep.design import Design
from torchnorms.experiment.sweep.points import stored_points
from torchnorms.experiment.sweep.record import RECORD, read_record
from torchnorms.files.records import FORMAT, parsing
from torchnorms.files.tables import Row
from torchnorms.files.yaml_reader import Document, read_document


def stored_sweep_at(source: Any, base: Draft) -> "StoredSweep | None":
    """If the config is that of a sweep's folder."""
    path = Path(source.name if isinstance(source, Document) else "")
    is_stored = path.name == "config.yaml" and os.path.isfile(path.parent / RECORD)
    return StoredSweep(path.parent, base) if is_stored else None


class StoredSweep:
    def __init__(self, folder: Path, base: Draft) -> None:
        """base: the keys that all of its settings share."""
        self.folder, self.base, self.shared = folder, base, Shared()
        self.record = read_record(folder)
        self.design = Design.from_json(self.record["design"]) if "design" in self.record else None

    @property
    def recording(self) -> list[Change]:
        if "record" not in self.record:
            return []
        every = self.record.get("every") or self._first_recorded_step()
        return _changes({"record": self.record["record"], "every": every}, self.folder)

    def _first_recorded_step(self) -> int:
        """The first releases did not store `every`."""
        for file in filter(os.path.isfile, (self.folder / name for name in TABLES)):
            with parsing(file), open(file, encoding="utf-8", newline="") as lines:
                return int(next(csv.DictReader(lines), {"step": 1})["step"])
        return 1

    def choices(self, later: list[Change]) -> Choices:
        """Its settings, without the swept keys that `later` changes give anew."""
        names = tuple(f"{change.name}." for change in later)
        kept = [key for key in self.record["keys"] if not f"{key}.".startswith(names)]
        for key in set(self.design.ranges) - set(kept) if self.design else ():
            raise refusal(key, f"is sampled in {self.folder}; to change that, give a new `sweep`")
        found: dict[Any, Choice] = {}
        for number, entry in enumerate(self.record["settings"]):
            labels = {key: entry["values"][key] for key in kept}
            place = number if kept == self.record["keys"] else tuple(labels.values())
            if self.design:  # two of its points may have the same values
                place = number * self.design.size // len(self.record["settings"]), place
            choice = self._choice(entry)._replace(labels=labels)
            if place not in found or found[place].failure:
                found[place] = choice
            elif not choice.failure:
                self._check_alike(found[place], choice, later)
        return list(found.values())

    def _check_alike(self, one: Choice, other: Choice, later: list[Change]) -> None:
        first, second = ({c.key: c.value for c in some.changes} for some in (one, other))
        given = tuple(f"{change.key}." for change in later)
        for key in first | second:
            if first.get(key) != second.get(key) and not f"{key}.".startswith(given):
                raise refusal(key, f"goes with a swept key in {self.folder}; give it a value too")

    def _choice(self, entry: Row) -> Choice:
        """Each source of a setting's values is tried until one gives the job that was stored."""
        if "job" not in entry:
            known = self.record.get("values_suffice")
            return Choice(self._values(entry), failure="" if known else entry["failure"])
        for changes in self._candidates(entry):
            try:
                config = resolved(self.base.changed(changes), self.shared)
                if any(Job(one, config).id == entry["job"] for one in ("evaluate", "train")):
                    return Choice(changes)
            except InputError:
                continue
        words = " ".join(f"{key}={value}" for key, value in entry["values"].items())
        raise InputError(
            f"{self.folder} cannot give its setting {words or entry['job']} again: its values were "
            "never stored, or its config.yaml or sources have changed. Repeat the command that "
            "began the sweep, and give any change as key=value"
        )

    def _candidates(self, entry: Row) -> Iterator[list[Change]]:
        if "changes" in entry:
            yield _changes(entry["changes"], self.folder / entry.get("home", ""))
        yield (values := self._values(entry))
        home = self.folder / "settings" / entry["job"]
        if os.path.isfile(home / "config.yaml"):
            keys = dotted(read_document(home / "config.yaml").tree)
        elif point := self._points.get(entry["job"]):
            keys, home = dotted(point["config"]), point["home"]
        else:
            return
        own = {k: v for k, v in keys.items() if k not in self.base.given or "sources/" in str(v)}
        yield _changes(own, home) + [change for change in values if change.key in WITHOUT_EFFECT]

    @functools.cached_property
    def _points(self) -> dict[str, Row]:
        return stored_points(self.folder)

    def _values(self, entry: Row) -> list[Change]:
        """As its tables show them, which is all that most settings need."""
        values = {key: one for key, one in entry["values"].items() if key != "name"}
        texts = {key: one for key, one in values.items() if isinstance(one, str)}
        try:
            values |= {key: word_value(key, one) for key, one in texts.items()}
        except InputError:  # a long value, which the table cuts short
            values = {}
        return _changes(values, Path())


def _changes(keys: dict[str, Any], folder: Path) -> list[Change]:
    """In the layer of the folder's config.yaml."""
    changes = document_changes(Origin(0, 0, Document({"format": FORMAT} | keys)), folder)
    return [one for one in changes[1:] if isinstance(one, Change)]
