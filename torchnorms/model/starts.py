"""What a number of the state can start from: a constant, a map, or a draw for each replicate."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from torchnorms.base.errors import InputError, refusal, shown, spelling
from torchnorms.base.parameters import LARGEST, Parameters, checked, parameter
from torchnorms.files.maps import Map, is_keyed, is_listed
from torchnorms.model.placing import check_map_fits, in_cell_order
from torchnorms.model.randomness.draws import Draws
from torchnorms.model.randomness.streams import HALF_STEP
from torchnorms.model.topology import Topology


class Start:
    """Equal starts give equal amounts."""

    def amounts(self, draws: Draws, stream: str) -> Any:
        """They broadcast to [seeds, cells]."""
        raise NotImplementedError


@dataclass(frozen=True)
class Uniform(Parameters, Start):
    """Each cell gets a draw between `low` and `high`, anew in each replicate."""

    low: float = 0.0
    high: float = 1.0

    def check(self) -> None:
        if self.low > self.high:
            raise refusal("high", f"must be at least low, {self.low:g}, not {self.high:g}")

    def amounts(self, draws: Draws, stream: str) -> Any:
        return self.low + (self.high - self.low) * draws.uniform(stream)[:, 0].astype(float)


@dataclass(frozen=True)
class Normal(Parameters, Start):
    """Each cell gets a normal draw, anew in each replicate. It is within 5.5 `sd` of the mean."""

    mean: float = 0.0
    sd: float = parameter(1.0, low=0)

    def amounts(self, draws: Draws, stream: str) -> Any:
        from scipy.special import ndtri

        return self.mean + self.sd * ndtri(draws.uniform(stream)[:, 0].astype(float) + HALF_STEP)


@dataclass(frozen=True)
class Share(Parameters, Start):
    """round(share × cells) agents get `value` and the rest `others`, anew in each replicate."""

    share: float = parameter(0.5, low=0, high=1)
    value: float = 1.0
    others: float = 0.0

    def amounts(self, draws: Draws, stream: str) -> Any:
        count = round(self.share * draws.topology.cells)
        return np.where(ranks(draws, stream) < count, self.value, self.others)


@dataclass(frozen=True)
class Kinds(Start):
    """`counts[n]` agents get the number n, scattered anew in each replicate."""

    counts: tuple[int, ...]

    def amounts(self, draws: Draws, stream: str) -> Any:
        return np.repeat(np.arange(len(self.counts)), self.counts)[ranks(draws, stream)]


@dataclass(frozen=True)
class Fixed(Start):
    """The same in every replicate."""

    numbers: bytes  # float32: one for all cells, or one for each

    @classmethod
    def of(cls, numbers: Any) -> "Fixed":
        return cls(np.asarray(numbers, np.float32).tobytes())

    def amounts(self, draws: Draws, stream: str) -> Any:
        return np.frombuffer(self.numbers, np.float32)


class ByRole(Fixed):
    """One number for each role, which every agent starts with."""


def ranks(draws: Draws, stream: str) -> np.ndarray:
    """[seeds, cells]: each agent's place in a random order."""
    return draws.order(stream)[:, 0].argsort(axis=1)


def start_of(key: str, given: Any, topology: Topology) -> Start:
    if isinstance(given, Start):
        return given
    if is_keyed(given) or isinstance(given, Map):
        given = in_cell_order(key, given, topology)
    if not is_listed(given):
        try:
            return Fixed.of(checked(key, given, float))
        except InputError:
            kinds = "a number, a map, or a draw such as tn.Uniform(0, 1)"
            raise refusal(key, f"must be {kinds}, not {shown(given)}") from None
    try:
        numbers = np.array(given.tolist() if hasattr(given, "tolist") else given)
    except ValueError:  # rows of differing lengths
        numbers = np.array(math.nan)
    if numbers.dtype.kind not in "biuf" or not (np.abs(numbers) <= LARGEST).all():
        raise refusal(key, f"a map has even rows of finite numbers, not {shown(given)}")
    check_map_fits(key, numbers.shape, topology)
    return Fixed.of(numbers)


def numbered_map(key: str, given: Any, names: list[Any], topology: Topology) -> Fixed:
    """A map whose entries are among `names`, or are their numbers."""
    entries = np.array(in_cell_order(key, given, topology), object)
    check_map_fits(key, entries.shape, topology)
    numbers = {k: n for n, name in enumerate(names) for k in (n, name, spelling(str(name)))}
    for entry in entries.flat:
        if entry not in numbers and spelling(str(entry)) not in numbers:
            raise refusal(key, f"the map has {shown(entry)}; allowed: {', '.join(map(str, names))}")
    return Fixed.of([numbers[e if e in numbers else spelling(str(e))] for e in entries.flat])
