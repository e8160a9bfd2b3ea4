"""Writes the tables of config.md from the parameters' declarations: `make docs`."""

import json
from pathlib import Path

from torchnorms.base.parameters import Declaration, declarations
from torchnorms.config.changes import NAME_KEYS
from torchnorms.config.labels import Labels, as_data
from torchnorms.config.schema import TopLevelKeys
from torchnorms.config.sections import BUILT_IN
from torchnorms.learners.values import Learning
from torchnorms.search.strategy import Strategy

PAGE = Path(__file__).with_name("config.md")
MARK = "<!-- `make docs` writes these tables from the declarations in the code. -->"
BASES = {"learning": (Learning, "learner"), "evolution": (Strategy, "strategy")}


def default_of(declared: Declaration) -> str:
    return json.dumps(as_data(declared.default, Labels())).replace('"', "") or "null"


def table(title: str, keys: dict[str, Declaration]) -> str:
    rows = [
        f"| `{key}` | `{default_of(one)}` | {one.allowed()} | {one.meaning} |"
        for key, one in keys.items()
    ]
    return "\n".join(
        [f"### {title}", "", "| key | default | allowed | meaning |", "|---|---|---|---|", *rows]
    )


def page() -> str:
    tables = [table("Outside any section", declarations(TopLevelKeys))]
    for section, kinds in BUILT_IN.items():
        shared = {}
        if section in BASES:
            base, word = BASES[section]
            shared = declarations(base)
            tables.append(table(f"`{section}`, with any {word}", shared))
        for name, kind in kinds.items():
            own = {key: one for key, one in declarations(kind).items() if shared.get(key) != one}
            title = f"`{section}`"
            if section == "network":
                title += f", from {'an' if name[0] in 'aeiou' else 'a'} {name}"
            elif len(kinds) > 1:
                title += f", with `{NAME_KEYS[section]}: {name}`"
            if own:
                tables.append(table(title, own))
    before, _, rest = PAGE.read_text("utf-8").partition(MARK)
    return "\n\n".join([before + MARK, *tables, rest[rest.index("\n## ") + 1 :]])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
