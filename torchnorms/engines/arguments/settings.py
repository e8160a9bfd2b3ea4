"""The settings of a batch: one for all norms, or one for each."""

from collections.abc import Callable
from typing import Any

from torchnorms.base.errors import refusal, shown
from torchnorms.base.parameters import instance
from torchnorms.compiler.program import Program
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.clauses import names_of
from torchnorms.model.placing import placed
from torchnorms.model.rivals import Rivals
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.setting import Setting
from torchnorms.model.topology import Topology, Torus

PAPER_GRID = Torus(10, 10)
_LEARNING, _SANCTIONING, _NO_RIVALS = Learning(), Sanctioning(), Rivals(norms=[])


# What gives results their shape, by the argument that sets it.
_SHARED: dict[tuple[str, str], Callable[[Setting], Any]] = {
    ("game", "roles"): lambda setting: tuple(setting.game.roles),
    ("game", "field_name"): lambda setting: setting.game.field_name,
    ("game", "events"): lambda setting: tuple(setting.game.events),
    ("learning", "steps"): lambda setting: setting.steps,
    ("sanctioning", "non_enforcers"): lambda setting: setting.sanctioning.non_enforcers,
    ("rivals", "the number of norms"): lambda setting: setting.holders,
}


def shape_of(program: Program) -> tuple[Any, ...]:
    """Settings may share a call if this is equal."""
    names = names_of(program.setting.clauses)
    return repr(program.rows), names, *(read(program.setting) for read in _SHARED.values())


def checked_settings(
    game: Any,
    topology: Any = None,
    learning: Any = None,
    sanctioning: Any = None,
    rivals: Any = None,
) -> list[Setting]:
    """From `simulate`'s arguments. None stands for the paper's."""
    topology = instance("topology", PAPER_GRID if topology is None else topology, Topology)
    games = [placed("game", one, topology) for one in _listed("game", game, Game, None)]
    learners = _listed("learning", learning, Learning, _LEARNING)
    learners = [placed("learning", one, topology) for one in learners]
    sanctionings = _listed("sanctioning", sanctioning, Sanctioning, _SANCTIONING)
    for one in {id(one): one for one in sanctionings}.values():
        one.check_fits(topology)
    rivalries = [
        one if one.norms else None for one in _listed("rivals", rivals, Rivals, _NO_RIVALS)
    ]
    lists: list[list[Any]] = [games, [topology], learners, sanctionings, rivalries]
    settings = [
        Setting(*(some[n % len(some)] for some in lists)) for n in range(max(map(len, lists)))
    ]
    for (argument, what), read in _SHARED.items() if len(settings) > 1 else ():
        first = read(settings[0])
        for number, setting in enumerate(settings):
            if read(setting) != first:
                raise refusal(
                    f"{argument}[{number}]",
                    f"the settings of one call must agree in {what}: this has "
                    f"{shown(read(setting))}, and the first {shown(first)}",
                )
    return settings


def with_shocks(settings: list[Setting], shocks: Any, norms: int) -> list[Setting]:
    """`shocks` is one list for all norms, or a list of one for each."""
    if not (shocks and type(shocks) in (list, tuple) and type(shocks[0]) in (list, tuple)):
        return [setting.with_shocks(shocks) for setting in settings]
    check_lengths(norms, shocks=shocks)
    return [settings[n % len(settings)].with_shocks(own) for n, own in enumerate(shocks)]


def _listed(name: str, given: Any, kind: type, default: Any) -> list[Any]:
    if not isinstance(given, list | tuple):
        return [instance(name, default if given is None else given, kind)]
    if not given:
        raise refusal(name, "is an empty list; give one for each norm")
    return [instance(f"{name}[{n}]", one or default, kind) for n, one in enumerate(given)]


def check_lengths(norms: int, **arguments: Any) -> None:
    for name, given in arguments.items():
        if isinstance(given, list | tuple) and len(given) != norms:
            raise refusal(name, f"lists {len(given)} for {norms} norms; give one for each norm")
