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
    return "".join(_text(_Item(repr(item), *item)) for item in keys.items()) or "{}\n"


@dataclass(frozen=True)
class _Item:
    spelled: str  # tells 1 from 1.0 and from True
    key: str = field(compare=False)
    value: Any = field(compare=False)


@functools.lru_cache(1024)
def _text(item: _Item) -> str:
    """Kept, since YAML is slow to write and a sweep's settings have most keys in common."""
    if isinstance(item.value, dict) and len(item.value) > 1:
        first, *rest = (config_text({item.key: dict([one])}) for one in item.value.items())
        return first + "".join(text.partition("\n")[2] for text in rest)
    keys = {item.key: item.value}
    return yaml.dump(keys, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)
