"""What `invade` is asked: the config, and which norms meet."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from torchnorms.base.errors import InputError, refusal, shown, under
from torchnorms.config.lookup import read_config
from torchnorms.config.resolve import load_config
from torchnorms.config.schema import Config
from torchnorms.experiment.entry import Entry
from torchnorms.experiment.folders.result_file import read_result
from torchnorms.experiment.jobs import Job
from torchnorms.experiment.results import Result
from torchnorms.model.norm import Norm
from torchnorms.model.rivals import Rivals

MOST_NORMS = 20
NO_NORM = "no norm"


class InvasionRequest(NamedTuple):
    config: Config
    rivals: Rivals  # how a newcomer starts and spreads
    norms: dict[str, Norm]  # by name
    is_matrix: bool  # else the norms are a resident and a newcomer

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Each resident with each newcomer, and with itself, which is the neutral case."""
        residents = list(self.norms)[: None if self.is_matrix else 1]
        return [(resident, newcomer) for resident in residents for newcomer in self.norms]

    @property
    def starting_share(self) -> float:
        cells, placement = self.config.topology.cells, self.rivals.placement
        is_map = isinstance(placement, tuple)
        return round(np.sum(placement) if is_map else self.rivals.shares[0] * cells) / cells

    @property
    def identity(self) -> dict[str, Any]:
        """What affects the result."""
        own = {f"norms[{n}]": [k, v.to_dict()] for n, (k, v) in enumerate(self.norms.items())}
        keys = Job("evaluate", self.config).identity | {"command": "invade"}
        return keys | (own if self.is_matrix else {})


def request_of(
    source: Any, overrides: Sequence[str], sections: dict[str, Any], norms: Any
) -> InvasionRequest:
    """`sections` may hold a `resident` and a `newcomer`. See `invade`."""
    keys, result = dict(sections), _result_of(source)
    if norms is not None and (both := keys.keys() & {"resident", "newcomer"}):
        raise refusal(min(both), "is for one invasion; with `norms`, each of them takes both parts")
    if {"resident", "norm"} <= keys.keys():
        raise refusal("resident", "is the config's `norm`; give one of the two")
    if "resident" in keys:
        keys["norm"] = keys.pop("resident")
    elif result and result.best.layout is None and result.best.rules:
        keys.setdefault("norm", result.best.norm)
    if "newcomer" in keys:
        keys["rivals.norms"] = [keys.pop("newcomer")]
    source = source.config if isinstance(source, Result) else source
    config = load_config(source, *overrides, **keys)
    _check_fits(config)
    if not config.rivals:
        config = load_config(source, *overrides, **keys, **{"rivals.norms": [None]})
    if not (rivals := config.rivals) or len(rivals.norms) > 1:
        raise refusal("rivals.norms", "must be one newcomer here; to compare more, list `norms`")
    named = {"resident": config.norm, "newcomer": rivals.norms[0]}
    if norms is not None:
        is_front = isinstance(norms, str) and norms == "front"
        named = _named(_front(result) if is_front else norms, config.norm.roles)
    request = InvasionRequest(config, rivals, named, norms is not None)
    for resident, newcomer in request.pairs:
        clauses = named[resident].clauses + named[newcomer].clauses
        try:
            config.setting._replace(rivals=None).with_clauses(clauses)
        except InputError as error:
            raise refusal("norms", f"{shown(resident)} with {shown(newcomer)}: {error}") from None
    if (steps := config.learning.steps or 0) < rivals.interval:
        raise refusal(
            "rivals.interval", f"is beyond the lifetime's {steps:,} steps, so none spreads"
        )
    if request.starting_share in (0, 1) and not rivals.mutation:
        who = "every" if request.starting_share else "no"
        raise refusal("rivals", f"{who} agent starts with the newcomer, so nothing can change")
    return request


def _result_of(source: Any) -> Result | None:
    if isinstance(source, str | os.PathLike):
        folder = Path(os.path.expanduser(source))
        if Path(read_config(source).name).parent != folder:  # a shipped name goes before a folder
            return None
        file = folder / "result.json"
        return read_result(file) if os.path.isfile(file) else None
    return source if isinstance(source, Result) else None


def _check_fits(config: Config) -> None:
    unused = {
        "approach": (config.approach != "norm", "norm"),
        "layout": (config.layout is not None, "null"),
        "evolution.environments": (config.evolution.environments, "[] and choose one `game`"),
        "record": (config.record, "[]"),
        "scheduler": (config.scheduler, "null"),
    }
    for key, (given, instead) in unused.items():
        if given:
            raise refusal(key, f"is not for invade; set it to {instead}")


def _front(result: Result | None) -> dict[str, Any]:
    if not (result and result.front):
        raise refusal("norms", "`front` needs a run of train as the config: its folder or result")
    found = {f"{e.rules} rule{'s' * (e.rules > 1)}": e for e in result.front if e.rules}
    return {NO_NORM: None} | found


def _named(norms: Any, roles: Sequence[str]) -> dict[str, Norm]:
    if isinstance(norms, Mapping):
        names, listed = list(map(str, norms)), list(norms.values())
    elif isinstance(norms, list | tuple) or hasattr(norms, "tolist"):
        listed = list(norms)
        names = [_name(norm, number) for number, norm in enumerate(listed, 1)]
    else:
        raise refusal("norms", f"must be a list, a mapping of names, or front, not {shown(norms)}")
    if not 2 <= len(listed) <= MOST_NORMS:
        raise refusal("norms", f"must list or name 2 to {MOST_NORMS} norms, not {len(listed)}")
    found = {}
    for name, norm in zip(names, listed, strict=True):
        with under(f"norms[{name[:100]}]"):
            if name in found:
                raise InputError("is listed twice")
            found[name] = Norm(roles, norm.norm if isinstance(norm, Entry) else norm)
    return found


def _name(norm: Any, number: int) -> str:
    if isinstance(norm, str | os.PathLike):
        return str(norm)
    return NO_NORM if norm is None else f"norm {number}"
