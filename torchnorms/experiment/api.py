"""The commands as functions, without printing, and the way back from a folder."""

import os
from pathlib import Path
from typing import Any

from torchnorms.base.collector import seldom_collected
from torchnorms.base.errors import InputError, refusal, shown, spelling
from torchnorms.base.parameters import checked
from torchnorms.config.changes import split_word, word_value
from torchnorms.config.resolve import draft_of, resolved
from torchnorms.config.resolver import Shared
from torchnorms.config.schema import Config
from torchnorms.experiment.folders.folder import output_path
from torchnorms.experiment.folders.history_tables import StoredHistories
from torchnorms.experiment.folders.result_file import read_result
from torchnorms.experiment.folders.run_folder import RunFolder
from torchnorms.experiment.histories import check_record, with_histories
from torchnorms.experiment.invasion.folder import RECORD, read_invasion
from torchnorms.experiment.invasion.playing import played
from torchnorms.experiment.invasion.request import request_of
from torchnorms.experiment.invasion.results import Invasion, InvasionMatrix, from_record
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.jobs import Job
from torchnorms.experiment.results import Result
from torchnorms.experiment.running.keeping import new_result, stored_result
from torchnorms.experiment.sweep.folder import read_sweep, run_sweep
from torchnorms.experiment.sweep.results import Sweep
from torchnorms.experiment.sweep.settings import settings_of
from torchnorms.experiment.sweep.tally import sweep_in_memory
from torchnorms.files.scalars import is_null


def evolve(config: Any = None, *overrides: str, **sections: Any) -> Result:
    """Evolve norms, as `torchnorms train` does.

    config: a YAML file, a shipped config's name, a run folder, a mapping, or a game.
    overrides: words such as "game.waste_max=6". They win over `sections`.
    sections: keys of the config, as `seed=1`, `evolution={"runs": 30}`, `game=tn.Pasture()` or
        `topology=tn.Network(graph)`.
    output: a folder to keep the work in, and to go on from. Without it, no file is written.
    """
    return _done("train", config, overrides, sections)


def evaluate(config: Any = None, *overrides: str, **sections: Any) -> Result:
    """Score `norm`, or no norm, as `torchnorms evaluate` does. The arguments are `evolve`'s.

    record, every: histories to keep of the reported lifetimes, as for `simulate`.
    """
    return _done("evaluate", config, overrides, sections)


def sweep(command: str, config: Any = None, *overrides: str, **sections: Any) -> Sweep:
    """Train or evaluate at many settings, as `torchnorms sweep` does.

    command: "train" or "evaluate". The other arguments are `evolve`'s, and:
    overrides may list values, as "game.waste_max=0,2,4".
    sweep: a config's section of that name, as `sweep={"game.waste_max": [0, 2, 4]}`.
    output: a folder to keep the work in, and to go on from. Without it, no file is written.
    """
    command = checked("command", command, str, choices=("train", "evaluate"))
    stores = _given("output", overrides, sections)
    with seldom_collected():
        settings = settings_of(command, config, overrides, sections, stores)
        if path := _folder([job.config for job in settings.jobs], overrides, sections):
            return run_sweep(settings, path)
        return sweep_in_memory(settings)


def invade(
    config: Any = None, *overrides: str, norms: Any = None, **sections: Any
) -> Invasion | InvasionMatrix:
    """Let a newcomer's holders loose among a resident's, as `torchnorms invade` does.

    config, overrides, sections: as for `evolve`. The config may also be a `Result`. Its `rivals`
        section says how the newcomer starts and spreads.
    resident: a norm. By default a run's best, or else the config's `norm`.
    newcomer: a norm. By default the config's one rival, or else free riders.
    norms: in place of those two, a list, a mapping of names to norms, or "front" for a run's.
        Each is tried among each, which gives an `InvasionMatrix`.
    """
    request = request_of(config, overrides, sections, norms)
    if _given("output", overrides, sections):
        raise refusal("output", "is for the command `torchnorms invade`; this call runs in memory")
    return from_record(played(request))


def _given(key: str, overrides: Any, sections: dict[str, Any]) -> bool:
    """Whether the call itself gives a key. A config's own `output` is for the commands."""
    texts = {spelling(name): text for name, text in map(split_word, overrides)}
    arguments = {spelling(name): value for name, value in sections.items()}
    return not is_null(word_value(key, texts[key]) if key in texts else arguments.get(key))


def _folder(configs: list[Config], overrides: Any, sections: dict[str, Any]) -> Path | None:
    """A folder knows its jobs by their sources. Without one, edited code would get old results."""
    if not _given("output", overrides, sections):
        if _given("scheduler", overrides, sections):
            raise refusal("scheduler", "needs an `output`, where the workers' results are kept")
        return None
    for key, label in (one for config in configs for one in config.in_memory.items()):
        is_code = key.endswith((".name", ".strategy", ".objective", ".measures"))
        advice = "define it at the top of a file, and import it from there"
        advice = advice if is_code else "give numbers or text, or make it its class's default"
        raise refusal("output", f"a folder cannot store {shown(label)}, given as {key}; {advice}")
    return output_path(configs[0].output, "")


def _done(command: str, source: Any, overrides: Any, sections: dict[str, Any]) -> Result:
    shared = Shared(stores=_given("output", overrides, sections))
    job = Job(command, resolved(draft_of(source, overrides, sections), shared))
    if path := _folder([job.config], overrides, sections):
        folder = RunFolder(path, job)
        return stored_result(folder) or new_result(folder)
    state = JobState(job)
    check_record([job.config])
    while not state.done:
        state.step()
    return with_histories(state.result(), job.config)


def load(folder: str | os.PathLike[str]) -> Result | Sweep | Invasion | InvasionMatrix:
    """Read an output folder, or a result.json, back. None of a user's code is run."""
    if not isinstance(folder, str | os.PathLike):
        raise refusal("folder", f"must be a path, not {shown(folder)}")
    path = Path(os.path.expanduser(folder))
    if os.path.isfile((home := path.parent if path.name == RECORD else path) / RECORD):
        return read_invasion(home)
    if os.path.isfile(file := path if os.path.isfile(path) else path / "result.json"):
        if file.suffix.lower() != ".json":
            raise InputError(f"{file} is no result; give an output folder, or its result.json")
        return StoredHistories(file.parent).added_to(read_result(file), {})
    if os.path.isfile(path / "sweep.json") or os.path.isdir(path / "settings"):
        return read_sweep(path)
    if os.path.isfile(path / "job.json"):
        raise InputError(f"{path} is not finished; repeat the command that began it to go on")
    cause = "holds no result.json and no sweep" if os.path.isdir(path) else "does not exist"
    raise InputError(f"{path} {cause}")
