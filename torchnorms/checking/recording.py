"""A stand-in for a game that passes each call on and notes what is wrong with it."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor

from torchnorms.base.errors import shown
from torchnorms.checking.calls import Call, stacked
from torchnorms.compiler.tracing.purity import global_generators
from torchnorms.games.game import Game
from torchnorms.model.day import Day
from torchnorms.model.topology import Topology

Findings = dict[tuple[str, str], str]  # the first message for each (method, kind of mistake)


@contextlib.contextmanager
def generators_restored() -> Iterator[None]:
    before = global_generators()
    gpus = range(torch.cuda.device_count() if torch.cuda.is_initialized() else 0)
    try:
        with torch.random.fork_rng(gpus):
            yield
    finally:
        for generator in before.values():
            generator.restore()


@contextlib.contextmanager
def generators_checked(method: str, findings: Findings) -> Iterator[None]:
    before = global_generators()
    yield
    for library, generator in before.items():
        if not generator.same():
            findings.setdefault(
                (method, "random"),
                f"uses {library}'s global random generator, so a seed would not fix a lifetime. "
                'In earn and settle, day.uniform("any name") gives a draw for each cell.',
            )


@dataclass
class RecordingDay(Day):
    """Keeps a copy of each tensor that it lends: the game must leave them as they are."""

    lent: dict[str, tuple[Tensor, Tensor]] = field(default_factory=dict)

    def lend(self, name: str, tensor: Tensor) -> Tensor:
        self.lent.setdefault(name, (tensor, tensor.clone()))
        return tensor

    def nearby(self, role: str) -> Tensor:
        return self.lend(f"day.nearby({role!r})", super().nearby(role))

    def uniform(self, stream: str) -> Tensor:
        return self.lend(f"day.uniform({stream!r})", super().uniform(stream))


class RecordingGame:
    def __init__(
        self, game: Game, topology: Topology, seeds: tuple[int, ...], findings: Findings
    ) -> None:
        self._game, self._topology, self._seeds, self._findings = game, topology, seeds, findings
        self.roles = game.roles
        self.calls: list[Call] = []
        self.latest = "earn"

    def earn(self, field: Tensor, day: RecordingDay) -> Any:
        return self._called("earn", {"field": field}, day)

    def settle(self, payoff: Tensor, field: Tensor, day: RecordingDay) -> Any:
        return self._called("settle", {"payoff": payoff, "field": field}, day)

    def _note(self, kind: str, message: str) -> None:
        self._findings.setdefault((self.latest, kind), message)

    def _called(self, method: str, arguments: dict[str, Tensor], day: RecordingDay) -> Any:
        self.latest = method
        day.lent.clear()
        day.lend("the roles that day.plays gives", day.roles)
        for name, tensor in arguments.items():
            day.lend(f"its argument `{name}`", tensor)
        roles, *copies = (copy for _, copy in day.lent.values())
        asked = (self._game, method, tuple(copies), roles, day.step, self._seeds, self._topology)
        takes = day._takes
        with generators_checked(method, self._findings):
            returned = getattr(self._game, method)(*arguments.values(), day)
        for name, (tensor, copy) in day.lent.items():
            if not torch.equal(tensor.nan_to_num(), copy.nan_to_num()):
                self._note(
                    "in place",
                    f"changes {name} in place, which others go on to use. Write x = x + y for "
                    "x += y, and torch.where(mask, y, x) for x[mask] = y.",
                )
        self._check_events(day, copies[0])
        try:
            payoff, new_field = both = stacked(returned, copies[0])
        except (AttributeError, RuntimeError, TypeError, ValueError):
            return returned  # the model refuses it, and says what shape it wants
        self.calls.append(Call(*asked, takes, both))
        if all(copy.isfinite().all() for copy in copies):
            in_debt = method == "settle" and bool(copies[0].min() < 0)  # by the fault of earn
            self._check_numbers(payoff.clamp(min=0) if in_debt else payoff, new_field, day.step)
        return returned

    def _check_events(self, day: Day, like: Tensor) -> None:
        for event in list(day._events):
            happened = day._events.pop(event)
            if event not in self._game.events:
                self._note(
                    "event",
                    f"reports {shown(event)}, which no history would keep. Declare it in the "
                    f"class: events = ({shown(event)},).",
                )
            try:
                happened.expand_as(like)
            except (AttributeError, RuntimeError):
                self._note("event", f"must report {shown(event)} as a tensor, a value a cell.")

    def _check_numbers(self, payoff: Tensor, field: Tensor, step: int) -> None:
        for name, tensor in ("payoff", payoff), ("field", field):
            if not tensor.isfinite().all():
                self._note(
                    "finite",
                    f"returns NaN or infinity in the {name} at step {step}. Look for 0 / 0 where "
                    "a role is absent or an agent has no neighbour, a log or root of a negative "
                    "number, or growth without a limit; clamp(min=...) guards a divisor.",
                )
        if (payoff < 0).any():
            self._note(
                "negative",
                f"returns a negative payoff, {payoff[payoff < 0].min():.3g}, at step {step}. "
                "Sanctions are paid from what an agent holds, so a payoff is at least 0: add an "
                "endowment, or end with .clamp(min=0).",
            )
