"""The settings of a sweep: from lists on the command line, and from a config's `sweep` section."""

import contextlib
import itertools
import json
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from torchnorms.base.errors import InputError, Problem, refusal, shown, spelling
from torchnorms.base.parameters import checked
from torchnorms.config.overrides import (
    SECTIONS,
    TEXT_KEYS,
    Layers,
    first_layer,
    flattened,
    override_value,
    split_override,
)
from torchnorms.config.resolve import IncompatibleValues, resolved
from torchnorms.config.sections import as_data
from torchnorms.experiment.jobs import Failure, Job
from torchnorms.files.scalars import RawScalar, is_null, parse_scalar
from torchnorms.files.yaml_reader import Document

MOST_SETTINGS = 100_000
_AS_WRITTEN = ("norm", "layout", "game.name", "learning.name", "network.file")


class Axis(NamedTuple):
    """Changes of which each setting takes one."""

    choices: Sequence[dict[str, Any]]
    document: Document
    base: Path


class Setting(NamedTuple):
    values: dict[str, Any]  # of the swept keys, as a table shows them
    job: Job | Failure  # a failure if its values are each allowed, but not together


def settings_of(command: str, source: str | Document, overrides: Sequence[str]) -> list[Setting]:
    """Every combination, the last axis changing fastest."""
    layers, fixed, axes = first_layer(source), dict[str, Any](), dict[str, Axis]()
    for override in overrides:
        key, text = split_override(override)
        words = [text] if spelling(key) in TEXT_KEYS else _split(key, text)
        values = [override_value(key, word) for word in words]
        fixed.pop(key, None)
        axes.pop(spelling(key), None)
        if len(values) == 1:
            fixed[key] = values[0]
        else:
            axes[spelling(key)] = _axis([{key: value} for value in values], Document(None), Path())
    layers = layers.over(Document(fixed))
    replaced = {spelling(key) for key in fixed} | set(axes)
    every = [*_section_axes(layers, replaced), *axes.values()]
    _check_size(math.prod(len(axis.choices) for axis in every))
    keys = list(dict.fromkeys(key for axis in every for choice in axis.choices for key in choice))
    for key in set(keys) & {*TEXT_KEYS, "sweep", "format"}:
        raise refusal(key, "cannot be swept")
    # A bad value on any axis shows in the first few settings, however many there are.
    for axis in every:
        for choice in axis.choices[1:] if len(every) > 1 else []:
            choices = [choice if other is axis else other.choices[0] for other in every]
            _setting(command, layers, every, choices, keys)
    combinations = itertools.product(*(axis.choices for axis in every))
    settings = [_setting(command, layers, every, choices, keys) for choices in combinations]
    if not any(isinstance(setting.job, Job) for setting in settings):
        raise InputError(getattr(settings[0].job, "message", ""))
    for key in TEXT_KEYS:
        if len({getattr(job.config, key) for _, job in settings if isinstance(job, Job)}) > 1:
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


def _section_axes(layers: Layers, replaced: set[str]) -> list[Axis]:
    given = layers.given.get("sweep")
    if given is None or is_null(given.value):
        return []
    section, document = given.value, given.document
    lines = {k.removeprefix("sweep."): n for k, n in (document.lines or {}).items() if "sweep" in k}
    inner = Document(None, document.name, lines)
    try:
        if isinstance(section, list) and section and all(isinstance(s, dict) for s in section):
            axis = _axis(section, inner, given.base)
            kept = [{k: v for k, v in one.items() if k not in replaced} for one in axis.choices]
            return [axis._replace(choices=kept)]
        if not isinstance(section, dict):
            raise InputError("must give keys with their values, or a list of settings")
        return [
            _axis([{key: value} for value in _values(key, values)], inner, given.base)
            for key, values in _swept(section).items()
            if spelling(key) not in replaced
        ]
    except InputError as error:
        raise InputError(*map(layers.located, error.under("sweep").problems)) from None


def _swept(section: dict[str, Any]) -> dict[str, Any]:
    """By dotted key, also where the keys are nested."""
    keys: dict[str, Any] = {}
    for key, values in section.items():
        nests = spelling(key).partition(".")[0] in (*SECTIONS, "norm")
        if nests and isinstance(values, dict) and not {"from", "to"} & set(values):
            keys |= _swept({f"{key}.{inner}": item for inner, item in values.items()})
        else:
            keys[key] = values
    return keys


def _values(key: str, values: Any) -> list[Any]:
    if isinstance(values, list) and values:
        return values
    if not isinstance(values, dict) or set(values) - {"from", "to"} not in ({"step"}, {"count"}):
        raise refusal(
            key, "must be a list, {from: 0, to: 6, step: 2} or {from: 0, to: 6, count: 4}"
        )
    try:
        numbers = parse_scalar(values)
        # In decimal, so that the third of 0.1, 0.2, ... is the 0.3 that one would type.
        low, high = (Decimal(str(checked(end, numbers.get(end), float))) for end in ("from", "to"))
        if "count" in numbers:
            count = checked("count", numbers["count"], int, low=2, high=MOST_SETTINGS)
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
    command: str, layers: Layers, axes: list[Axis], choices: Sequence[dict], keys: list[str]
) -> Setting:
    for axis, choice in zip(axes, choices, strict=True):
        layers = layers.over(axis.document._replace(tree=choice), axis.base)
    job: Job | Failure
    try:
        job = Job(command, resolved(layers))
    except IncompatibleValues as incompatible:
        job = Failure.of(incompatible)
    return Setting({key: _shown_value(key, layers, job) for key in keys}, job)


def _shown_value(key: str, layers: Layers, job: Job | Failure) -> Any:
    """A key's resolved value, but a path as it was written, and a list or a mapping as JSON."""
    given = layers.given.get(key)
    value: Any = given and given.value
    with contextlib.suppress(InputError):  # a key of text may hold what is no number, as 1:30
        value = parse_scalar(value)
    if isinstance(job, Job):
        found: Any = job.config.keys
        for part in key.split("."):
            spelled = {spelling(k): v for k, v in found.items()} if isinstance(found, dict) else {}
            found = spelled.get(part)
        path = isinstance(value, str) and (key in _AS_WRITTEN or "sources/" in str(found))
        value = value if path or found is None else found
    if isinstance(value, dict | list | tuple):
        return json.dumps(as_data(value), ensure_ascii=False)
    return "none" if value is None else value
