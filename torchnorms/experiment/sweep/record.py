"""sweep.json: a sweep's settings, and the keys that it holds fixed."""

import json
import os
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, refusal
from torchnorms.experiment.folders.output_folder import check_folder_kind
from torchnorms.experiment.jobs import Job, differences, without_defaults
from torchnorms.experiment.sweep.design import Design
from torchnorms.experiment.sweep.settings import Settings
from torchnorms.files.records import FORMAT, parsing, read_json
from torchnorms.files.storage import write_text
from torchnorms.files.stored_types import typed
from torchnorms.files.tables import Row

RECORD = "sweep.json"
_ADVICE = "Move it away, and repeat the sweep's command; finished settings are not computed again"


def read_record(folder: Path) -> dict[str, Any]:
    stored: dict[str, Any] = {"varied": []} | read_json(folder / RECORD, _ADVICE)
    hints = {"finished": bool, "keys": list[str], "fixed": dict, "varied": list[str]}
    with parsing(folder / RECORD, _ADVICE):
        for key, hint in (hints | {"settings": list[dict]}).items():
            typed(stored[key], hint, key)
        if not stored["settings"]:
            raise ValueError("it has no settings")
        for number, setting in enumerate(stored["settings"]):
            _check_setting(setting, f"settings[{number}]", stored["keys"])
        if "design" in stored:
            try:
                design = Design.from_json(stored["design"])
            except InputError as error:
                raise ValueError(f"design: {error}") from None
            if len(stored["settings"]) % design.size or set(design.ranges) - set(stored["keys"]):
                raise ValueError("its design does not fit its settings")
    return stored


def _check_setting(setting: Row, name: str, keys: list[str]) -> None:
    if set(typed(setting["values"], dict, f"{name}.values")) != set(keys):
        raise ValueError(f"{name}.values are not those of the swept keys")
    typed(setting.get("failure", ""), str, f"{name}.failure")
    if "failure" not in setting or "job" in setting:
        if not typed(setting["job"], str, f"{name}.job").isalnum():
            raise ValueError(f"{name}.job is no job's id")
        if typed(setting["runs"], int, f"{name}.runs") < 1:
            raise ValueError(f"{name}.runs must be at least 1")


def earlier_record(folder: Path) -> dict[str, Any]:
    """Empty for a new folder."""
    check_folder_kind(folder, "sweep")
    return read_record(folder) if os.path.exists(folder / RECORD) else {}


def write_record(folder: Path, record: dict[str, Any]) -> None:
    """With a line for each setting."""
    head = {key: value for key, value in record.items() if key != "settings"}
    lines = ",\n  ".join(map(json.JSONEncoder(ensure_ascii=False).encode, record["settings"]))
    text = json.dumps(head, ensure_ascii=False, indent=1).removesuffix("\n}")
    write_text(folder / RECORD, f'{text},\n "settings": [\n  {lines}\n ]\n}}\n')


def listed(settings: Settings) -> list[Row]:
    return [
        {"values": values, "job": job.id, "runs": job.runs}
        if isinstance(job, Job)
        else {"values": values, "failure": job.message}
        for values, job in settings
    ]


def new_record(settings: Settings, before: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A key that neither this sweep nor an earlier one varies must agree with the `before`."""
    jobs, keys = settings.jobs, settings.keys
    fixed, defaults = dict(jobs[0].keys), dict[str, Any]()
    for job in jobs:
        if not fixed.items() <= job.keys.items():
            fixed = {k: v for k, v in fixed.items() if k in job.keys and job.keys[k] == v}
        defaults |= {k: v for k, v in job.config.later_defaults.items() if k in job.keys}
    varied = set(
        before.get("varied", ())
    )  # keys added later; others not `fixed` have their default
    fixed = {key: value for key, value in fixed.items() if key not in keys}
    if before:
        old = {k: v for k, v in defaults.items() if k not in varied} | before["fixed"]
        old = {key: value for key, value in old.items() if key in fixed}
        fixed = {key: fixed[key] for key in old}
        if changes := differences(old, fixed):
            raise refusal(
                "output",
                f"{folder} holds another sweep; choose another folder, or sweep over both values. "
                "They differ in:" + "".join(f"\n  {change}" for change in changes),
            )
    varied |= defaults.keys() - fixed.keys()
    record = {"format": FORMAT, "finished": False, "keys": keys}
    record |= {"fixed": without_defaults(fixed, defaults), "settings": listed(settings)}
    optional = {
        "varied": sorted(varied),
        "design": settings.design and settings.design.to_json(),
        "record": list(jobs[0].config.record),
    }
    return record | {key: value for key, value in optional.items() if value}
