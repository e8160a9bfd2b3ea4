"""What a sweep's folder says of its settings: what they share, and what each has of its own."""

from dataclasses import asdict
from typing import Any

from torchnorms.config.trees import dotted
from torchnorms.experiment.folders.config_file import config_text
from torchnorms.experiment.folders.folder import Folder
from torchnorms.experiment.jobs import Job, differences, without_defaults
from torchnorms.experiment.sweep.points import sources_home
from torchnorms.experiment.sweep.settings import Settings
from torchnorms.files.records import FORMAT
from torchnorms.files.tables import Row

# A job has each of these keys or lacks it, with the rest of its section.
_SWITCHES = ("grid.height", "network.name", "network.file", "rivals.norms", "shocks")
_SWITCHING = {"approach", "grid", "network", "rivals", *_SWITCHES[1:]}  # swept, these may flip one


def listed(settings: Settings) -> list[Row]:
    return [
        {"values": values, "job": job.id, "runs": job.runs}
        if isinstance(job, Job)
        else {"values": values, "failure": job.message}
        for values, job in settings
    ]


def described(settings: Settings, before: Row, folder: Folder) -> tuple[Row, dict[str, Any]]:
    """The folder's record, and the files from which the settings can be made again."""
    first, entries = settings.jobs[0].config, listed(settings)
    keys = _common([job.config.keys for job in settings.jobs], nested=True)
    files, shared = _common([job.config.files for job in settings.jobs]), dotted(keys)
    inputs = files | {"config.yaml": config_text(keys)}
    for entry, (values, job) in zip(entries, settings, strict=True):
        if isinstance(job, Job):
            own = {k: v for k, v in dotted(job.config.keys).items() if k not in shared}
            if job.config.files != files:
                entry["home"] = home = f"sources/{sources_home(job.config.files)}"
                inputs |= {f"{home}/{name}": text for name, text in job.config.files.items()}
                own |= {key: value for key, value in shared.items() if "sources/" in str(value)}
            is_plain = own == {key: value for key, value in values.items() if key != "name"}
            entry |= {} if is_plain and "home" not in entry else {"changes": own}
    fixed, varied = _fixed_and_varied(settings, before, folder)
    record = {"format": FORMAT, "finished": False, "keys": settings.keys, "fixed": fixed}
    optional = {
        "varied": varied,
        "design": settings.design and asdict(settings.design),
        "record": list(first.record),
        "every": first.record and first.every,
        "values_suffice": not any("changes" in entry for entry in entries),
    }
    return record | {k: v for k, v in optional.items() if v} | {"settings": entries}, inputs


def is_same_sweep(before: Row, record: Row) -> bool:
    """Whether a finished folder has the settings and the tables that this record asks for."""

    def asked(one: Row) -> list[Any]:
        each = [list(map(s.get, ("values", "job", "runs", "failure"))) for s in one["settings"]]
        return [each, *map(one.get, ("keys", "fixed", "design", "record", "every"))]

    return bool(before.get("finished")) and asked(before) == asked(record)


def _common(mappings: list[dict[str, Any]], nested: bool = False) -> dict[str, Any]:
    """The items that all have. If `nested`, that goes for each section by itself."""
    common = dict(mappings[0])
    for other in mappings:
        for name, value in [] if common.items() <= other.items() else list(common.items()):
            if nested and name != "norm" and isinstance(value, dict) and name in other:
                common[name] = _common([value, other[name]])
            elif name not in other or other[name] != value:
                del common[name]
    return common


def _fixed_and_varied(settings: Settings, before: Row, folder: Folder) -> tuple[Row, list[str]]:
    """A key that neither this sweep nor an earlier one varies must agree with the `before`.

    `varied` lists keys whose absence from `fixed` would else say that no job has them, or that
    they have their default.
    """
    jobs, varied = settings.jobs, set(before.get("varied", ()))
    fixed, defaults = _common([job.keys for job in jobs]), dict[str, Any]()
    for job in jobs:
        defaults |= {k: v for k, v in job.config.later_defaults.items() if k in job.keys}
    switches = {key for key in _SWITCHES if any(key in job.keys for job in jobs)}
    fixed = {key: value for key, value in fixed.items() if key not in settings.keys}
    if before:
        old = {k: v for k, v in defaults.items() if k not in varied} | before["fixed"]
        gone = {k: old[k] for k in _SWITCHES if k in before["fixed"] and k not in switches}
        new = {k: fixed[k] for k in switches & fixed.keys() - before["fixed"].keys() - varied}
        has_a_job = {job.id for job in jobs} & {one.get("job") for one in before["settings"]}
        if has_a_job or _SWITCHING.intersection(before["keys"] + settings.keys):
            gone, new = {}, {}
        old = {key: value for key, value in old.items() if key in fixed}
        fixed = {key: fixed[key] for key in old}
        advice = "choose another folder, or sweep over both values"
        folder.check_same(differences(old | gone, fixed | new), advice)
    varied |= (defaults.keys() | switches) - fixed.keys()
    return without_defaults(fixed, defaults), sorted(varied)
