"""A valley with water, soil, skill and seasons. valley.yaml gives it a map of its fertility."""

from dataclasses import dataclass
from typing import Any

from torch import Tensor

import torchnorms as tn

Field = dict[str, Tensor]


@dataclass(frozen=True)
class Valley(tn.Game):
    """Four roles live off the land. Unpaid irrigators and composters keep it wet and rich."""

    roles = ("farmer", "herder", "miller", "gatherer", "irrigator", "composter")

    fertility: tn.Map = tn.parameter(1.0, "The most soil that each cell holds.")
    crop: float = tn.parameter(8.0, "A farmer's harvest from full soil and water.", low=0)
    wear: float = tn.parameter(0.1, "The share of soil lost in a step if all farm.", low=0, high=1)
    year: int = tn.parameter(50, "Steps from one peak of the rains to the next.", low=1)

    def initial_field(self) -> dict[str, Any]:
        land = {"water": 1.0, "soil": self.fertility, "fertility": self.fertility}
        return land | {"skill": tn.Uniform(0.7, 1.3), "date": 0}

    def earn(self, field: Field, day: tn.Day) -> tuple[Tensor, Field]:
        skill, soil, water = field["skill"], field["soil"], field["water"]
        grain = self.crop * day.plays("farmer") * skill * soil * water
        milk = day.plays("herder") * skill * (1 + 2 * water)
        # Milling adds a fifth to the grain around, which the millers there share.
        flour = 0.2 * day.neighbourhood_sum(grain) / day.nearby("miller").clamp(min=1)
        return grain + milk + day.plays("miller") * flour + 1.5 * day.plays("gatherer"), field

    def settle(self, payoff: Tensor, field: Field, day: tn.Day) -> tuple[Tensor, Field]:
        rain = 0.1 * (2 * field["date"] / self.year - 1).abs()  # none in mid-year
        seeped = (field["water"] + day.neighbour_mean(field["water"])) / 2
        water = 0.85 * seeped + rain + 0.15 * (day.nearby("irrigator") > 0)
        use = (day.nearby("farmer") + day.nearby("herder") / 2) / day.neighbourhood_size
        soil = field["soil"] * (1 - self.wear * use)
        soil = soil + (0.02 + 0.4 * (day.nearby("composter") > 0)) * (field["fertility"] - soil)
        date = (field["date"] + 1) % self.year
        return payoff, field | {"water": water.clamp(max=1), "soil": soil, "date": date}
