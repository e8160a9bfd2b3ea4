"""Reading result.json back. It has no checksum, so each of its parts is checked."""

import functools
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError
from torchnorms.config.resolve import stored_config
from torchnorms.config.schema import Config
from torchnorms.experiment.entry import Entry
from torchnorms.experiment.folders.job_record import check_unchanged
from torchnorms.experiment.measures.table import MEASURES
from torchnorms.experiment.results import Result
from torchnorms.files.records import parsing, read_json
from torchnorms.files.stored_types import typed


def read_result(path: Path) -> Result:
    advice = "Restore it, or move it away and repeat the command that made it"
    stored, folder = read_json(path, advice), path.absolute().parent

    with parsing(path, advice):
        roles = tuple(typed(stored["roles"], list[str], "roles"))
        settings = typed(stored["config"], dict, "config")
        typed(settings["approach"], str, "config.approach")
        typed(settings["seed"], int, "config.seed")
        typed(settings["evolution"]["shared_seeds"], bool, "config.evolution.shared_seeds")
        typed(settings.get("grid", {}).get("width", 1), int, "config.grid.width")
        typed(settings["evolution"]["complexity_penalty"], float, "the complexity penalty")
        runs = typed(stored["runs"], list, "runs")
        result = Result(
            typed(stored["command"], str, "command"),
            typed(stored["engine"], str, "engine"),
            [_checked_entry(entry, roles, f"runs[{n}]") for n, entry in enumerate(runs)],
            _checked_entry(stored["baseline"], roles, "baseline"),
            settings,
            functools.partial(_config, settings, folder),
            device=typed(stored["device"], str, "device") if "device" in stored else None,
        )
        typed(settings["evolution"].get("environments", []), list[dict], "environments")
        rivals = typed(result._rivals, list[dict | None], "rivals")
        if any(len(run.norm_shares) != len(rivals) + bool(rivals) for run in result.runs):
            raise ValueError("its norm_shares do not fit its rivals")
        if result.command not in ("train", "evaluate"):
            raise ValueError("command must be train or evaluate")
        if not runs or [entry.run for entry in result.runs] != list(range(len(runs))):
            raise ValueError("runs must be numbered from 0")
        return result


def _config(settings: dict[str, Any], folder: Path) -> Config:
    check_unchanged(folder, settings)
    return stored_config(settings, folder)


def _checked_entry(stored: Any, roles: tuple[str, ...], name: str) -> Entry:
    _check_containers(stored, name)
    try:
        entry = typed(Entry.from_json(stored, roles), Entry, name)
    except InputError as error:  # of a norm
        raise ValueError(f"{name}: {error}") from None
    for one in entry, *entry.front:
        if set(one.layout or []) - set(range(len(roles))):
            raise ValueError(f"{name}'s layout does not fit the roles")
        payoff = one.payoff
        if len(one.samples) != payoff.n or (payoff.n > 1 and None in (payoff.sd, payoff.ci95)):
            raise ValueError(f"{name}'s payoff does not fit its samples")
        if len(one.norm_shares) != len(one.holder_payoff) or None in one.norm_shares:
            raise ValueError(f"{name}'s norm_shares do not fit its holder_payoff")
    return entry


def _check_containers(stored: Any, name: str) -> None:
    """What `Entry.from_json` would take for absent or empty."""
    containers = {"norm": dict, "environments": list[dict], "front": list, "path": list}
    containers |= {k: list[dict | None] if one.by_holder else dict for k, one in MEASURES.items()}
    for key, value in typed(stored, dict, name).items():
        if value is None:
            raise TypeError(f"{name}.{key} is null")
        typed(value, containers.get(key, Any), f"{name}.{key}")
    for key in "front", "path":
        for number, inner in enumerate(stored.get(key, [])):
            _check_containers(inner, f"{name}.{key}[{number}]")
