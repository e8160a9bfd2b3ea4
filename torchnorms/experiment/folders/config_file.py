"""config.yaml: a resolved config, as text that reads back to the same."""

import functools
from dataclasses import dataclass, field
from typing import Any

import yaml


class _Dumper(yaml.SafeDumper):
    """Quotes text that would be read as a number, and keeps a list of plain values on one line."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        risky = not data[:1].isalpha() or data.lower() in ("none", "nan", "inf", "infinity")
        return self.represent_scalar("tag:yaml.org,2002:str", data, "'" if risky else None)

    def represent_list(self, data: Any) -> yaml.SequenceNode:
        flat = not any(isinstance(item, list | dict) for item in data)
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flat)

    def ignore_aliases(self, data: Any) -> bool:
        """The parts of a config are written apart, and their anchors would clash."""
        return True


_Dumper.add_representer(str, _Dumper.represent_str)
_Dumper.add_representer(list, _Dumper.represent_list)


def config_text(keys: dict[str, Any]) -> str:
    lines = []
    for name, value in keys.items():
        if isinstance(value, dict) and value:
            texts = [
                _text(_Keys(repr((name, item)), {name: dict([item])})) for item in value.items()
            ]
            lines += [texts[0], *(text.partition("\n")[2] for text in texts[1:])]
        else:
            lines.append(_text(_Keys(repr((name, value)), {name: value})))
    return "".join(lines) or "{}\n"


@dataclass(frozen=True)
class _Keys:
    spelled: str  # tells 1 from 1.0 and from True
    keys: dict[str, Any] = field(compare=False)


@functools.lru_cache(1024)
def _text(part: _Keys) -> str:
    """Kept, since YAML is slow to write and a sweep's settings have most keys in common."""
    return yaml.dump(part.keys, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)
