"""Norms and layouts that are given as the path of a run folder or a file."""

import os
import re
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, shown, spelling
from torchnorms.files.encoding import read_text
from torchnorms.files.number_tables import read_number_table
from torchnorms.files.records import MOST_BYTES, parsing, read_json
from torchnorms.files.scalars import parse_scalar
from torchnorms.files.stored_types import typed
from torchnorms.files.yaml_reader import read_document

MOST_TABLE_BYTES = 2_000_000
_RESULT = re.compile(r'\s*\{.*?"runs"\s*:\s*\[', re.DOTALL)


def stored_norm(reference: str | os.PathLike[str], roles: tuple[str, ...]) -> Any:
    """The best norm of a result, or the norm that a YAML, JSON or CSV file holds by itself."""
    path = Path(os.path.expanduser(reference))
    return _table(path, roles) if _is_table(path) else _stored("norm", path, roles)


def stored_layout(reference: str | os.PathLike[str], roles: tuple[str, ...]) -> Any:
    return _stored("layout", Path(os.path.expanduser(reference)), roles)


def _is_table(path: Path) -> bool:
    if path.suffix.lower() not in (".csv", ".tsv", ".txt") or not os.path.isfile(path):
        return False
    yaml = r"(?m)^[ \t]*(?:[\[{]|- )|\w['\"]?: *(?:\{|\n +\S)"
    return not re.search(yaml, re.sub(r"#.*", "", read_text(path, MOST_BYTES)))


def _table(path: Path, roles: tuple[str, ...]) -> Any:
    """Rows of amounts, or a mapping if both the rows and the columns name their roles."""
    rows, actors, targets = read_number_table(path, MOST_TABLE_BYTES, empty=0.0)
    for labels in filter(None, (actors, targets)):
        if len(set(map(spelling, labels))) < len(labels):
            raise InputError(f"{path} names a role twice: {shown(labels)}")
    if actors and targets:
        return {
            actor: dict(zip(targets, row, strict=True))
            for actor, row in zip(actors, rows, strict=True)
        }
    named = list(map(spelling, actors or targets or roles))
    if named != list(map(spelling, roles)) or {len(rows), len(rows[0])} != {len(roles)}:
        raise InputError(
            f"{path} has {len(rows)} rows of {len(rows[0])} amounts; label both its rows and its "
            f"columns, or give a row and a column for each of {', '.join(roles)}, in that order"
        )
    return rows


def _stored(what: str, path: Path, roles: tuple[str, ...]) -> Any:
    if os.path.isdir(path):
        if not os.path.exists(path / "result.json"):
            raise InputError(f"{path} holds no result.json; it is no finished train or evaluate")
        path = path / "result.json"
    elif not os.path.exists(path):
        raise InputError(
            f"there is no {shown(str(path))}; a {what} is written out, "
            "or is the path of a run folder or a result.json"
        )
    if path.name != "result.json" and not _RESULT.match(read_text(path, MOST_BYTES)):
        document = read_document(path)
        if document.problems:
            raise InputError(*document.problems)
        if not isinstance(document.tree, dict | list):
            raise InputError(f"{path} holds neither a result nor a {what}")
        return parse_scalar(document.tree)
    result = read_json(path)
    with parsing(path):
        if tuple(result.get("roles", roles)) != roles:
            theirs, ours = ", ".join(result["roles"]), ", ".join(roles)
            raise InputError(f"{path} is for the roles {theirs}, and this game has {ours}")
        best = result["runs"][typed(result.get("best", 0), int, "best")]
        return typed(best[what], dict | list, what)
