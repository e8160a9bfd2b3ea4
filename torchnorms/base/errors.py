"""The error that bad input raises, and help in wording it."""

import contextlib
import difflib
import functools
import logging
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

MOST_LISTED = 50
log = logging.getLogger("torchnorms")


class Problem(NamedTuple):
    key: str  # dotted, and empty where no key is at fault
    message: str
    location: str = ""  # a file and line

    def __str__(self) -> str:
        text = ": ".join(part for part in (self.location, self.key, self.message) if part)
        return escaped(text, but="\n")


class InputError(ValueError):
    """Something that the user gave cannot be used. Commands print it and exit with status 2."""

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.problems = [p if isinstance(p, Problem) else Problem("", p) for p in problems]

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        lines = [str(problem) for problem in self.problems[:MOST_LISTED]]
        if len(self.problems) > MOST_LISTED:
            lines.append(f"and {len(self.problems) - MOST_LISTED} more")
        return "\n  ".join([f"{len(self.problems)} problems:", *lines])

    def under(self, key: str) -> "InputError":
        """The same problems, as seen from the section that holds `key`, which may be empty."""
        dot = "." if key else ""
        return InputError(
            *(p._replace(key=key + dot * (p.key[:1] not in "[") + p.key) for p in self.problems)
        )


def refusal(key: str, message: str) -> InputError:
    return InputError(Problem(key, message))


@contextlib.contextmanager
def under(key: str, problems: list[Any] | None = None) -> Iterator[None]:
    """Bad input within is of this key. It is raised, or else added to `problems`."""
    try:
        yield
    except InputError as error:
        if problems is None:
            raise error.under(key) from None
        problems += error.under(key).problems


def escaped(text: str, but: str) -> str:
    """Text for a terminal, with what is not printable spelled out."""
    return "".join(c if c.isprintable() or c in but else repr(c)[1:-1] for c in text)


def shown(value: Any) -> str:
    """A value as a message quotes it: short, and with control characters escaped."""
    text = f"the class {value.__name__}" if isinstance(value, type) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__


def unknown(kind: str, name: Any, allowed: Iterable[str]) -> str:
    """Say that `name` is not one of `allowed`, and which of them was probably meant."""
    names = list(allowed)
    folded = {candidate.casefold(): candidate for candidate in names}
    close = difflib.get_close_matches(str(name)[:100].casefold(), folded, n=1)
    hint = f" (did you mean {folded[close[0]]!r}?)" if close else ""
    return f"unknown {kind} {shown(name)}{hint}; allowed: {', '.join(names)}"


def one_of(kind: str, name: Any, allowed: Iterable[str], advice: str = "") -> str:
    """The allowed name that `name` spells, whatever its letter case and its word separators."""
    names = list(allowed)
    if isinstance(name, str):
        for form in (str, spelling):
            for candidate in names:
                if form(candidate) == form(name):
                    return candidate
    raise InputError(unknown(kind, name, names) + advice)


@functools.lru_cache(1024)
def spelling(name: str) -> str:
    """What is left of a name without its letter case and its choice of word separators."""
    plain = unicodedata.normalize("NFC", name).strip().casefold()
    return plain.replace("-", "_").replace(" ", "_")
