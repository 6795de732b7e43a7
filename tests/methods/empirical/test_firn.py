"""The steady firn, against its rate equations and a measured site."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from agescale.age_model.priors import firn


@pytest.mark.parametrize(("temperature", "water"), [(-55, 0.025), (-30, 0.2), (-15, 1.0)])
def test_the_profile_solves_the_rate_equations_of_herron_and_langway(temperature, water):
    energy = 8.314 * (temperature + 273.15)

    def by_depth(_, rho):
        upper, lower = 11 * np.exp(-10_160 / energy) * water, 575 * np.exp(-21_400 / energy)
        by_year = (upper if rho[0] < 0.55 else lower * np.sqrt(water)) * (0.917 - rho)
        return by_year * rho / water

    depth = np.linspace(0, 150, 31)
    rho = solve_ivp(by_depth, (0, 150), [0.917 * firn.SNOW], t_eval=depth, rtol=1e-8).y[0]
    assert 0.917 * firn.density(depth, temperature, water / 0.917) == pytest.approx(rho, rel=1e-3)


def test_the_isotopes_of_summit_give_its_temperature_and_the_depth_at_which_its_pores_close():
    temperature = firn.temperature_from_d18o(-35)
    assert temperature == pytest.approx(-32, abs=1)
    shallower, deeper = 917 * firn.density([70, 85], temperature, 0.23)
    assert shallower < 830 < deeper
