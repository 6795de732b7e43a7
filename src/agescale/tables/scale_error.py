"""The uncertainty of a published age scale, which all that is dated from that scale shares."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agescale.tables.source import Source


@dataclass(frozen=True)
class ScaleError:
    """Both arrays are (rows,)."""

    age: NDArray[np.float64]  # years before 1950, increasing
    sigma: NDArray[np.float64]  # 1σ in years, which may be 0
    source: Source

    @property
    def key(self) -> bytes:
        """Equal for two tables that rest on the same scale, whatever its file is called."""
        return self.age.tobytes() + self.sigma.tobytes()

    def at(self, age: NDArray[np.float64]) -> NDArray[np.float64]:
        """The 1σ at ages. The values at the table's ends hold beyond them."""
        return np.interp(age, self.age, self.sigma)
