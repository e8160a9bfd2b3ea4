"""A game that remembers offences, for graduated sanctions. irrigation.yaml searches for them."""

from dataclasses import dataclass

from torch import Tensor

import torchnorms as tn


@dataclass(frozen=True)
class Irrigation(tn.Game):
    """Farmers who wait for their turn keep the canal full. A cheat takes water out of turn."""

    roles = ("farmer", "cheat")
    steps = 300
    field_name = "offences"

    harvest: float = tn.parameter(6.0, "What all get where nobody cheats.", low=0)
    loot: float = tn.parameter(2.0, "What a cheat gets besides.", low=0)
    memory: float = tn.parameter(0.8, "The share of a record that a step leaves.", low=0, high=1)

    def earn(self, offences: Tensor, day: tn.Day) -> tuple[Tensor, Tensor]:
        water = day.nearby("farmer") / day.neighbourhood_size
        cheating = day.plays("cheat")
        return self.harvest * water + self.loot * cheating, self.memory * offences + cheating
