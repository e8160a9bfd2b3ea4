"""Sampled designs: points spread over ranges, and Sobol' indices from what they gave."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from torchnorms.base.errors import refusal
from torchnorms.base.parameters import Parameters, checked, parameter
from torchnorms.model.randomness.seeds import derive

DIGITS = 6  # of a sampled value: it can be typed, and no machine's rounding changes a job's id
RESAMPLES = 999
MOST_KEYS = 100
_EXACT = 2**53  # a float holds every whole number up to this
ROUNDING = 1e-5  # as a share of a payoff: what float32 sums can differ by


@dataclass(frozen=True)
class Range(Parameters):
    low: Any = parameter(0.0)
    high: Any = parameter(1.0)
    log: bool = parameter(False, "Whether each factor of ten is as likely.")
    whole: bool = parameter(False, "Whether only whole numbers are taken, both ends included.")

    def check(self) -> None:
        is_exact = self.whole and type(self.low) is type(self.high) is int and self.low > _EXACT
        for name, key in ("low", "from"), ("high", "to"):
            number = checked(key, getattr(self, name), float)
            object.__setattr__(self, name, getattr(self, name) if is_exact else number)
        if not self.low < self.high:
            raise refusal("to", f"must be above `from`, which is {self.low:g}")
        if self.log and self.low <= 0:
            raise refusal("from", "must be above 0 in a logarithmic range")
        if self.whole and (self.low % 1 or self.high % 1):
            raise refusal("whole", "needs a range whose ends are whole numbers")
        if not self.whole and self.high - self.low < 1e-3 * max(-self.low, self.high):
            raise refusal("to", "must differ from `from` by a thousandth of their size or more")

    def at(self, shares: np.ndarray) -> list[Any]:
        """The values that lie these shares of the way through."""
        low, high = self.low, self.high + self.whole
        if type(low) is int and not self.log:  # large seeds, which a float cannot tell apart
            return [min(self.high, low + int((high - low) * share)) for share in shares.tolist()]
        values = low * (high / low) ** shares if self.log else low + (high - low) * shares
        if self.whole:
            return list(map(int, np.floor(values).clip(self.low, self.high)))
        rounded = np.array([float(f"{value:.{DIGITS}g}") for value in values])
        return rounded.clip(self.low, self.high).tolist()


@dataclass(frozen=True)
class Sampling(Parameters):
    name: str = parameter("latin_hypercube", choices=("latin_hypercube", "sobol"))
    samples: int = parameter(256, low=2, high=100_000)
    seed: int = parameter(0, low=0, high=2**64 - 1)

    def check(self) -> None:
        if self.name == "sobol" and self.samples.bit_count() > 1:
            above = 2 ** self.samples.bit_length()
            raise refusal("samples", f"must be a power of 2, such as {above // 2} or {above}")


@dataclass(frozen=True)
class Design:
    sampling: Sampling
    ranges: dict[str, Range]

    def __post_init__(self) -> None:
        least = 2 if self.has_indices else 1
        if not least <= len(self.ranges) <= MOST_KEYS:
            raise refusal(
                "design",
                f"{self.sampling.name} needs {least} to {MOST_KEYS} keys with a range such as "
                f"{{from: 0, to: 6}}, and has {len(self.ranges)}",
            )

    @property
    def has_indices(self) -> bool:
        return self.sampling.name == "sobol"

    @property
    def size(self) -> int:
        return self.sampling.samples * (len(self.ranges) + 2 if self.has_indices else 1)

    def _generator(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng(derive(self.sampling.seed, "design", purpose))

    def points(self) -> list[dict[str, Any]]:
        """Sobol's are Saltelli's: for each sample A, B, and A with each key in turn from B.

        So a design with twice the samples begins with the same points.
        """
        from scipy.stats import qmc

        keys, samples, rng = len(self.ranges), self.sampling.samples, self._generator("points")
        if self.has_indices:
            first, second = np.hsplit(qmc.Sobol(2 * keys, bits=64, rng=rng).random(samples), 2)
            from_second = np.vstack([np.zeros(keys), np.ones(keys), np.eye(keys)]) > 0
            shares = np.where(from_second, second[:, None], first[:, None]).reshape(-1, keys)
        else:
            shares = qmc.LatinHypercube(keys, rng=rng).random(samples)
        columns = map(Range.at, self.ranges.values(), shares.T)
        return [dict(zip(self.ranges, row, strict=True)) for row in zip(*columns, strict=True)]

    def indices(self, outcomes: list[float], size: float = 0) -> list[dict[str, Any]]:
        """A row for each key, from an outcome for each of `points`.

        There are none if the outcomes differ only by the rounding of payoffs of that `size`.
        """
        from scipy.stats import bootstrap, sobol_indices

        samples, keys = self.sampling.samples, len(self.ranges)
        table = np.reshape(outcomes, (samples, keys + 2)).T
        if np.ptp(table[:2]) <= ROUNDING * size:
            return []

        def both(drawn: np.ndarray, axis: int = -1) -> np.ndarray:
            """[2, keys, resamples], from [resamples, samples]. SciPy takes them as outputs."""
            own = table[:, drawn.reshape(-1, samples)]
            found = sobol_indices(func={"f_A": own[0], "f_B": own[1], "f_AB": own[2:]}, n=samples)
            kinds = np.reshape([found.first_order, found.total_order], (2, *drawn.shape[:-1], keys))
            return np.moveaxis(kinds, -1, 1)

        # The result's own `bootstrap` takes no generator, and so gives other intervals each time.
        interval = bootstrap(
            [np.arange(samples)],
            both,
            n_resamples=RESAMPLES,
            batch=max(2, 2**17 // table.size),
            method="percentile",
            rng=self._generator("intervals"),
        ).confidence_interval
        parts = {"": both(np.arange(samples)), "_low": interval.low, "_high": interval.high}
        return [
            {"key": key}
            | {
                f"{kind}{end}": float(values[order, number])
                for order, kind in enumerate(("first_order", "total"))
                for end, values in parts.items()
            }
            for number, key in enumerate(self.ranges)
        ]

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Design":
        ranges = {key: Range(**one) for key, one in stored["ranges"].items()}
        return cls(Sampling(**stored["sampling"]), ranges)
