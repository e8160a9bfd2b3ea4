"""The spatial public goods game. public_goods.yaml has it played under the Fermi rule."""

from dataclasses import dataclass

from torch import Tensor

import torchnorms as tn


@dataclass(frozen=True)
class PublicGoods(tn.Game):
    """Every neighbourhood is a group with a pot, and an agent has a coin for each of its groups.

    Cooperators put their coins in. A pot is multiplied, and shared equally by its group.
    """

    roles = ("cooperator", "defector")
    steps = 300

    synergy: float = tn.parameter(3.0, "r: what a pot is multiplied by.", low=0)

    def earn(self, field: Tensor, day: tn.Day) -> tuple[Tensor, Tensor]:
        share = self.synergy * day.nearby("cooperator") / day.neighbourhood_size
        kept = day.plays("defector") * day.neighbourhood_size
        return day.neighbourhood_sum(share) + kept, field
