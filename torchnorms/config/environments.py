"""`evolution.environments`: each is a whole setting, made from the config by changes."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from torchnorms.base.errors import InputError, refusal, shown, spelling, under, unknown
from torchnorms.base.parameters import FileContent, declarations
from torchnorms.config.changes import (
    ENVIRONMENT,
    SETTING_KEYS,
    TOP_KEYS,
    Change,
    Changes,
    Origin,
    changes_in,
)
from torchnorms.config.data import fitted, located
from torchnorms.config.draft import Draft
from torchnorms.config.labels import InMemory, as_data
from torchnorms.config.setting_resolver import SettingResolver
from torchnorms.config.trees import dotted, leaves
from torchnorms.files.scalars import is_null, parse_scalar
from torchnorms.model.setting import Setting

MOST_LETTERS = 60  # of a name


def checked_name(given: Any) -> str:
    """Of an environment, or of an entry of a sweep's list."""
    name = str(given).strip() if isinstance(given, str | int | float) else ""
    if not (0 < len(name) <= MOST_LETTERS and name.isprintable()):
        raise refusal("name", f"must be text of 1 to {MOST_LETTERS} letters, not {shown(given)}")
    return name


def environment_names(keys: Mapping[str, Any]) -> list[str]:
    """From a resolved config's keys. One without a name goes by its number, from 0."""
    listed = keys.get("evolution", {}).get("environments", ())
    return [one.get("name", str(number)) for number, one in enumerate(listed)]


def shock_steps(keys: Mapping[str, Any], environment: int = 0) -> list[int]:
    """From a resolved config's keys."""
    own = (keys["evolution"].get("environments") or [{}])[environment]
    return [shock["step"] for shock in own.get("shocks", keys.get("shocks")) or ()]


class Environments:
    """Adds their keys, files and problems to those of the config's resolver."""

    def __init__(self, config: SettingResolver, base: Setting, approach: str, layout: bool) -> None:
        self.config, self.base, self.approach = config, base, approach
        self.fixes_roles = layout or approach == "global"
        self.settings: list[Setting] = []
        self.as_objects: list[dict[str, Any]] = []  # their changes, if the `Config` is used again
        self._stored: list[dict[str, Any]] = []

    def resolve(self, changed: Callable[[Changes], Draft]) -> None:
        config, key = self.config, "evolution.environments"
        given = config.draft.value(key)
        if config.problems or config.incompatible or is_null(given):
            return
        with config.at(key):
            listed = [given] if isinstance(given, Mapping) else given
            if not isinstance(listed, list | tuple):
                raise InputError(f"must be a list, not {shown(given)}")
            for number, entry in enumerate(listed):
                with config.at(f"{key}[{number}]"):
                    self._add(entry, number, changed)
            for label in leaves(lambda leaf: isinstance(leaf, InMemory), self._stored).values():
                config.in_memory[key] = str(label)
            stored = {"environments": as_data(self._stored, config.labels)}
            config.keys["evolution"] = config.keys["evolution"] | stored
            if len(set(names := environment_names(config.keys))) < len(names):
                raise InputError(f"two have the same name: {shown(names)}")

    def _add(self, entry: Any, number: int, changed: Callable[[Changes], Draft]) -> None:
        config, setting, stored = self.config, self.base, dict[str, Any]()
        at, home = f"evolution.environments[{number}]", f"sources/environments.{number}"
        own, changes = self._split(entry)
        if changes:
            inner = SettingResolver(changed(changes), config.shared)
            setting = inner.setting(self.approach)[1]
            config.incompatible += InputError(*inner.incompatible).under(at).problems
            if wrong := [*inner.draft.problems, *inner.problems]:
                raise InputError(*wrong)
            if inner.incompatible:
                return
            stored = self._stored_changes(
                inner, [c.name for c in changes if type(c) is Change], home
            )
        if tuple(setting.game.roles) != tuple(self.base.game.roles):
            raise InputError("changes the roles, and one norm must serve all environments")
        if self.fixes_roles and setting.topology.cells != self.base.topology.cells:
            raise InputError("has another number of cells, which one layout cannot fill")
        objects = {k: v for k, v in setting._asdict().items() if v is not getattr(self.base, k)}
        with config.at(at, config.incompatible):
            values = _read(own, type(setting.game))
            if bare := {key: value for key, value in values.items() if key != "name"}:
                game = fitted("", dataclasses.replace(setting.game, **bare), setting.topology)
                setting = setting._replace(game=game).with_shocks(setting.shocks)
            self.settings.append(setting)
            self.as_objects.append(values | objects)
            self._stored.append(self._as_written(values, home) | stored)

    def _split(self, entry: Any) -> tuple[dict[str, Any], Changes]:
        """Its name and its bare keys, which are the game's, and its other changes."""
        if not isinstance(entry, Mapping):
            raise InputError(f"must map keys to values, as {{hunt: 3}} does, not {shown(entry)}")
        own, others = {}, {}
        for key, value in entry.items():
            top = spelling(str(key)).partition(".")[0]
            if key in declarations(type(self.base.game)) or top not in (*TOP_KEYS, "topology"):
                own[key] = checked_name(value) if key == "name" else value
            elif top in (*SETTING_KEYS, "topology"):
                others[key] = value
            else:
                raise refusal(key, f"an environment changes only {', '.join(SETTING_KEYS)}")
        return own, changes_in(others, Origin(ENVIRONMENT))

    def _as_written(self, values: dict[str, Any], home: str) -> dict[str, Any]:
        """The ids of stored jobs hold bare keys so."""
        keys = as_data(values, self.config.labels)
        for key, value in values.items():
            if isinstance(value, FileContent):
                keys[key], content = value.stored(f"{home}.{key}")
                self.config.files[keys[key]] = content
        return keys

    def _stored_changes(
        self, own: SettingResolver, written: list[str], home: str
    ) -> dict[str, Any]:
        """Those that make this environment from the stored config, in which every key is given."""
        keys, base, changes = dotted(own.keys), dotted(self.config.keys), {}
        for key, value in keys.items():
            path = f"sources/{key.partition('.')[0]}/" if key.endswith(".name") else value
            is_stored = isinstance(value, str) and value.startswith("sources/")
            files = {k: v for k, v in own.files.items() if is_stored and k.startswith(path)}
            is_new = key not in base or base[key] != value or key in written
            if is_new or not files.items() <= self.config.files.items():
                changes[key] = value.replace("sources", home, 1) if files else value
                self.config.files |= {k.replace("sources", home, 1): v for k, v in files.items()}
        for section, key in ("rivals", "rivals.norms"), ("shocks", "shocks"):
            changes |= {section: None} if key in base and key not in keys else {}
        self.config.in_memory |= own.in_memory
        return changes


def _read(own: dict[str, Any], game: type) -> dict[str, Any]:
    """Bare keys' values, with their files read."""
    declared, values = declarations(game), {}
    for key, value in own.items():
        if key != "name" and key not in declared:
            raise InputError(unknown("key", key, declared))
        with under(key):
            values[key] = parse_scalar(located(game, key, value))
            if key != "name" and declared[key].content:
                values[key] = declared[key].check(values[key])
    return values
