"""Settlement maintenance (Yaman, Leibo, Iacca and Lee, 2023)."""

from dataclasses import dataclass

from torch import Tensor

from torchnorms.base.parameters import parameter
from torchnorms.games.game import Game
from torchnorms.model.day import Day


@dataclass(frozen=True)
class Settlement(Game):
    """Foragers and hunters eat; unpaid cleaners and soldiers keep waste and raids away."""

    roles = ("cleaner", "forager", "hunter", "soldier")
    steps = 500
    field_name = "waste"
    traced_as_one = True
    settle_name = "raids"
    events = ("attacks",)  # those that met no soldier

    waste_max: float = parameter(3.2, "The most waste that a cell holds (wa).", low=0)
    attack_probability: float = parameter(
        0.5, "The chance that a cell is attacked in a step (P).", low=0, high=1
    )
    forage: float = parameter(3.0, "What a forager gets.", low=0)
    hunt: float = parameter(6.0, "What a hunter in a full party gets.", low=0)
    hunting_party: int = parameter(
        5, "The hunters that a neighbourhood needs, oneself included.", low=1, high=16_000_000
    )
    waste_steps: float = parameter(10.0, "Steps that waste takes to reach its most.", low=1)
    initial_waste: float = parameter(0.0, "Every cell's waste at the start.", low=0)

    def initial_field(self) -> float:
        return self.initial_waste

    @property
    def waste_growth(self) -> float:
        return self.waste_max / self.waste_steps

    def earn(self, waste: Tensor, day: Day) -> tuple[Tensor, Tensor]:
        hunting = day.plays("hunter") * (day.nearby("hunter") >= self.hunting_party)
        food = self.forage * day.plays("forager") + self.hunt * hunting
        return (food - waste).clamp(min=0), waste

    def settle(self, payoff: Tensor, waste: Tensor, day: Day) -> tuple[Tensor, Tensor]:
        waste = (waste + self.waste_growth).clamp(max=self.waste_max) * _lacks(day, "cleaner")
        raided = (day.uniform("attack") < self.attack_probability) * _lacks(day, "soldier")
        day.report("attacks", raided)
        return payoff * (1 - raided), waste


def _lacks(day: Day, role: str) -> Tensor:
    """1 where the neighbourhood has nobody of this role, else 0. Torch is slower on bools."""
    return (1 - day.nearby(role)).clamp(min=0)
