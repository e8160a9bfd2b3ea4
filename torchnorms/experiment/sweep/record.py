"""Reading and writing sweep.json: a sweep's settings, and the keys that it holds fixed."""

import json
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError
from torchnorms.experiment.sweep.design import Design
from torchnorms.files.records import parsing, read_json
from torchnorms.files.storage import write_file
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
    typed(setting.get("changes", {}), dict, f"{name}.changes")
    typed(setting.get("failure", ""), str, f"{name}.failure")
    if "failure" not in setting or "job" in setting:
        if not typed(setting["job"], str, f"{name}.job").isalnum():
            raise ValueError(f"{name}.job is no job's id")
        if typed(setting["runs"], int, f"{name}.runs") < 1:
            raise ValueError(f"{name}.runs must be at least 1")


def write_record(folder: Path, record: dict[str, Any]) -> None:
    """With a line for each setting."""
    head = {key: value for key, value in record.items() if key != "settings"}
    lines = ",\n  ".join(map(json.JSONEncoder(ensure_ascii=False).encode, record["settings"]))
    text = json.dumps(head, ensure_ascii=False, indent=1).removesuffix("\n}")
    write_file(folder / RECORD, f'{text},\n "settings": [\n  {lines}\n ]\n}}\n')
