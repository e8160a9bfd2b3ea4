"""What an unquoted word in a config means. The key's declared type decides, not YAML's guess."""

import os
import re
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, Problem, shown, under

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_NUMBER = re.compile(
    rf"[-+]?(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]{{1,4}})?"
)
_NOT_FINITE = re.compile(r"[-+]?\.?(?:nan|inf|infinity)", re.IGNORECASE)
_AMBIGUOUS = re.compile(r"[-+]?[0-9][0-9.]*(?:[,: ][0-9.]+)+")
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Text(str):
    """Text from a config."""

    folder = Path()  # what it is relative to, if it is a path


class RawScalar(Text):
    """A scalar as it was typed, without quotes."""


def is_null(value: Any) -> bool:
    return value is None or (
        isinstance(value, RawScalar) and value.lower() in ("", "~", "null", "none")
    )


def folder_of(value: Any) -> Path:
    return value.folder if isinstance(value, Text) else Path()


def value_or_path(value: Any) -> Any:
    """For a key whose text names a file, relative to where that text was written."""
    if isinstance(value, str) and not is_null(value):
        return folder_of(value) / os.path.expanduser(value)
    return parse_scalar(value)


def parse_scalar(value: Any, kind: type | None = None) -> Any:
    """The value with its words read as `kind`, or as what they look like where that is None."""
    if is_null(value):
        return None
    if isinstance(value, Mapping | list) and kind is None:
        return _of_each(value)
    if not isinstance(value, str):
        return value
    text = str(value)
    if kind is str or (kind is None and not isinstance(value, RawScalar)):
        return text
    if text.lower() in (_TRUTHS if kind is bool else ("true", "false")):
        return _TRUTHS[text.lower()]
    return _number(text, whole=kind is int)


def _of_each(values: Mapping[Any, Any] | list[Any]) -> Any:
    read, problems = {}, list[Problem]()
    for key, value in values.items() if isinstance(values, Mapping) else enumerate(values):
        with under(str(key), problems):
            read[key] = parse_scalar(value)
    if problems:
        raise InputError(*problems)
    return read if isinstance(values, Mapping) else list(read.values())


def _number(text: str, whole: bool) -> Any:
    """The number that `text` spells in decimal, else the text."""
    plain = text.strip().replace("\N{MINUS SIGN}", "-")
    if len(plain) > 400:
        return text
    if _NUMBER.fullmatch(plain):
        number = Decimal(plain)
        if (whole or plain.lstrip("+-").replace("_", "").isdecimal()) and number.adjusted() < 40:
            return int(number) if number == int(number) else float(number)
        return float(number)
    if _NOT_FINITE.fullmatch(plain):
        raise InputError(f"must be finite, not {text}")
    if _AMBIGUOUS.fullmatch(plain):
        raise InputError(ambiguous(text))
    return text


def ambiguous(text: str) -> str:
    return f"{shown(text)} is ambiguous; write one number, with a point for decimals: 0.5 or 1000"
