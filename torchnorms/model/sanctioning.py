"""How sanctions are applied, and by whom."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from torchnorms.base.errors import refusal, shown
from torchnorms.base.parameters import Parameters, checked, frozen, parameter
from torchnorms.files.maps import KindMap
from torchnorms.model.placing import check_map_fits, in_cell_order
from torchnorms.model.randomness.draws import Draws
from torchnorms.model.topology import Topology, Torus


@dataclass(frozen=True)
class Sanctioning(Parameters):
    traced_as_one = True

    order: str = parameter(
        "uniform",
        "The order in which an agent goes through its neighbours: any (`uniform`), row by row "
        "as in the authors' program (`rows`), or always the same (`fixed`).",
        choices=("uniform", "rows", "fixed"),
    )
    punisher_share: float = parameter(
        1.0,
        "The share of what a punished agent loses that the punisher keeps. Below 0 it is a cost, "
        "which the punisher must afford: at −1/3 it pays 1 to take away 3.",
        low=-10,
        high=1,
    )
    non_enforcers: KindMap | Any = parameter(
        0.0,
        "Agents who never sanction but can be sanctioned: a share from 0 to 1, placed anew in "
        "each replicate, or a map with a 0 or 1 for each cell (rows, by node, or a file).",
    )
    detection: float = parameter(
        1.0,
        "The chance that an agent sees a neighbour in a step. It sanctions none that it misses.",
        low=0,
        high=1,
        added_later=True,
    )
    confusion: float = parameter(
        0.0,
        "The chance that an agent takes a neighbour that it sees for one of the other roles.",
        low=0,
        high=1,
        added_later=True,
    )

    @property
    def is_perfect(self) -> bool:
        """Whether every neighbour is seen, and in its true role."""
        return self.detection == 1 and self.confusion == 0

    @property
    def mistaking(self) -> float:
        """The chance that a neighbour is seen, and taken for another role."""
        return self.detection * self.confusion

    def check(self) -> None:
        given = frozen(self.non_enforcers)
        if not isinstance(given, tuple):
            given = checked("non_enforcers", given, float, low=0, high=1)
        elif not given or any(mark not in (0, 1) for mark in np.array(given, object).flat):
            raise refusal("non_enforcers", f"a map has even rows of 0 and 1, not {shown(given)}")
        object.__setattr__(self, "non_enforcers", given)

    def check_fits(self, topology: Topology) -> None:
        grid = topology if isinstance(topology, Torus) else None
        if self.order == "rows" and not (grid and grid == Torus(grid.height, grid.width)):
            raise refusal(
                "sanctioning.order", "rows needs a Moore torus of radius 1; use uniform or fixed"
            )
        if isinstance(self.non_enforcers, tuple):
            self._marks(topology)

    def _marks(self, topology: Topology) -> np.ndarray:
        marks = np.array(in_cell_order("sanctioning.non_enforcers", self.non_enforcers, topology))
        check_map_fits("sanctioning.non_enforcers", marks.shape, topology)
        return marks.ravel()

    def enforcers(
        self, seeds: Sequence[int], topology: Topology, draws: type[Draws] = Draws
    ) -> np.ndarray:
        """[seeds, cells] bool: who sanctions."""
        enforces = np.ones((len(seeds), topology.cells), bool)
        if isinstance(self.non_enforcers, tuple):
            enforces[:] = self._marks(topology) == 0
        elif absent := round(self.non_enforcers * topology.cells):
            order = draws(seeds, range(1), topology).order("non-enforcers")[:, 0]
            np.put_along_axis(enforces, order[:, :absent], False, axis=1)
        return enforces
