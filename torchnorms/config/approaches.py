"""What `approach` changes in a config, to give the paper's comparisons with a norm."""

from torchnorms.base.errors import InputError, Problem
from torchnorms.config.draft import Draft
from torchnorms.config.schema import ALTRUISM
from torchnorms.files.scalars import is_null, parse_scalar
from torchnorms.learners.values import Learning

LEAST_STEPS = 1000
EXPLORATION = {"epsilon": 0.1, "epsilon_decay": 0.99}


def with_approach(draft: Draft, approach: str) -> Draft:
    """An approach replaces what earlier changes say against it, and refuses what later ones do."""
    if approach == "norm":
        return draft
    chosen, given, problems = draft.given["approach"], dict(draft.given), list(draft.problems)
    layer = chosen.origin.layer
    of_norms = (key for key in given if key.partition(".")[0] in ("norm", "rivals"))
    fixed: dict[str, object] = dict.fromkeys(of_norms)
    if approach == "global":
        fixed["evolution.strategy"] = "global"
        for key in "evolution.runs", "evolution.budget":  # those of a search for norms
            if key in given and given[key].origin.layer < layer:
                del given[key]
    else:
        fixed |= {"learning.altruism": ALTRUISM[approach], "layout": None}
        for name, value in EXPLORATION.items():
            own = given.get(f"learning.{name}")
            if not own or (own.origin.layer < layer and _is(own.value, getattr(Learning, name))):
                given[f"learning.{name}"] = chosen._replace(value=value)
    for key, wanted in fixed.items():
        own = given.pop(key, None)
        if own and own.origin.order >= chosen.origin.order and not _is(own.value, wanted):
            has = "none" if wanted is None else wanted
            advice = "leave this out, or give it in a change before `approach`"
            problems.append(Problem(key, f"the approach {approach} has {has}; {advice}"))
        if wanted is not None:
            given[key] = chosen._replace(value=wanted)
    return Draft(given, tuple(problems))


def _is(value: object, wanted: object) -> bool:
    if wanted is None:
        return is_null(value) or (isinstance(value, dict | list) and not value)
    try:
        read = parse_scalar(value)
    except InputError:
        return False
    return isinstance(read, str | int | float) and wanted in (read, str(read).lower())
