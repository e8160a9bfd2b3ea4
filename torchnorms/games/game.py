"""The interface of a game."""

from dataclasses import dataclass
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

from torch import Tensor

from torchnorms.base.errors import InputError
from torchnorms.base.parameters import Parameters
from torchnorms.model.day import Day
from torchnorms.model.norm import checked_roles

# The `earn` and `settle` that each `dead_for_good` was written for.
_DECLARED_WITH: WeakKeyDictionary[Any, list[Any]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Game(Parameters):
    """Roles, one or more numbers per cell (the *field*), and how agents earn from them.

    A game is a frozen dataclass whose fields are its config keys. Its methods are pure functions
    on tensors of one value per cell: they get all else from the `Day`, and keep nothing.
    """

    roles: ClassVar[tuple[str, ...]] = ()
    steps: ClassVar[int] = 500  # of a lifetime, unless `learning.steps` says otherwise
    field_name: ClassVar[str] = "field"
    settle_name: ClassVar[str] = "the game's last effects"  # what `settle` loses payoff to
    events: ClassVar[tuple[str, ...]] = ()  # what it passes to `day.report`
    traced_as_one: ClassVar[bool] = False  # see docs/compiler.md; a subclass must say it again

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "dead_for_good" in vars(cls):
            _DECLARED_WITH[cls.dead_for_good] = _rules(cls)

    def __post_init__(self) -> None:
        checked_roles(self.roles)
        if type(self).earn is Game.earn:
            raise InputError(f"{type(self).__name__} must define earn(self, field, day)")
        super().__post_init__()

    def initial_field(self) -> Any:
        """The field at the start: a number, a map, or a draw such as `tn.Uniform(0, 1)`.

        Or a dict of up to 16 of those. The other methods then get and return a dict of tensors.
        """
        return 0.0

    def earn(self, field: Any, day: Day) -> tuple[Tensor, Any]:
        """Before sanctions: each agent's payoff, at least 0, and the new field."""
        raise NotImplementedError

    def settle(self, payoff: Tensor, field: Any, day: Day) -> tuple[Tensor, Any]:
        """After sanctions: the payoff that agents keep, which may be below 0, and the new field."""
        return payoff, field

    def dead_for_good(self, field: Any) -> Tensor:
        """Optional. Once this is true of every cell, nobody ever earns or is paid again."""
        raise NotImplementedError


def can_die(game: Game) -> bool:
    """Whether `dead_for_good` holds. It lapses where `earn` or `settle` has been changed since."""
    declared = type(game).dead_for_good
    return declared in _DECLARED_WITH and _DECLARED_WITH[declared] == _rules(game)


def _rules(game: Any) -> list[Any]:
    methods = (getattr(method, "__func__", method) for method in (game.earn, game.settle))
    return [(method, getattr(method, "__code__", None)) for method in methods]
