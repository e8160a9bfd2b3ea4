"""Maps and data files in a config: where their paths lead, and the copies that a job keeps."""

from collections.abc import Iterator
from typing import Any

from torchnorms.base.errors import spelling
from torchnorms.base.parameters import FileContent, declarations
from torchnorms.config.overrides import GivenValue
from torchnorms.files.maps import Map
from torchnorms.files.scalars import parse_scalar
from torchnorms.model.starts import check_map_fits
from torchnorms.model.topology import Topology


def located(kind: type, key: str, given: GivenValue) -> Any:
    """A key's value, with a file's path taken as relative to the config that gave it."""
    for name, declared in declarations(kind).items():
        if declared.content and spelling(name) == spelling(key) and _is_text(given.value):
            return declared.located(given.value, given.base)
    return given.value


def _is_text(value: Any) -> bool:
    try:
        return isinstance(parse_scalar(value), str)
    except ValueError:  # it is refused when the key is checked
        return False


def stored_data(section: str, made: Any, keys: dict[str, Any]) -> dict[str, Any]:
    """The copies of a section's maps and data, by the names that now stand for them in `keys`."""
    files = {}
    for name, value in _contents(made):
        keys[name] = f"sources/{section}.{name}{value.suffix}"
        files[keys[name]] = value.stored
    return files


def check_maps_fit(topology: Topology | None, **sections: Any) -> None:
    for section, made in sections.items():
        for name, value in _contents(made) if made and topology else ():
            if topology and isinstance(value, Map):
                check_map_fits(f"{section}.{name}", value.shape, topology)


def _contents(made: Any) -> Iterator[tuple[str, FileContent]]:
    values = ((name, getattr(made, name)) for name in declarations(type(made)))
    return ((name, value) for name, value in values if isinstance(value, FileContent))
