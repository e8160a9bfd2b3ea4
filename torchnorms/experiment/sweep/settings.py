"""The settings of a sweep: from lists on the command line, and from a config's `sweep` section."""

import contextlib
import functools
import itertools
import json
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from torchnorms.base.errors import InputError, Problem, refusal, shown, spelling
from torchnorms.base.parameters import checked
from torchnorms.config.overrides import (
    NOT_STORED,
    SECTIONS,
    TEXT_KEYS,
    Layers,
    first_layer,
    flattened,
    override_value,
    split_override,
)
from torchnorms.config.resolve import IncompatibleValues, resolved, section_arguments
from torchnorms.config.sections import as_data, checked_keys
from torchnorms.experiment.jobs import Failure, Job, abridged
from torchnorms.experiment.sweep.design import Design, Range, Sampling
from torchnorms.files.scalars import RawScalar, is_null, parse_scalar
from torchnorms.files.yaml_reader import Document

MOST_SETTINGS = 100_000
_ENDS = {"from": "low", "to": "high"}
_AS_WRITTEN = ("norm", "layout", "game.name", "learning.name", "network.file", "rivals.norms")


class Axis(NamedTuple):
    """Changes of which each setting takes one."""

    choices: Sequence[dict[str, Any]]
    document: Document
    base: Path


class Setting(NamedTuple):
    values: dict[str, Any]  # of the swept keys, as a table shows them
    job: Job | Failure  # a failure if its values are each allowed, but not together


class Settings(list[Setting]):
    """Every combination, the last axis changing fastest. A design's points are the first axis."""

    design: Design | None = None

    @property
    def keys(self) -> list[str]:
        return list(self[0].values)

    @functools.cached_property
    def jobs(self) -> list[Job]:
        return [job for _, job in self if isinstance(job, Job)]


def settings_of(
    command: str, source: Any, overrides: Sequence[str], sections: Mapping[str, Any] | None = None
) -> Settings:
    """The arguments are those of `load_config`, but an override may list values."""
    fixed, axes = dict[str, Any](), dict[str, Axis]()
    for override in overrides:
        key, text = split_override(override)
        words = [text] if spelling(key) in (*TEXT_KEYS, "record") else _split(key, text)
        values = [override_value(key, word) for word in words]
        fixed.pop(key, None)
        axes.pop(spelling(key), None)
        if len(values) == 1:
            fixed[key] = values[0]
        else:
            axes[spelling(key)] = _axis([{key: value} for value in values], Document(None), Path())
    layers = first_layer(source).over(Document(section_arguments(dict(sections or {})) | fixed))
    design, every = _section_axes(layers, {spelling(key) for key in fixed} | set(axes))
    every += axes.values()
    _check_size(math.prod(len(axis.choices) for axis in every))
    keys = list(dict.fromkeys(key for axis in every for choice in axis.choices for key in choice))
    for key in set(keys) & {*NOT_STORED, "format"}:
        raise refusal(key, "cannot be swept")
    setting = functools.partial(_setting, command, layers, every, keys, {})
    # A bad value on any axis shows in the first few settings, however many there are.
    for number, axis in enumerate(every):
        tried = axis.choices[1:] if len(every) > 1 else []
        if design and not number:
            ends = zip(*(one.at(np.array([0, 1])) for one in design.ranges.values()), strict=True)
            tried = [dict(zip(design.ranges, values, strict=True)) for values in ends]
        for choice in tried:
            found, _ = setting([choice if other is axis else other.choices[0] for other in every])
            for key, one in design.ranges.items() if design and not number else ():
                if type(found[key]) is int and not one.whole:
                    raise refusal(f"sweep.{key}", "takes whole numbers; add `whole: true`")
    settings = Settings(map(setting, itertools.product(*(axis.choices for axis in every))))
    settings.design = design
    if not settings.jobs:
        raise InputError(getattr(settings[0].job, "message", ""))
    for key in *TEXT_KEYS, "record", "every":
        if len({getattr(job.config, key) for job in settings.jobs}) > 1:
            raise refusal(key, "is one for the whole sweep, and cannot refer to a swept key")
    return settings


