"""A stand-in for a game and a learner that passes each call on and notes what is wrong."""

import contextlib
from collections.abc import Iterator
from functools import partialmethod
from typing import Any

from torch import Tensor

from torchnorms.base.errors import shown
from torchnorms.checking.calls import Call, copied, differ, named_tensors, stacked
from torchnorms.compiler.tracing.purity import Snapshot
from torchnorms.model.day import Day
from torchnorms.model.setting import Setting
from torchnorms.model.world import any_tensor

Findings = dict[tuple[str, str], str]  # the first message for each (method, kind of mistake)
OF_LEARNER = ("initial_memory", "choose", "learn")
_CAUSES_OF_NAN = (
    "Look for 0 / 0 where a role is absent or an agent has no neighbour, a log or root of a "
    "negative number, or growth without a limit; clamp(min=...) guards a divisor."
)


@contextlib.contextmanager
def generators_checked(method: str, findings: Findings) -> Iterator[None]:
    before = Snapshot()
    yield
    for library in before.drawn_from():
        findings.setdefault(
            (method, "random"),
            f"uses {library}'s global random generator, so a seed would not fix a lifetime. "
            'day.uniform("any name") gives a draw for each cell, and a field may start from '
            "tn.Uniform(0, 1).",
        )


class Recorder:
    """It stands for both the game and the learner of `setting`."""

    def __init__(self, setting: Setting, seeds: tuple[int, ...], findings: Findings) -> None:
        self.setting, self._seeds, self.findings = setting, seeds, findings
        self.roles, self.initial_roles = setting.game.roles, setting.learning.initial_roles
        self.calls: list[Call] = []
        self.latest = "earn"

    def note(self, kind: str, message: str) -> None:
        self.findings.setdefault((self.latest, kind), message)

    def _called(self, name: str, *passed: Any) -> Any:
        self.latest, arguments, day = name, passed[:-1], passed[-1]
        method = getattr(self.setting.learning if name in OF_LEARNER else self.setting.game, name)
        given, field, roles = copied((arguments, day.field, day._roles))
        takes, day._nan_scored = day._takes, None
        handed = dict(named_tensors("", arguments[0]))
        with generators_checked(name, self.findings):
            returned = method(*arguments, day)
        if name == "choose" and differ(stacked(handed, field), stacked(given, field)):
            self.note("in place", "changes its memory in place, which is lost: it gets a copy.")
        self._check_events(day, any_tensor(field))
        try:
            numbers = stacked(returned, field)
        except (AttributeError, RuntimeError, TypeError, ValueError):
            return returned  # the model refuses it, and says what shape it wants
        when = tuple(self.roles), day.step, self._seeds, self.setting.topology, takes
        self.calls.append(Call(method, name, given, field, roles, *when, numbers))
        if stacked((*given, field), field).isfinite().all():
            self._check_numbers(returned, day)
        return returned

    earn = partialmethod(_called, "earn")
    settle = partialmethod(_called, "settle")
    choose = partialmethod(_called, "choose")
    learn = partialmethod(_called, "learn")

    def _check_events(self, day: Day, like: Tensor) -> None:
        for event in list(day._events):
            happened = day._events.pop(event)
            if event not in self.setting.game.events:
                self.note(
                    "event",
                    f"reports {shown(event)}, which no history would keep. Declare it in the "
                    f"class: events = ({shown(event)},).",
                )
            try:
                happened.expand_as(like)
            except (AttributeError, RuntimeError):
                self.note("event", f"must report {shown(event)} as a tensor, a value a cell.")

    def _check_numbers(self, returned: Any, day: Day) -> None:
        if day._nan_scored:
            self.note("finite", f"gives day.best a NaN at step {day.step}. {_CAUSES_OF_NAN}")
        elif self.latest in OF_LEARNER:
            self._check_learner(returned, day)
        elif isinstance(returned, tuple) and len(returned) == 2:
            self._check_game(returned[0], returned[1], day.step)

    def _check_learner(self, returned: Any, day: Day) -> None:
        if self.latest == "learn":
            for name, tensor in named_tensors("memory", returned):
                if isinstance(tensor, Tensor) and tensor.isnan().any():
                    self.note(
                        "finite", f"returns NaN in the {name} at step {day.step}. {_CAUSES_OF_NAN}"
                    )
        elif isinstance(returned, Tensor) and returned.shape[:-3] == (len(self.roles),):
            between = (returned != 0) & (returned != 1)
            if between.any() or (returned.sum(0) != 1).any():
                self.note(
                    "one-hot",
                    f"returns roles that are not one-hot at step {day.step}: each agent needs a 1 "
                    "for one role and 0 for the others. day.best(scores) gives that.",
                )

    def _check_game(self, payoff: Any, field: Any, step: int) -> None:
        for name, tensor in (*named_tensors("payoff", payoff), *named_tensors("field", field)):
            if not tensor.isfinite().all():
                self.note(
                    "finite",
                    f"returns NaN or infinity in the {name} at step {step}. {_CAUSES_OF_NAN}",
                )
        if self.latest == "earn" and isinstance(payoff, Tensor) and (payoff < 0).any():
            self.note(
                "negative",
                f"returns a negative payoff, {payoff[payoff < 0].min():.3g}, at step {step}. "
                "Sanctions are paid from what an agent holds, so it earns at least 0: add an "
                "endowment, end with .clamp(min=0), or take the cost off in settle.",
            )
