"""All that decides a lifetime, but for the norm and the seed."""

import bisect
from collections.abc import Iterator
from typing import Any, NamedTuple

from torchnorms.base.errors import refusal, under
from torchnorms.base.parameters import checked
from torchnorms.model.clauses import Clauses, joined
from torchnorms.model.norm import Norm
from torchnorms.model.rivals import Rivals
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.shocks import Shock, checked_shocks, shocked
from torchnorms.model.starts import Start
from torchnorms.model.topology import Topology
from torchnorms.model.world import FIELD, FIRST_ROLE, field_starts, memory_starts

MOST_STEPS = 2**31 - 1


class Phase(NamedTuple):
    """What sets a step apart from an ordinary one."""

    places_roles: bool
    exchanges: bool
    period: int  # how many steps with shocks there have been


class Setting(NamedTuple):
    game: Any  # a Game
    topology: Topology
    learning: Any  # a Learning
    sanctioning: Sanctioning
    rivals: Rivals | None = None
    shocks: tuple[Shock, ...] = ()
    clauses: Clauses = ()  # that are played, by any norm of the lifetime; see `with_clauses`

    @property
    def steps(self) -> int:
        """Of a whole lifetime."""
        own = self.learning.steps
        return own or checked("game.steps", self.game.steps, int, low=1, high=MOST_STEPS)

    @property
    def names(self) -> str:
        return f"{type(self.game).__name__} with {type(self.learning).__name__}"

    @property
    def shock_steps(self) -> list[int]:
        return sorted({shock.step for shock in self.shocks})

    @property
    def periods(self) -> list["Setting"]:
        """Before any shock, and from each step with shocks on."""
        return [self._replace(shocks=()), *map(self.at, self.shock_steps)]

    def at(self, step: int) -> "Setting":
        """With the numbers of that step, and no shocks."""
        earlier = [shock for shock in self.shocks if shock.step <= step]
        return self._replace(**shocked(self._asdict(), earlier), shocks=())

    def with_shocks(self, given: Any) -> "Setting":
        """Those that a config or `simulate` was given, once they are checked."""
        setting = self._replace(shocks=checked_shocks(given, self._asdict()))
        for step in setting.shock_steps:
            try:
                setting.at(step)
            except ValueError as error:
                raise refusal("shocks", f"from step {step:,} on: {error}") from None
        return setting

    def with_clauses(self, own: Clauses) -> "Setting":
        """Ready to play a norm that has these clauses, among rivals that have theirs."""
        clauses = [*own, *(clause for rival in self.rival_norms for clause in rival.clauses)]
        if not clauses:
            return self
        field = FIELD.of(field_starts(self.game, self.topology))
        names = list(field) if isinstance(field, dict) else [self.game.field_name]
        return self._replace(clauses=joined(clause.among(names) for clause in clauses))

    @property
    def holders(self) -> int:
        """The number of norms that an agent can hold."""
        return 1 + len(self.rivals.norms) if self.rivals else 1

    @property
    def rival_norms(self) -> list[Norm]:
        found = []
        for number, norm in enumerate(self.rivals.norms if self.rivals else ()):
            with under(f"rivals.norms[{number}]"):
                found.append(Norm.of(self.game.roles, norm))
        return found

    def starts(self) -> dict[str, Start]:
        """Each entry of a world: the memory's, the field's, and then those of the model itself."""
        roles, topology = tuple(self.game.roles), self.topology
        starts = memory_starts(self.learning, len(roles), topology)
        starts |= field_starts(self.game, topology)
        if self.learning.initial_roles is not None:
            starts[FIRST_ROLE] = self.learning._first_roles(roles, topology)
        return starts | (self.rivals.starts(topology) if self.rivals else {})

    def phase(self, step: int) -> Phase:
        exchanges = self.rivals is not None and (step + 1) % self.rivals.interval == 0
        period = bisect.bisect(self.shock_steps, step) if self.shocks else 0
        return Phase(step == 0 and self.learning.initial_roles is not None, exchanges, period)

    def phases(self, steps: range) -> Iterator[range]:
        """The steps, cut wherever the phase changes."""
        step, interval = steps.start, self.rivals.interval if self.rivals else 1
        while step < steps.stop:
            phase = self.phase(step)
            end = min([steps.stop, *self.shock_steps[phase.period :]])
            if phase.places_roles or (phase.exchanges and interval > 1):
                end = step + 1
            elif interval > 1:
                end = min(end, (step // interval + 1) * interval - 1)
            yield range(step, end)
            step = end
