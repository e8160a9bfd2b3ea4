"""The settings of a sweep: every combination of its axes' choices, each laid over the config."""

import contextlib
import functools
import itertools
import json
import math
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from torchnorms.base.errors import InputError, refusal, spelling
from torchnorms.config.changes import (
    NOT_STORED,
    SECTIONS,
    TEXT_KEYS,
    Change,
    argument_changes,
    config_changes,
)
from torchnorms.config.draft import Draft
from torchnorms.config.labels import as_data
from torchnorms.config.lookup import read_config
from torchnorms.config.resolve import resolved
from torchnorms.config.resolver import IncompatibleValues, Shared
from torchnorms.experiment.jobs import WITHOUT_EFFECT, Failure, Job, abridged
from torchnorms.experiment.sweep.axes import Choice, Choices, check_size, section_axes, word_axes
from torchnorms.experiment.sweep.design import Design
from torchnorms.experiment.sweep.stored import stored_sweep_at
from torchnorms.files.scalars import parse_scalar

_AS_WRITTEN = ("norm", "layout", "game.name", "learning.name", "network.file", "rivals.norms")


class SweptSetting(NamedTuple):
    values: dict[str, Any]  # of the swept keys, as a table shows them
    job: Job | Failure  # a failure if its values are each allowed, but not together


class Settings(list[SweptSetting]):
    """Every combination, the last axis changing fastest. A design's points are the first axis."""

    design: Design | None = None

    @property
    def keys(self) -> list[str]:
        return list(self[0].values)

    @functools.cached_property
    def jobs(self) -> list[Job]:
        return [job for _, job in self if isinstance(job, Job)]


def settings_of(
    command: str,
    source: Any,
    words: Sequence[str],
    sections: Mapping[str, Any] | None = None,
    stores: bool = False,
) -> Settings:
    """The arguments are those of `load_config`, but a word may list values.

    stores: whether a folder is to keep what the arguments have in memory.
    """
    source = read_config(source) if isinstance(source, str | os.PathLike) else source
    base, given = Draft().changed(config_changes(source)), argument_changes(sections or {})
    listed = word_axes(words)
    typed = [change for axis in listed for choice in axis for change in choice.changes]
    fixed = given + [change for axis in listed if not axis[1:] for change in axis[0].changes]
    if (whole := base.changed(fixed)).problems:
        resolved(whole)  # which lists them beside the config's other problems
    own = [change for change in fixed if isinstance(change, Change)]
    design, axes = section_axes(whole, {change.name for change in typed})
    if stored := "sweep" not in whole.given and stored_sweep_at(source, base):
        design, axes = stored.design, [stored.choices([*own, *typed])]
        own = stored.recording + own
    axes += [axis for axis in listed if axis[1:]]
    check_size(math.prod(map(len, axes)))
    maker = _Maker(command, base, own, axes, Shared(stores=stores))
    maker.try_each_choice(design)
    settings = Settings(map(maker.setting, itertools.product(*axes)))
    settings.design = design
    if not settings.jobs:
        raise InputError(getattr(settings[0].job, "message", ""))
    for key in *TEXT_KEYS, "record", "every":
        if len({getattr(job.config, key) for job in settings.jobs}) > 1:
            raise refusal(key, "is one for the whole sweep, and cannot refer to a swept key")
    maker.check_effects(settings)
    return settings


