"""What a sweep varies: lists on the command line, and a config's `sweep` section."""

import sys
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from torchnorms.base.errors import InputError, Problem, refusal, shown, spelling, under
from torchnorms.base.parameters import checked
from torchnorms.config.changes import (
    COMMAND,
    SECTIONS,
    TEXT_KEYS,
    Change,
    Origin,
    changes_in,
    split_word,
    word_value,
)
from torchnorms.config.draft import Draft
from torchnorms.config.environments import checked_name
from torchnorms.config.sections import checked_keys
from torchnorms.experiment.sweep.design import Design, Range, Sampling
from torchnorms.files.scalars import RawScalar, is_null, parse_scalar
from torchnorms.files.yaml_reader import Document

MOST_SETTINGS = 100_000
_ENDS = {"from": "low", "to": "high"}
_SPACINGS = {"step"}, {"count"}, {"count", "log"}  # the keys that a range may have beside its ends


class Choice(NamedTuple):
    """A setting takes one from each axis."""

    changes: list[Change]
    labels: Mapping[str, Any] | None = None  # of a stored setting, in place of its changes' names
    failure: str = ""  # of a stored setting that had no job
    name: str | None = None  # that the user gave it


Choices = list[Choice]  # an axis


def check_size(settings: int) -> None:
    if settings > MOST_SETTINGS:
        count = f"{settings:,}" if settings < 10**30 else "far more"
        raise InputError(f"a sweep may have {MOST_SETTINGS:,} settings, and this has {count}")


def word_axes(words: Sequence[str]) -> list[Choices]:
    """One for each word, with one choice or more. A word sets aside earlier lists for its keys."""
    axes: list[Choices] = []
    for position, word in enumerate(words, 1):
        key, text = split_word(word)
        is_one_value = spelling(key) in (*TEXT_KEYS, "record", "evaluation.measures")
        texts = [text] if is_one_value else _split(key, text)
        trees = [_tree(key, word_value(key, one)) for one in texts]
        axis = _choices(trees, Origin(COMMAND, position))
        own = [{change.name for change in choice.changes} for choice in axis]
        axes = [_without(one, set.intersection(*own)) if one[1:] else one for one in axes]
        axes.append(axis)
    return axes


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


def _choices(trees: Sequence[Mapping[str, Any]], origin: Origin) -> Choices:
    """If one has a `name`, the others go by their numbers."""
    found: list[Any] = [changes_in({k: t[k] for k in t if k != "name"}, origin) for t in trees]
    problems = [one for changes in found for one in changes if isinstance(one, Problem)]
    if problems:
        raise InputError(*dict.fromkeys(problems))
    if not any("name" in tree for tree in trees):
        return list(map(Choice, found))
    names = [checked_name(tree.get("name", number)) for number, tree in enumerate(trees)]
    if len(set(names)) < len(names):
        raise refusal("name", f"two entries have the same: {shown(names)}")
    return [Choice(changes, name=name) for changes, name in zip(found, names, strict=True)]


def _tree(key: str, value: Any) -> Mapping[str, Any]:
    """An entry of one key's list is named as `{name: paper, norm: ...}` too."""
    if key == "name":
        raise refusal(key, "labels an entry of a list, as in {name: paper, norm: paper.yaml}")
    return value if isinstance(value, Mapping) and set(value) == {"name", key} else {key: value}


def _without(axis: Choices, names: Collection[str]) -> Choices:
    kept = [one._replace(changes=[c for c in one.changes if c.name not in names]) for one in axis]
    return kept if any(choice.changes for choice in kept) else [Choice([])]


def section_axes(draft: Draft, replaced: set[str]) -> tuple[Design | None, list[Choices]]:
    """Its changes come after the command's words, but for the keys that those give."""
    if is_null(section := draft.value("sweep")):
        return None, []
    document = draft.given["sweep"].origin.document
    lines = {k.removeprefix("sweep."): n for k, n in (document.lines or {}).items() if "sweep" in k}
    origin = Origin(COMMAND, sys.maxsize, Document(None, document.name, lines))
    try:
        if isinstance(section, list) and section and all(isinstance(s, dict) for s in section):
            return None, [_without(_choices(section, origin), replaced)]
        if not isinstance(section, dict):
            raise InputError("must give keys with their values, or a list of settings")
        keys = {k: values for k, values in _swept(section).items() if spelling(k) not in replaced}
        design = _design(keys, origin)
        axes = [_choices(design.points(), origin)] if design else []
        for key, values in keys.items():
            trees = [_tree(key, value) for value in _values(key, values)]
            axes.append(_without(_choices(trees, origin), replaced))
        return design, axes
    except InputError as error:
        raise InputError(*map(draft.located, error.under("sweep").problems)) from None


def _design(keys: dict[str, Any], origin: Origin) -> Design | None:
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
            dotted = _choices([{key: None}], origin)[0].changes[0].name
            if dotted in ranges:
                raise refusal(key, "is given twice")
            ranges[dotted] = _made(key, Range, {_ENDS.get(k, k): v for k, v in values.items()})
            del keys[key]
    design = Design(sampling, ranges)
    check_size(design.size)
    return design


def _made(key: str, kind: type, given: dict[Any, Any]) -> Any:
    problems: list[Problem] = []
    values = checked_keys("", kind, {str(k): v for k, v in given.items()}, problems)
    written = {ours: theirs for theirs, ours in _ENDS.items()}
    with under(key):
        if problems:
            raise InputError(*(p._replace(key=written.get(p.key, p.key)) for p in problems))
        return kind(**values)


def _swept(section: dict[str, Any]) -> dict[str, Any]:
    """By dotted key, also where the keys are nested."""
    keys: dict[str, Any] = {}
    for key, values in zip(map(str, section), section.values(), strict=True):
        nests = spelling(key).partition(".")[0] in (*SECTIONS, "norm", "shocks")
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
    if not isinstance(values, dict) or set(values) - {"from", "to"} not in _SPACINGS:
        raise refusal(
            key,
            "must be a list, {from: 0, to: 6, step: 2} or {from: 0, to: 6, count: 4}; a range with "
            "neither needs a `design`",
        )
    with under(key):
        return _spaced(parse_scalar(values))


def _spaced(numbers: dict[str, Any]) -> list[Any]:
    """In decimal, so that the third of 0.1, 0.2, ... is the 0.3 that one would type."""
    low, high = (_decimal(end, numbers.get(end)) for end in ("from", "to"))
    if "count" in numbers:
        count = checked("count", numbers["count"], int, low=2, high=MOST_SETTINGS)
        if checked("log", parse_scalar(numbers.get("log", False), bool), bool):
            return Range(float(low), float(high), log=True).at(np.linspace(0, 1, count))
        points = [low + (high - low) * n / (count - 1) for n in range(count)]
    else:
        step = _decimal("step", numbers["step"])
        if not step or (steps := (high - low) / step) < 0:
            raise refusal("step", f"must lead from {low} to {high}, and {step} does not")
        # A step that was computed, perhaps in float32, misses the end by its rounding.
        arrives = step != int(step) and abs(steps - round(steps)) <= steps * Decimal("1e-7")
        check_size(count := (round(steps) if arrives else int(steps)) + 1)
        points = [low + step * n for n in range(count)]
        points[-1] = high if arrives else points[-1]
    return [RawScalar(int(point) if point == int(point) else float(point)) for point in points]


def _decimal(key: str, value: Any) -> Decimal:
    """A whole number, such as a large seed, never passes through a float."""
    number = checked(key, value, float)
    return Decimal(int(value) if isinstance(value, int | np.integer) else str(number))
