"""Norms and layouts that are given as the path of a run folder or a file."""

import os
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, shown
from torchnorms.files.encoding import read_text
from torchnorms.files.scalars import parse_scalar
from torchnorms.files.storage import MOST_BYTES, parsing, read_json
from torchnorms.files.stored_types import typed
from torchnorms.files.yaml_reader import read_document


def stored_norm(reference: str | os.PathLike[str], roles: tuple[str, ...]) -> Any:
    """The best norm of a result, or the norm that a YAML or JSON file holds by itself."""
    return _stored("norm", Path(os.path.expanduser(reference)), roles)


def stored_layout(reference: str | os.PathLike[str], roles: tuple[str, ...]) -> Any:
    return _stored("layout", Path(os.path.expanduser(reference)), roles)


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
    if path.name != "result.json" and '"runs"' not in read_text(path, MOST_BYTES):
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