class _Maker:
    def __init__(
        self, command: str, base: Draft, fixed: list[Change], axes: list[Choices], shared: Shared
    ) -> None:
        self.command, self.base, self.fixed, self.axes = command, base, fixed, axes
        self.shared = shared
        names = (name for axis in axes for choice in axis for name in _names(choice))
        self.keys = [name for name in dict.fromkeys(names) if name != "name"]
        for key in set(self.keys) & {*NOT_STORED, "format", "evaluation.measures"}:
            raise refusal(key, "cannot be swept")

    def job(self, changes: list[Change]) -> tuple[Draft, Job | Failure]:
        """Its changes are made in the order in which they were written, as for a job alone."""
        draft = self.base.changed(sorted(self.fixed + changes, key=lambda one: one.origin.order))
        try:
            return draft, Job(self.command, resolved(draft, self.shared))
        except IncompatibleValues as incompatible:
            return draft, Failure.of(incompatible)

    def setting(self, choices: Sequence[Choice]) -> SweptSetting:
        changes = [change for choice in choices for change in choice.changes]
        failure = choices[0].failure if choices else ""
        draft, job = (self.base, Failure(failure)) if failure else self.job(changes)
        written = {change.name: change.value for change in changes}
        values = dict(choices[0].labels or {}) if choices else {}
        if names := [*filter(None, [values.get("name"), *(choice.name for choice in choices)])]:
            values = {"name": None} | values | {"name": ", ".join(names)}
        for key in self.keys:
            if key not in values:
                value = written[key] if key in written else draft.value(key)
                values[key] = _label(key, value, job, lambda v: as_data(v, self.shared.labels))
        return SweptSetting(values, job)

    def try_each_choice(self, design: Design | None) -> None:
        """A bad value on any axis shows in the first few settings, however many there are."""
        firsts = [axis[0] for axis in self.axes]
        for number, axis in enumerate(self.axes):
            if design and not number and axis[0].labels is None:
                self._try_ends(design, firsts)
            elif len(self.axes) > 1:
                for choice in axis[1:]:
                    self.setting([*firsts[:number], choice, *firsts[number + 1 :]])

    def _try_ends(self, design: Design, firsts: list[Choice]) -> None:
        for share in np.array([[0], [1]]):
            ends = [c._replace(value=design.ranges[c.name].at(share)[0]) for c in firsts[0].changes]
            found = self.setting([Choice(ends), *firsts[1:]]).values
            for key, one in design.ranges.items():
                if type(found[key]) is int and not one.whole:
                    raise refusal(f"sweep.{key}", "takes whole numbers; add `whole: true`")

    def check_effects(self, settings: Settings) -> None:
        """Rows that differ only in a key that changes nothing would pass for a finding."""
        for key in self.keys:
            if key not in WITHOUT_EFFECT and not self._has_effect(key, settings):
                raise refusal(
                    key,
                    f"is swept, but has no effect on what {self.command} computes here: it is not "
                    "used, or a later change replaces it",
                )

    def _has_effect(self, key: str, settings: Settings) -> bool:
        """Whether some setting would be another job with another of the key's values."""
        number, axis = next(
            (n, axis) for n, axis in enumerate(self.axes) if any(key in _names(c) for c in axis)
        )
        for choices, (_, job) in zip(itertools.product(*self.axes), settings, strict=True):
            if key not in _names(own := choices[number]) or isinstance(job, Failure):
                continue
            if not (other := next((one for one in axis if _differ(key, own, one)), None)):
                return True  # it has one value
            if own.labels is None:
                swapped = [_change_of(key, other) if c.name == key else c for c in own.changes]
                other = Choice(swapped)
            changes = [c for one in choices for c in (other if one is own else one).changes]
            try:
                draft, tried = self.job(changes)
            except InputError:
                return True
            # Two files may hold the same norm.
            stands = key in draft.given and draft.given[key].changes[0] is _change_of(key, other)
            counts = stands and key in job.keys and job.config.approach == "norm"
            if counts or isinstance(tried, Failure) or tried.id != job.id:
                return True
        return len(settings.jobs) < len(settings)


def _names(choice: Choice) -> list[str]:
    return list([one.name for one in choice.changes] if choice.labels is None else choice.labels)


def _change_of(key: str, choice: Choice) -> Any:
    return next((change for change in choice.changes if change.name == key), None)


def _differ(key: str, one: Choice, other: Choice) -> bool:
    if one.labels and other.labels:
        return one.labels[key] != other.labels[key]
    first, second = _change_of(key, one), _change_of(key, other)
    return bool(first and second) and repr(first.value) != repr(second.value)


def _label(key: str, value: Any, job: Job | Failure, data: Callable[[Any], Any]) -> Any:
    """A key's resolved value, but a path as it was written, and a list or a mapping as JSON."""
    section, _, name = key.partition(".")
    if isinstance(job, Job) and section in SECTIONS:
        number = job.config.keys.get(section, {}).get(name)
        if key == "rivals.shares" and number and len(set(number)) == 1:
            number = number[0]  # one for each rival
        if type(number) in (int, float):
            return number
    with contextlib.suppress(InputError):  # a key of text may hold what is no number, as 1:30
        value = parse_scalar(value)
    value = os.fspath(value) if isinstance(value, Path) else value
    found: Any = job.config.keys if isinstance(job, Job) else None
    for part in key.split("."):
        spelled = {spelling(k): v for k, v in found.items()} if isinstance(found, dict) else {}
        found = spelled.get(part)
    is_stored = "sources/" in str(found)
    if not (found is None or is_stored or (isinstance(value, str) and key in _AS_WRITTEN)):
        value = found
    if isinstance(value := data(value), dict | list):
        value = json.dumps(value, ensure_ascii=False)
        return abridged(value) if is_stored else value
    return "none" if value is None else value