def _check_size(settings: int) -> None:
    if settings > MOST_SETTINGS:
        count = f"{settings:,}" if settings < 10**30 else "far more"
        raise refusal("sweep", f"may have {MOST_SETTINGS:,} settings, and this has {count}")


def _split(key: str, text: str) -> list[str]:
    """At the commas outside brackets and quotes."""
    words, depth, quote = [""], 0, ""
    for letter in text:
        if quote:
            quote = "" if letter == quote else quote
        elif letter in "'\"" and (depth or not words[-1].strip()):
            quote = letter
        elif letter == "," and not depth:
            words.append("")
            continue
        else:
            depth += (letter in "[{") - (letter in "]}" and depth > 0)
        words[-1] += letter
    if len(words) > 1 and not all(word.strip() for word in words):
        raise refusal(key, f"{shown(text)} has an empty value; leave no space after a comma")
    return words


def _axis(choices: Sequence[Mapping[str, Any]], document: Document, base: Path) -> Axis:
    problems: list[Problem] = []
    flat = [dict(flattened(choice, Document(None), problems)) for choice in choices]
    if problems:
        location = document.location("sweep")
        raise InputError(
            *dict.fromkeys(problem._replace(location=location) for problem in problems)
        )
    return Axis(flat, document, base)


def _section_axes(layers: Layers, replaced: set[str]) -> tuple[Design | None, list[Axis]]:
    given = layers.given.get("sweep")
    if given is None or is_null(given.value):
        return None, []
    section, document = given.value, given.document
    lines = {k.removeprefix("sweep."): n for k, n in (document.lines or {}).items() if "sweep" in k}
    inner = Document(None, document.name, lines)
    try:
        if isinstance(section, list) and section and all(isinstance(s, dict) for s in section):
            axis = _axis(section, inner, given.base)
            kept = [{k: v for k, v in one.items() if k not in replaced} for one in axis.choices]
            return None, [axis._replace(choices=kept)]
        if not isinstance(section, dict):
            raise InputError("must give keys with their values, or a list of settings")
        keys = {k: values for k, values in _swept(section).items() if spelling(k) not in replaced}
        design = _design(keys, inner)
        axes = [
            _axis([{key: value} for value in _values(key, values)], inner, given.base)
            for key, values in keys.items()
        ]
        return design, [Axis(design.points(), inner, given.base), *axes] if design else axes
    except InputError as error:
        raise InputError(*map(layers.located, error.under("sweep").problems)) from None


def _design(keys: dict[str, Any], document: Document) -> Design | None:
    """Takes `design` and the ranges that it samples out of `keys`."""
    name = next((key for key in keys if spelling(key) == "design"), None)
    if name is None or is_null(given := keys.pop(name)):
        return None
    sampling = _made("design", Sampling, given if isinstance(given, dict) else {"name": given})
    ranges = {}
    for key, values in list(keys.items()):
        if isinstance(values, dict) and not {"step", "count"} & set(values):
            if not {"from", "to"} <= set(values) <= {"from", "to", "log", "whole"}:
                raise refusal(key, "must be a range: `from` and `to`, and perhaps `log` or `whole`")
            (dotted,) = _axis([{key: None}], document, Path()).choices[0]
            if dotted in ranges:
                raise refusal(key, "is given twice")
            ranges[dotted] = _made(
                key, Range, {_ENDS.get(k, k): v for k, v in keys.pop(key).items()}
            )
    design = Design(sampling, ranges)
    _check_size(design.size)
    return design


def _made(key: str, kind: type, given: dict[Any, Any]) -> Any:
    problems: list[Problem] = []
    values = checked_keys("", kind, {str(k): v for k, v in given.items()}, problems)
    written = {ours: theirs for theirs, ours in _ENDS.items()}
    try:
        if problems:
            raise InputError(*(p._replace(key=written.get(p.key, p.key)) for p in problems))
        return kind(**values)
    except InputError as error:
        raise error.under(key) from None


