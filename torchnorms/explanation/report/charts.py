"""The geometry of the page's charts, in per cent, so that they stretch and their text does not."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from matplotlib.ticker import MaxNLocator

from torchnorms.model.statistics import Estimate

FLOW_HEIGHT = 150  # pixels, of all bands together where most is paid
LABEL_HEIGHT = 24
GAP = 8


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    ticks: Sequence[float]
    power: float = 1

    @classmethod
    def over(cls, values: Iterable[Estimate | float | None], whole: bool = False) -> "Scale":
        """From 0 or below, to a round number that holds every value and its interval."""
        reach = [0.0]
        for value in values:
            if isinstance(value, Estimate):
                # An interval that crosses 0 is cut there, unless some mean is negative.
                reach += [value.ends[0] if value.mean < 0 else 0, value.ends[1]]
            elif value is not None:
                reach.append(value)
        low, high = min(reach), max(reach)
        locator = MaxNLocator(8 if whole else 5, steps=[1, 2, 5, 10], integer=whole)
        ticks = locator.tick_values(low, high if high - low > 1e-9 else low + 1)
        return cls(ticks[0], ticks[-1], [float(f"{tick:.10g}") for tick in ticks])

    @classmethod
    def of_sizes(cls, largest: float) -> "Scale":
        """By square root, since a rule often starts to work at a tiny amount."""
        ticks = [float(f"{largest * share:.1g}") for share in (0, 1 / 12, 1 / 3, 2 / 3)]
        return cls(0, largest, [*ticks, float(f"{largest:.3g}")], power=0.5)

    def at(self, value: float) -> float:
        share = min(max((value - self.low) / (self.high - self.low), 0), 1)
        return round(100 * share**self.power, 2)

    def down(self, value: float) -> float:
        """From the top, as a page measures."""
        return round(100 - self.at(value), 2)


def line(x: Scale, y: Scale, points: Mapping[float, Estimate]) -> str:
    return " ".join(f"{x.at(at)},{y.down(found.mean)}" for at, found in points.items())


def band(x: Scale, y: Scale, points: Mapping[float, Estimate]) -> str:
    """The outline of the intervals."""
    known = [(at, found.ci95) for at, found in points.items() if found.ci95]
    corners = [(at, low) for at, (low, _) in known] + [(at, high) for at, (_, high) in known[::-1]]
    return " ".join(f"{x.at(at)},{y.down(value)}" for at, value in corners)


def from_start(start: float, points: Mapping[float, Estimate]) -> dict[float, Estimate]:
    """With a point at 0 that is exact."""
    return {0: Estimate.of([start, start]), **points}


class FlowEnd(NamedTuple):
    role: str
    top: float
    height: float


class Flow(NamedTuple):
    """Payers on the left and receivers on the right. Across in per cent, and down in pixels."""

    payers: list[FlowEnd]
    receivers: list[FlowEnd]
    bands: list[tuple[str, str]]  # the payer, and an SVG path
    height: float


def flow(payments: Mapping[tuple[str, str], tuple[Estimate, Estimate]], most: float) -> Flow:
    """`most` is the total that fills the height. A band narrows where punishment destroys."""
    widths = {
        pair: [max(1, FLOW_HEIGHT * end.mean / most) for end in ends]
        for pair, ends in payments.items()
        if ends[0].mean > 0
    }
    columns: list[list[FlowEnd]] = [[], []]
    tops, height = {}, 0.0
    for side, column in enumerate(columns):
        y = 0.0
        for role in dict.fromkeys(pair[side] for pair in widths):
            own = {pair: ends[side] for pair, ends in widths.items() if pair[side] == role}
            total = sum(own.values())
            top = y + max(LABEL_HEIGHT - total, 0) / 2
            column.append(FlowEnd(role, round(top, 1), round(total, 1)))
            for pair, width in own.items():
                tops[pair, side], top = top, top + width
            height = max(height, y + max(total, LABEL_HEIGHT))
            y += max(total, LABEL_HEIGHT) + GAP
    bands = []
    for pair, (paid, received) in widths.items():
        left, right = tops[pair, 0], tops[pair, 1]
        a, b, c, d = (round(y, 1) for y in (left, right, right + received, left + paid))
        bands.append((pair[0], f"M0,{a} C50,{a} 50,{b} 100,{b} V{c} C50,{c} 50,{d} 0,{d}Z"))
    return Flow(columns[0], columns[1], bands, round(height, 1))
