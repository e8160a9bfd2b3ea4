"""Finding a config and reading it. This needs no torch, so a bad file is refused at once."""

import os
from importlib import resources
from pathlib import Path

from torchnorms.base.errors import InputError, Problem, spelling, unknown
from torchnorms.files.scalars import is_null
from torchnorms.files.yaml_reader import Document, read_document

MOST_BASES = 10


def with_bases(document: Document) -> list[Document]:
    """A config, the one that it `extends`, and so on, each without that key."""
    documents: list[Document] = []
    while True:
        keys = [key for key in document.tree if spelling(str(key)) == "extends"]
        tree = {key: value for key, value in document.tree.items() if key not in keys}
        documents.append(document._replace(tree=tree))
        if not keys or (len(keys) == 1 and is_null(document.tree[keys[0]])):
            return documents
        try:
            base = document.tree[keys[0]]
            if len(keys) > 1 or not isinstance(base, str | os.PathLike):
                raise InputError("must name one file, run folder or shipped config")
            if len(documents) > MOST_BASES:
                raise InputError(f"goes past the limit of {MOST_BASES} configs below one another")
            document = read_config(base, Path(document.name).parent)
            if any(one.name and os.path.samefile(one.name, document.name) for one in documents):
                raise InputError(f"leads in a circle, back to {document.name}")
        except InputError as error:
            here = documents[-1].location("extends")
            raise InputError(
                *(p if p.location else Problem("extends", p.message, here) for p in error.problems)
            ) from None


def read_config(source: str | os.PathLike[str], folder: Path = Path()) -> Document:
    """A file, a shipped config, or a run folder's config. A path is relative to `folder`."""
    file, _, name = str(source).partition(".py:")
    if name.isidentifier() or str(source).endswith(".py"):
        game = f"{file.removesuffix('.py')}.py:{name or 'Class'}"
        raise InputError(f"{source} is code, not a config; write: settlement game.name={game}")
    path = _located(source, folder)
    document = read_document(path)
    if not isinstance(document.tree, dict):
        raise InputError(f"{path} must hold keys and values, such as `game: {{name: pasture}}`")
    return document


def _located(source: str | os.PathLike[str], folder: Path) -> Path:
    path = folder / os.path.expanduser(source)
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
