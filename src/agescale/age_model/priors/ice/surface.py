"""The climate at a site's surface, which sets its firn and the accumulation to expect."""

from dataclasses import dataclass

import numpy as np

from agescale.age_model.priors import firn

POLAR_THICKNESS = 3000.0  # m
_POLAR_D18O = -35.0  # ‰, typical of ice that thick
_SNOW_D18O = (-65.0, -8.0)  # anything else is not the value of snow
# An unknown thickness is that of an ice sheet under cold snow, and of a glacier under warm snow.
_TYPICAL_D18O, _TYPICAL_THICKNESS = (-35.0, -20.0), (2500.0, 200.0)


@dataclass(frozen=True)
class Surface:
    d18o: float
    """That of recent snow, in ‰."""
    temperature: float
    """That of the firn, in °C."""
    guessed: bool = False
    """Whether neither was measured, so that both come from the ice thickness."""

    @classmethod
    def measured(cls, d18o: float | None, temperature: float | None = None) -> "Surface | None":
        """Each stands in for the other. None if neither is known."""
        if d18o is not None and _SNOW_D18O[0] < d18o < _SNOW_D18O[1]:
            guess = firn.temperature_from_d18o(d18o)
            return cls(d18o, guess if temperature is None else temperature)
        if temperature is not None:
            return cls(firn.d18o_from_temperature(temperature), temperature)
        return None

    @classmethod
    def typical(cls, ice_thickness: float) -> "Surface":
        """Thick ice is colder at its surface than thin ice."""
        d18o = _POLAR_D18O * (ice_thickness / POLAR_THICKNESS) ** 0.25
        return cls(d18o, firn.temperature_from_d18o(d18o), guessed=True)

    @property
    def typical_thickness(self) -> float:
        """In metres, to two digits."""
        log_thickness = np.interp(self.d18o, _TYPICAL_D18O, np.log(_TYPICAL_THICKNESS))
        return float(f"{np.exp(log_thickness):.2g}")
