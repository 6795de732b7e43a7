"""Write the simulated tables of this example beside it: python examples/publication/simulate.py

The core is 2,000 m of a 2,600 m ice sheet at −35 °C. Its true ages are in truth.csv.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

rng = np.random.default_rng(1)
folder = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent)


def red_noise(count: int, memory: float) -> np.ndarray:
    """Of unit variance; `memory` is in steps."""
    decay = np.exp(-1 / memory)
    return lfilter([np.sqrt(1 - decay**2)], [1, -decay], rng.standard_normal(2 * count))[count:]


def write(name: str, columns: dict[str, np.ndarray]) -> None:
    text = pd.DataFrame(columns).round(3).to_csv(index=False)
    (folder / name).write_text(f"# SIMULATED DATA\n{text}", encoding="utf-8")


# The climate, in steps of ten years: an ice age with abrupt warm spells, then a warm period.
age = np.arange(-60.0, 60_000, 10)
glacial = np.interp(age, [11_500, 16_000], [0, 1])
warm_spell = glacial * (red_noise(len(age), 150) > 0.3)
warm_spell = lfilter([0.2], [1, -0.8], warm_spell)
d18o = -35 - 6 * glacial + 3 * warm_spell
methane = 680 - 300 * glacial + 150 * warm_spell + 12 * red_noise(len(age), 20)
accumulation = 0.15 * np.exp(0.12 * (d18o + 35) + 0.06 * red_noise(len(age), 200))

# Ice that thins in proportion to its height above the bed, under firn that holds 25 m of air.
snow = np.cumsum(10 * accumulation) - 10 * accumulation[0]
solid = 2575 * -np.expm1(-snow / 2575)
grid = np.linspace(0, 2600, 26_001)
depth = np.interp(solid, grid + 25 * np.expm1(-grid / 40), grid)
gas_age = np.interp(snow - 54, snow, age, left=np.nan)  # 54 m of ice make the firn


def at(depths: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.interp(depths, depth, values)


depths = np.arange(2.0, 2001, 2)
noise = rng.normal(0, 0.4, len(depths))
write("d18o.csv", {"depth (m)": depths, "d18O": at(depths, d18o) + noise})
truth = {"age (yr BP)": at(depths, age), "gas age (yr BP)": at(depths, gas_age)}
write("truth.csv", {"depth (m)": depths, **truth})

# A count of every tenth year to 2,500 years ago, which finds 0.4% too few.
counted = (age > -60) & (age <= 2500)
years = age[counted] + 60
count = {"age (yr BP)": 0.996 * years - 60, "MCE (yr)": 1 + 0.01 * years}
write("layers.csv", {"depth (m)": depth[counted], **count})

# The dated core has 5 cm a year. Its scale is too old by 0.6 of its σ.
sigma = 5 + 0.01 * (age + 60)
on_scale, other_depth = age + 0.6 * sigma, 0.05 * (age + 60)
scale = {"depth (m)": other_depth, "age (yr BP)": on_scale, "1σ (yr)": sigma}
write("dated_core_scale.csv", {name: values[::10] for name, values in scale.items()})
eruptions = np.sort(rng.choice(np.flatnonzero((age > 3000) & (age < 11_000)), 20, replace=False))
pairs = {"depth (m)": depth[eruptions], "depth in the dated core (m)": other_depth[eruptions]}
write("volcanoes.csv", pairs)
write("dated_core_methane.csv", {"gas age (yr BP)": on_scale[::5], "CH4 (ppb)": methane[::5]})
depths = np.arange(1200.0, 2001, 2)
measured = np.interp(at(depths, gas_age), age, methane) + rng.normal(0, 8, len(depths))
write("methane.csv", {"depth (m)": depths, "CH4 (ppb)": measured})
