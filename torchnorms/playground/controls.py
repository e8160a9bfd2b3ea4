"""The keys that the page may change, and what it may give them, from their declarations."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from torchnorms.base.parameters import Declaration, declarations
from torchnorms.config.networks.generated import GeneratedNetwork
from torchnorms.config.schema import Config, TopLevelKeys
from torchnorms.config.sections import BUILT_IN
from torchnorms.config.trees import dotted
from torchnorms.model.rivals import Rivals
from torchnorms.model.topology import Torus

# Lower than the declared limits, so that no request holds up the server for long.
MOST = {
    **{"grid.height": 128, "grid.width": 128, "grid.radius": 5},
    **{"network.nodes": 1000, "network.degree": 100},
    **{"learning.steps": 100_000, "evaluation.replicates": 1024},
    **{"evolution.runs": 16, "evolution.budget": 100_000},
}
_OTHERS = ("seed", "evolution.complexity_penalty", *MOST)
_WHOLE_SECTIONS = ("game", "learning", "sanctioning", "rivals", "grid", "network")
_GENERATORS = declarations(GeneratedNetwork)["name"]
_SWITCHES = {
    "game.name": Declaration("The paper's two games.", choices=(*BUILT_IN["game"],)),
    "learning.name": Declaration("How agents choose roles.", choices=(*BUILT_IN["learning"],)),
    "topology": Declaration("Who is whose neighbour.", choices=("grid", *_GENERATORS.choices)),
    "rivals": Declaration("Agents copy the norms of better-off neighbours.", kind=bool),
}
_SHARES = ("rivals.shares", "sanctioning.non_enforcers")  # which a config may also give otherwise


def values_of(config: Config) -> dict[str, Any]:
    """By the keys of the controls."""
    values = dotted(config.keys)
    topology = "grid" if "grid" in config.keys else values.get("network.name", "the config's")
    if len(shares := set(values.pop("rivals.shares", ()))) == 1:
        values["rivals.shares"] = shares.pop()
    return values | {"topology": topology, "rivals": bool(config.rivals)}


def controls_of(config: Config, others: Iterable[tuple[str, type]] = ()) -> dict[str, Declaration]:
    """Numbers, truths and choices only. `others` are further classes, each with its section."""
    parts = ("game", "learning", "sanctioning", "evaluation", "evolution")
    kinds = [*others, *((section, type(getattr(config, section))) for section in parts)]
    kinds += [("grid", Torus), ("network", GeneratedNetwork), ("rivals", Rivals)]
    values, controls = values_of(config), dict(_SWITCHES)
    for section, kind in [*kinds, ("", TopLevelKeys)]:
        for name, declared in declarations(kind).items():
            key = f"{section}.{name}".lstrip(".")
            if key in _SHARES:
                declared = Declaration(declared.meaning, 0, 1, kind=float)
            elif declared.kind is None and type(values.get(key)) in (int, float):
                declared = replace(declared, kind=float)
            is_simple = declared.kind in (int, float, bool) or declared.choices
            if is_simple and (section in _WHOLE_SECTIONS or key in _OTHERS):
                controls[key] = replace(declared, high=MOST.get(key, declared.high))
    del controls["network.name"]  # `topology` has its choices
    if values["game.name"] not in BUILT_IN["game"]:
        del controls["game.name"]
    return {key: replace(one, kind=one.kind or str) for key, one in controls.items()}


def described(config: Config) -> list[dict[str, Any]]:
    """The controls that apply to it, for the page."""
    values = values_of(config)
    return [
        {"key": key, "value": values[key], "kind": one.kind.__name__}
        | {name: getattr(one, name) for name in ("meaning", "low", "high", "choices")}
        for key, one in controls_of(config).items()
        if key in values and (key not in _SHARES or isinstance(values[key], float))
    ]
