"""How the plankton pools depend on each other in nowcasts and forecasts (Dowd 2007, Figs. 6-8)."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import xarray as xr
from numpy.random import Generator

from agescale.inference.ensemble.filters import Array, Nowcast, forecast
from agescale.studies.filter_study import ensemble_statistics
from agescale.studies.filter_study.case import FilterCase, described

LEAD = 30  # days
SHOWN_DAY = 245
POOLS = 3  # P, N and D
PAIRS = list(combinations(range(POOLS), 2))
# Our choices: every fifth day is forecast, from a part of the ensemble (all for the day shown).
EVERY = 5
FORECAST_SIZE = 50_000
GRID = 128


class Dependence:
    """Call it with each nowcast in turn, then ask for the `dataset`."""

    def __init__(self, case: FilterCase, rng: Generator) -> None:
        self._case, self._rng = case, rng
        self._nowcasts: list[Array] = []
        self._forecasts: dict[float, tuple[Array, Array]] = {}
        self._shown: dict[str, Array] = {}

    def __call__(self, nowcast: Nowcast) -> None:
        day = self._case.positions[nowcast.step]
        self._nowcasts.append(ensemble_statistics.mutual_information(nowcast.members, PAIRS))
        if day == SHOWN_DAY:
            self._shown["nowcast"] = nowcast.members
        if (SHOWN_DAY - day) % EVERY == 0 and day + LEAD <= self._case.positions[-1]:
            shown = day + LEAD == SHOWN_DAY
            stride = 1 if shown else max(1, len(nowcast.members) // FORECAST_SIZE)
            start = replace(nowcast, members=nowcast.members[::stride])
            members = forecast(self._case.model, start, steps=LEAD, rng=self._rng)
            information = ensemble_statistics.mutual_information(members, PAIRS)
            self._forecasts[day + LEAD] = (information, ensemble_statistics.moments(members))
            if shown:
                self._shown["forecast"] = members

    def dataset(self) -> xr.Dataset:
        information, moments = zip(*self._forecasts.values(), strict=True)
        names = [state.name for state in self._case.states[:POOLS]]
        ensembles = [self._shown[kind][:, :POOLS] for kind in ("nowcast", "forecast")]
        tops = np.max([np.quantile(members, 0.99, axis=0) for members in ensembles], axis=0)
        grids = np.outer(1.2 * tops, (np.arange(GRID) + 0.5) / GRID)

        def densities(groups: list[list[int]]) -> list[list[Array]]:
            return [
                [
                    ensemble_statistics.kernel_density(members[:, group], grids[group])
                    for group in groups
                ]
                for members in ensembles
            ]

        variables = {
            "nowcast_information": described(
                ("day", "pair"), self._nowcasts, "mutual information in nats", "1"
            ),
            "forecast_information": described(
                ("forecast_day", "pair"), information, "mutual information in nats", "1"
            ),
            "forecast_moment": described(
                ("forecast_day", "moment", "state"), moments, "moments of the forecast"
            ),
            "density_grid": described(("pool", "first"), grids, "concentration", "µmol N/l"),
            "marginal_density": described(
                ("estimate", "pool", "first"),
                densities([[pool] for pool in range(POOLS)]),
                "kernel density on the day shown",
                "l/µmol N",
            ),
            "joint_density": described(
                ("estimate", "pair", "first", "second"),
                densities([list(pair) for pair in PAIRS]),
                "kernel density on the day shown",
                "(l/µmol N)²",
            ),
        }
        coordinates = {
            "forecast_day": described(
                "forecast_day", list(self._forecasts), "day of the year that is forecast", "day"
            ),
            "estimate": ["nowcast", "forecast"],
            "pool": names,
            "pair": [f"{names[i]}-{names[j]}" for i, j in PAIRS],
        }
        return xr.Dataset(variables, coordinates, {"forecast_lead": LEAD, "day_shown": SHOWN_DAY})
