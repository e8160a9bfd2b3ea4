"""A mean over independent replicates, with its interval."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Estimate:
    mean: float
    sd: float | None  # None, like the interval, from a single replicate
    n: int
    ci95: tuple[float, float] | None  # Student's t

    @classmethod
    def of(cls, samples: Any) -> "Estimate":
        from scipy.special import stdtrit

        values = np.array(samples, np.float64).ravel()
        mean, n = float(values.mean()), len(values)
        if n < 2:
            return cls(mean, None, n, None)
        sd = float(values.std(ddof=1))
        half = float(stdtrit(n - 1, 0.975)) * sd / n**0.5
        return cls(mean, sd, n, (mean - half, mean + half))

    @property
    def half_width(self) -> float:
        """Of the interval, or 0 if there is none."""
        return self.ci95[1] - self.mean if self.ci95 else 0

    def __str__(self) -> str:
        if self.ci95 is None:
            return f"{self.mean:.2f} (n = 1)"
        return (
            f"{self.mean:.2f} (95% interval {self.ci95[0]:.2f} to {self.ci95[1]:.2f}, n = {self.n})"
        )
