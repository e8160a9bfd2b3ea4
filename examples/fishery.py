"""Trawling always pays best, and empties the water for all around."""

from dataclasses import dataclass

from torch import Tensor

import torchnorms as tn


@dataclass(frozen=True)
class Fishery(tn.Game):
    """Anglers and trawlers live off the fish; unpaid breeders restock the water."""

    roles = ("angler", "trawler", "breeder")
    steps = 250
    field_name = "fish"  # on each cell, from 0 (empty) to 1 (full)

    rod: float = tn.parameter(5.0, "An angler's catch in full water.", low=0)
    net: float = tn.parameter(8.0, "A trawler's catch in full water.", low=0)
    regrowth: float = tn.parameter(0.1, "The share of missing fish that return.", low=0, high=1)
    damage: float = tn.parameter(0.5, "The share of fish lost if all trawl.", low=0, high=1)

    def initial_field(self) -> float:
        return 1.0

    def earn(self, fish: Tensor, day: tn.Day) -> tuple[Tensor, Tensor]:
        gear = self.rod * day.plays("angler") + self.net * day.plays("trawler")
        return gear * fish, fish

    def settle(self, payoff: Tensor, fish: Tensor, day: tn.Day) -> tuple[Tensor, Tensor]:
        trawling = day.nearby("trawler") / day.neighbourhood_size
        angling = day.nearby("angler") / day.neighbourhood_size
        fish = fish * (1 - self.damage * (trawling + angling / 5))
        restocked = 0.5 * (day.nearby("breeder") > 0)
        return payoff, fish + (self.regrowth + restocked).clamp(max=1) * (1 - fish)
