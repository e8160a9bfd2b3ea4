"""Maps and data files in a config: where their paths lead, and the copies that a job keeps."""

import contextlib
from collections.abc import Mapping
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


def read_environments(game: type | None, given: Any) -> dict[str, Any]:
    """`evolution.environments` with the game's files read, if it can have any."""
    if not (game and _of_files(game) and isinstance(given, Mapping | list | tuple)):
        return {}
    listed = [given] if isinstance(given, Mapping) else list(given)
    try:
        changes = parse_scalar(listed)
    except InputError as error:
        raise error.under("environments") from None
    for number, change in enumerate(changes):
        for key, declared in _of_files(game).items():
            try:
                if isinstance(change, dict) and key in change:
                    folder = folder_of(listed[number][key])
                    change[key] = declared.check(declared.located(change[key], folder))
            except InputError as error:
                raise error.under(f"environments[{number}].{key}") from None
    return {"environments": changes}


def stored_data(section: str, made: Any, keys: dict[str, Any]) -> dict[str, Any]:
    """The copies of a section's maps and data, by the names that now stand for them in `keys`."""
    files = {}

    def keep(value: Any, holder: dict[str, Any], name: str, path: str) -> None:
        if isinstance(value, FileContent):
            holder[name], content = value.stored(f"sources/{path}.{name}")
            files[holder[name]] = content

    for name, declared in _of_files(type(made)).items():
        keep(_as_file_if_large(getattr(made, name), declared), keys, name, section)
    for number, change in enumerate(made.environments if section == "evolution" else ()):
        for name, value in change.items() if isinstance(change, Mapping) else ():
            keep(value, keys["environments"][number], name, f"environments.{number}")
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
            check_map_fits(f"{section}.{name}", value.shape, topology)
    return made


def _of_files(kind: type) -> dict[str, Declaration]:
    return {name: declared for name, declared in declarations(kind).items() if declared.content}
