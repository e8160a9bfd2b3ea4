"""Nowak and May's spatial prisoner's dilemma (Nature 359, 1992). Run it for their kaleidoscope."""

from dataclasses import dataclass

import numpy as np
from torch import Tensor

import torchnorms as tn


@dataclass(frozen=True)
class Dilemma(tn.Game):
    """Each cooperator of the neighbourhood is worth 1 to a cooperator, and b to a defector."""

    roles = ("cooperator", "defector")
    steps = 300

    temptation: float = tn.parameter(1.85, "b: a defector's gain from a cooperator.", low=0)
    self_play: bool = tn.parameter(True, "Whether an agent also plays against itself.")

    def earn(self, field: Tensor, day: tn.Day) -> tuple[Tensor, Tensor]:
        partners = day.nearby("cooperator")
        if not self.self_play:
            partners = partners - day.plays("cooperator")
        return partners * (day.plays("cooperator") + self.temptation * day.plays("defector")), field


def lone_defector(steps: int, revising: float = 1.0) -> np.ndarray:
    """[steps + 1, 99, 99]: who defects after each revision, from one defector in the middle."""
    start = np.zeros((99, 99), int)
    start[49, 49] = 1
    learning = tn.BestNeighbour(steps=steps + 1, revising=revising, initial_roles=start)
    grid = tn.Torus(99, 99, wrap=False)
    lives = tn.simulate(Dilemma(), [None], learning=learning, topology=grid, record=["roles"])
    return lives.history["roles"].view(-1, 99, 99).numpy()


if __name__ == "__main__":
    import matplotlib.pyplot as plt

    together, few = lone_defector(217), lone_defector(490, revising=0.1)
    grids = {f"step {step}": together[step] for step in (30, 49, 217)}
    grids["step 490, a tenth revising"] = few[490]
    figure, axes = plt.subplots(1, 4, figsize=(9, 2.5), layout="constrained")
    for panel, (title, grid) in zip(axes, grids.items(), strict=True):
        panel.imshow(np.array([[86, 180, 233], [230, 159, 0]])[grid], interpolation="nearest")
        panel.set(title=title, xticks=[], yticks=[])
    figure.savefig("spatial_dilemma.png")
