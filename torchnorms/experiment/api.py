"""The commands as functions, without files or printing, and the way back from a folder."""

import os
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, refusal, shown
from torchnorms.config.overrides import split_override
from torchnorms.config.resolve import load_config
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.jobs import Job
from torchnorms.experiment.results import Result, read_result
from torchnorms.experiment.sweep.folder import Sweep, read_sweep


def evolve(config: Any = None, *overrides: str, **sections: Any) -> Result:
    """Evolve norms, as `torchnorms train` does.

    config: a YAML file, a shipped config's name, a run folder, a mapping, or a game.
    overrides: words such as "game.waste_max=6". They win over `sections`.
    sections: keys of the config, as `seed=1`, `evolution={"runs": 30}`, `game=tn.Pasture()` or
        `topology=tn.Network(graph)`.
    """
    return _done("train", config, overrides, sections)


def evaluate(config: Any = None, *overrides: str, **sections: Any) -> Result:
    """Score `norm`, or no norm, as `torchnorms evaluate` does. The arguments are `evolve`'s."""
    return _done("evaluate", config, overrides, sections)


def _done(command: str, source: Any, overrides: Any, sections: dict[str, Any]) -> Result:
    config = load_config(source, *overrides, **sections)
    asked = {*sections, *(split_override(override)[0] for override in overrides)}
    for key in "output", "scheduler":
        if key in asked and getattr(config, key):
            raise refusal(
                key, f"is for the command `torchnorms {command}`; this call runs in memory"
            )
    state = JobState(Job(command, config))
    while not state.done:
        state.step()
    return state.result()


def load(folder: str | os.PathLike[str]) -> Result | Sweep:
    """Read an output folder, or a result.json, back. None of a user's code is run."""
    if not isinstance(folder, str | os.PathLike):
        raise refusal("folder", f"must be a path, not {shown(folder)}")
    path = Path(os.path.expanduser(folder))
    if os.path.isfile(path):
        if path.suffix.lower() != ".json":
            raise InputError(f"{path} is no result; give an output folder, or its result.json")
        return read_result(path)
    if os.path.isfile(path / "result.json"):
        return read_result(path / "result.json")
    if os.path.isfile(path / "sweep.json") or os.path.isdir(path / "settings"):
        return read_sweep(path)
    if os.path.isfile(path / "job.json"):
        raise InputError(f"{path} is not finished; repeat the command that began it to go on")
    cause = "holds no result.json and no sweep" if os.path.isdir(path) else "does not exist"
    raise InputError(f"{path} {cause}")
