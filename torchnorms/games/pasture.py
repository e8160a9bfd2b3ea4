"""Common pasture (Yaman, Leibo, Iacca and Lee, 2023)."""

from dataclasses import dataclass

from torch import Tensor

from torchnorms.base.errors import refusal
from torchnorms.base.parameters import parameter
from torchnorms.games.game import Game
from torchnorms.model.day import Day


@dataclass(frozen=True)
class Pasture(Game):
    """Herders graze a resource that unpaid workers help to regrow. A bare cell stays bare."""

    roles = ("greedy", "considerate", "worker")
    steps = 5000
    field_name = "resource"
    traced_as_one = True

    natural_growth: float = parameter(0.27, "Every cell's growth rate (c).", low=0, high=1)
    worker_growth: float = parameter(
        0.27, "What a worker adds to its cell's growth rate (w); c + w is at most 1.", low=0, high=1
    )
    capacity: float = parameter(100.0, "The most resource that a cell holds (K).", low=1e-6)
    initial_share: float = parameter(
        1.0, "The share of its capacity that a cell starts with.", low=0, high=1
    )
    greedy_need: float = parameter(10.0, "What a greedy herder tries to take.", low=0)
    considerate_need: float = parameter(5.0, "What a considerate herder tries to take.", low=0)
    worker_need: float = parameter(0.0, "What a worker tries to take.", low=0)

    def check(self) -> None:
        if self.natural_growth + self.worker_growth > 1:
            raise refusal(
                "worker_growth",
                "natural_growth + worker_growth must be at most 1, or growth overshoots the "
                f"capacity; here it is {self.natural_growth} + {self.worker_growth}",
            )

    def initial_field(self) -> float:
        return self.capacity * self.initial_share

    def earn(self, resource: Tensor, day: Day) -> tuple[Tensor, Tensor]:
        rate = self.natural_growth + self.worker_growth * day.plays("worker")
        room = (self.capacity - resource) * (1 / self.capacity)
        # The clamp matters only to a lifetime that goes on under a far smaller capacity.
        resource = (resource + rate * resource * room).clamp(min=0)
        need = (
            self.greedy_need * day.plays("greedy")
            + self.considerate_need * day.plays("considerate")
            + self.worker_need * day.plays("worker")
        )
        return day.take(resource, need)

    def dead_for_good(self, resource: Tensor) -> Tensor:
        return resource <= 0
