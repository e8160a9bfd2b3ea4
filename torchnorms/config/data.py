"""Maps and data files in a config: where their paths lead, and the copies that a job keeps."""

import contextlib
from typing import Any

import numpy as np

from torchnorms.base.errors import InputError, spelling
from torchnorms.base.parameters import Declaration, FileContent, declarations
from torchnorms.files.maps import Map
from torchnorms.files.scalars import folder_of, parse_scalar
from torchnorms.model.placing import check_map_fits, placed
from torchnorms.model.topology import Topology

MOST_IN_A_KEY = 100  # entries of a map of kinds; a larger one is stored as a file


def located(kind: type, key: str, value: Any) -> Any:
    """A key's value, with a file's path taken as relative to where it was written."""
    for name, declared in _of_files(kind).items():
        with contextlib.suppress(InputError):  # it is refused when the key is checked
            if spelling(name) == spelling(key) and isinstance(parse_scalar(value), str):
                return declared.located(value, folder_of(value))
    return value


def stored_data(section: str, made: Any, keys: dict[str, Any]) -> dict[str, Any]:
    """The copies of a section's maps and data, by the names that now stand for them in `keys`."""
    files = {}
    for name, declared in _of_files(type(made)).items():
        if isinstance(value := _as_file_if_large(getattr(made, name), declared), FileContent):
            keys[name], content = value.stored(f"sources/{section}.{name}")
            files[keys[name]] = content
    return files


def _as_file_if_large(value: Any, declared: Declaration) -> Any:
    """Rows under an older key stay there, since stored jobs are known by them."""
    if type(value) is tuple and declared.added_later and declared.content:
        entries = np.array(value, object).ravel()
        kinds = set(map(type, entries))
        if len(entries) > MOST_IN_A_KEY and (kinds == {str} or kinds <= {int, float}):
            with contextlib.suppress(InputError):
                return declared.content(value)  # type: ignore[call-arg]
    return value


def fitted(section: str, made: Any, topology: Topology) -> Any:
    """A game or a learner whose maps are known to fit, and are in the order of the cells."""
    made = made and placed(section, made, topology)
    for name in _of_files(type(made)) if made else ():
        if isinstance(value := getattr(made, name), Map):
            check_map_fits(f"{section}.{name}".lstrip("."), value.shape, topology)
    return made


def _of_files(kind: type) -> dict[str, Declaration]:
    return {name: declared for name, declared in declarations(kind).items() if declared.content}
