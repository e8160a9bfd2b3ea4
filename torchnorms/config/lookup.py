"""Finding a config and reading it. This needs no torch, so a bad file is refused at once."""

import os
from importlib import resources
from pathlib import Path

from torchnorms.base.errors import InputError, spelling, unknown
from torchnorms.files.yaml_reader import Document, read_document


def read_config(source: str | os.PathLike[str]) -> Document:
    """A file, a shipped config, or a run folder's config."""
    file, _, name = str(source).partition(".py:")
    if name.isidentifier() or str(source).endswith(".py"):
        game = f"{file.removesuffix('.py')}.py:{name or 'Class'}"
        raise InputError(f"{source} is code, not a config; write: settlement game.name={game}")
    path = _located(source)
    document = read_document(path)
    if not isinstance(document.tree, dict):
        raise InputError(f"{path} must hold keys and values, such as `game: {{name: pasture}}`")
    return document


def _located(source: str | os.PathLike[str]) -> Path:
    path = Path(os.path.expanduser(source))
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    configs = _shipped()
    name = spelling(str(source)).removesuffix(".yaml")
    if name in configs:
        return configs[name]
    if os.path.isfile(path / "config.yaml"):
        return path / "config.yaml"
    raise InputError(f"there is no file {path}, and {unknown('shipped config', name, configs)}")


def _shipped() -> dict[str, Path]:
    try:
        folder = Path(str(resources.files("torchnorms.configs") / "settlement.yaml")).parent
    except ModuleNotFoundError:  # a checkout that is not installed
        folder = Path(__file__).parents[2] / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}
