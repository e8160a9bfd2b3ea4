"""What `approach` changes in a config, to give the paper's comparisons with a norm."""

from torchnorms.base.errors import InputError, Problem
from torchnorms.config.overrides import Layers
from torchnorms.config.schema import ALTRUISM
from torchnorms.files.scalars import is_null, parse_scalar
from torchnorms.learners.values import Learning

LEAST_STEPS = 1000
EXPLORATION = {"epsilon": 0.1, "epsilon_decay": 0.99}


def with_approach(layers: Layers, approach: str) -> Layers:
    """An approach replaces what earlier layers say against it, and refuses what later ones do."""
    if approach == "norm":
        return layers
    chosen, given, problems = layers.given["approach"], dict(layers.given), list(layers.problems)
    of_norms = (key for key in given if key.partition(".")[0] in ("norm", "rivals"))
    fixed: dict[str, object] = dict.fromkeys(of_norms)
    if approach == "global":
        fixed["evolution.strategy"] = "global"
        for key in "evolution.runs", "evolution.budget":  # those of a search for norms
            if key in given and given[key].layer < chosen.layer:
                del given[key]
    else:
        fixed |= {"learning.altruism": ALTRUISM[approach], "layout": None}
        for name, value in EXPLORATION.items():
            own = given.get(f"learning.{name}")
            if not own or (own.layer < chosen.layer and _is(own.value, getattr(Learning, name))):
                given[f"learning.{name}"] = chosen._replace(value=value)
    for key, wanted in fixed.items():
        own = given.pop(key, None)
        if own and own.layer >= chosen.layer and not _is(own.value, wanted):
            has = "none" if wanted is None else wanted
            problems.append(Problem(key, f"the approach {approach} has {has}; leave this out"))
        if wanted is not None:
            given[key] = chosen._replace(value=wanted)
    return Layers(given, tuple(problems), layers.count)


def _is(value: object, wanted: object) -> bool:
    if wanted is None:
        return is_null(value) or (isinstance(value, dict | list) and not value)
    try:
        read = parse_scalar(value)
    except InputError:
        return False
    return isinstance(read, str | int | float) and wanted in (read, str(read).lower())