def _swept(section: dict[str, Any]) -> dict[str, Any]:
    """By dotted key, also where the keys are nested."""
    keys: dict[str, Any] = {}
    for key, values in zip(map(str, section), section.values(), strict=True):
        nests = spelling(key).partition(".")[0] in (*SECTIONS, "norm")
        if nests and isinstance(values, dict) and not {"from", "to"} & set(values):
            keys |= _swept({f"{key}.{inner}": item for inner, item in values.items()})
        else:
            keys[key] = values
    return keys


def _values(key: str, values: Any) -> list[Any]:
    if isinstance(values, tuple | range):
        values = list(values[: MOST_SETTINGS + 1])
    elif hasattr(values, "tolist"):
        values = values.tolist()
    if isinstance(values, list) and values:
        return values
    if not isinstance(values, dict) or set(values) - {"from", "to"} not in (
        {"step"},
        {"count"},
        {"count", "log"},
    ):
        raise refusal(
            key,
            "must be a list, {from: 0, to: 6, step: 2} or {from: 0, to: 6, count: 4}; a range with "
            "neither needs a `design`",
        )
    try:
        numbers = parse_scalar(values)
        # In decimal, so that the third of 0.1, 0.2, ... is the 0.3 that one would type.
        low, high = (Decimal(str(checked(end, numbers.get(end), float))) for end in ("from", "to"))
        if "count" in numbers:
            count = checked("count", numbers["count"], int, low=2, high=MOST_SETTINGS)
            if checked("log", parse_scalar(values.get("log", False), bool), bool):
                return Range(float(low), float(high), log=True).at(np.linspace(0, 1, count))
            points = [low + (high - low) * n / (count - 1) for n in range(count)]
        else:
            step = Decimal(str(checked("step", numbers["step"], float)))
            if not step or (high - low) / step < 0:
                raise refusal("step", f"must lead from {low} to {high}, and {step} does not")
            _check_size(count := int((high - low) / step) + 1)
            points = [low + step * n for n in range(count)]
    except InputError as error:
        raise error.under(key) from None
    return [RawScalar(int(point) if point == int(point) else float(point)) for point in points]


def _setting(
    command: str,
    layers: Layers,
    axes: list[Axis],
    keys: list[str],
    parts: dict,
    choices: Sequence[dict],
) -> Setting:
    for axis, choice in zip(axes, choices, strict=True):
        layers = layers.over(axis.document._replace(tree=choice), axis.base)
    job: Job | Failure
    try:
        job = Job(command, resolved(layers, parts))
    except IncompatibleValues as incompatible:
        job = Failure.of(incompatible)
    return Setting({key: _shown_value(key, layers, job) for key in keys}, job)


def _shown_value(key: str, layers: Layers, job: Job | Failure) -> Any:
    """A key's resolved value, but a path as it was written, and a list or a mapping as JSON."""
    given = layers.given.get(key)
    value: Any = given and given.value
    section, _, name = key.partition(".")
    if isinstance(job, Job) and section in SECTIONS:
        number = job.config.keys.get(section, {}).get(name)
        if key == "rivals.shares" and number and len(set(number)) == 1:
            number = number[0]  # one for each rival
        if type(number) in (int, float):
            return number
    with contextlib.suppress(InputError):  # a key of text may hold what is no number, as 1:30
        value = parse_scalar(value)
    if isinstance(job, Job):
        found: Any = job.config.keys
        for part in key.split("."):
            spelled = {spelling(k): v for k, v in found.items()} if isinstance(found, dict) else {}
            found = spelled.get(part)
        if "sources/" in str(found) and not isinstance(value, str | type(None)):
            written = str(value) if isinstance(value, Path) else as_data(value)
            return abridged(written if isinstance(written, str) else json.dumps(written))
        path = isinstance(value, str) and (key in _AS_WRITTEN or "sources/" in str(found))
        value = value if path or found is None else found
    if isinstance(value, dict | list | tuple):
        return json.dumps(as_data(value), ensure_ascii=False)
    return "none" if value is None else value
