"""Two simulated ice cores and a speleothem, with every kind of evidence, and a dense solution.

Nothing here uses the package's model: it follows the equations as plainly as NumPy allows.
"""

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from agescale.age_model.priors.background.settings import VariationalSite
from agescale.config.observations import Link
from agescale.methods.groups.steps import read_inputs

SHAPES = {
    "gaussian": lambda d: np.exp(-(d**2) / 2),
    "linear": lambda d: np.maximum(1 - d, 0),
    "exponential": lambda d: np.exp(-d),
}
LENGTHS = {"accumulation": 1500.0, "thinning": 120.0, "lock_in_depth": 2000.0}
SIGMAS = {"accumulation": 0.2, "thinning": 0.1, "lock_in_depth": 0.15}
TOP_SIGMA, FIRN_DENSITY = 20.0, 0.7


def middles(edges):
    return (edges[1:] + edges[:-1]) / 2


class Site:
    """The unknowns: the shift of the top's age, then the corrections in the order of `nodes`."""

    def __init__(self, bottom, layers, accumulation, top_age, ice, steps):
        self.depth = np.linspace(0, bottom, layers + 1)
        self.top_age, self.ice, self.steps = top_age, ice, steps
        z = middles(self.depth) / bottom
        self.accumulation = accumulation * (1 + 0.2 * np.sin(5 * z))
        self.density = 1 - 0.5 * np.exp(-8 * z) if ice else np.ones(layers)
        self.thinning = 1 - 0.5 * z if ice else np.ones(layers)
        self.lock_in = 70 + 10 * np.cos(4 * self.depth / bottom)
        background = self._profiles(0, 0, 0, 0)
        self.places = {"accumulation": middles(background["age"])}
        if ice:
            self.places["thinning"] = middles(self.depth)
            self.places["lock_in_depth"] = np.nan_to_num(background["gas_age"], nan=top_age)
        ends = {k: self.depth if k == "thinning" else background["age"] for k in self.places}
        coarse = {k: np.linspace(v[0], v[-1], (steps or 1) + 1) for k, v in ends.items()}
        self.nodes = coarse if steps else self.places
        self.size = 1 + sum(map(len, self.nodes.values()))

    def _profiles(self, top, alpha, beta, gamma):
        unthinned = np.diff(self.depth) * self.density / (self.thinning * np.exp(-beta))
        years = unthinned / (self.accumulation * np.exp(-alpha))
        found = {"age": self.top_age + top + np.append(0, np.cumsum(years))}
        if self.ice:
            total = np.append(0, np.cumsum(unthinned))
            firn = FIRN_DENSITY * self.lock_in * np.exp(-gamma)
            ice_depth = np.interp(total - firn, total, self.depth, left=np.nan)
            found["gas_age"] = np.interp(ice_depth, self.depth, found["age"])
            found["delta_depth"] = self.depth - ice_depth
            found["delta_age"] = found["age"] - found["gas_age"]
        return found

    def profiles(self, unknowns):
        cuts = np.cumsum([1, *map(len, self.nodes.values())])[:-1]
        (top,), *parts = np.split(unknowns, cuts)
        corrections = dict(zip(self.nodes, parts, strict=True))
        if self.steps:
            corrections = {
                k: np.interp(self.places[k], self.nodes[k], v) for k, v in corrections.items()
            }
        return self._profiles(top, *(corrections.get(k, 0) for k in SIGMAS)) | corrections

    def covariance(self, shape):
        blocks = [
            SIGMAS[key] ** 2 * SHAPES[shape](np.abs(nodes[:, None] - nodes) / LENGTHS[key])
            for key, nodes in self.nodes.items()
        ]
        return block_diag(TOP_SIGMA**2, *blocks)


# Each table: its key, its σ, and its terms as (sign, site, quantity, depths).
EVIDENCE = [
    ("tie_points", 60, [(1, "A", "age", [155.0, 421.0, 590.0])]),
    ("gas_tie_points", 90, [(1, "A", "gas_age", [263.0, 512.0])]),
    ("intervals", 40, [(-1, "A", "age", [203.0, 333.0]), (1, "A", "age", [251.0, 395.0])]),
    ("gas_intervals", 30, [(-1, "B", "gas_age", [211.0]), (1, "B", "gas_age", [302.0])]),
    ("delta_depths", 2, [(1, "B", "delta_depth", [244.0, 433.0])]),
    ("thinning_markers", 0.04, [(1, "A", "thinning", [473.0, 551.0])]),
    ("tie_points", 25, [(1, "C", "age", [0.111, 0.333])]),
    ("links", 30, [(1, "A", "age", [122.0, 307.0]), (-1, "B", "age", [188.0, 452.0])]),
    ("links", 50, [(1, "A", "gas_age", [281.0]), (-1, "B", "gas_age", [377.0])]),
    ("links", 50, [(1, "A", "age", [213.0]), (-1, "B", "gas_age", [351.0])]),
    ("links", 40, [(1, "B", "gas_age", [402.0]), (-1, "C", "age", [0.227])]),
]
# Of the first table, whose file lists the rows from the deepest up.
TIE_CORRELATIONS = np.array([[1, 0.6, 0.1], [0.6, 1, 0.3], [0.1, 0.3, 1]])
INTERVAL_CORRELATION = 0.4
HEADERS = {
    "tie_points": "depth,age,sigma",
    "intervals": "top,bottom,duration,sigma",
    "delta_depths": "depth,value,sigma",
    "thinning_markers": "depth,value,sigma",
    "links": "depth1,depth2,offset,sigma",
}


def write_table(path, header, *columns):
    rows = np.column_stack(np.broadcast_arrays(*columns))
    np.savetxt(path, rows, "%.14g", ",", header=header, comments="")
    return {"file": path}


class Case:
    """With `steps`, corrections have so many intervals between nodes; else a node to a layer."""

    def __init__(self, shape, steps=None, layers=60):
        self.shape = shape
        self.sites = {
            "A": Site(600, layers, 0.08, -50.0, True, steps),
            "B": Site(500, layers, 0.12, 10.0, True, steps),
            "C": Site(0.4, 20, 1e-4, 900.0, False, steps),
        }
        covariance = block_diag(*(site.covariance(shape) for site in self.sites.values()))
        variances, axes = np.linalg.eigh(covariance)
        kept = variances > 1e-12
        self.root = axes[:, kept] * np.sqrt(variances[kept])
        blocks = [np.eye(len(terms[0][3])) for _, _, terms in EVIDENCE]
        blocks[0] = TIE_CORRELATIONS
        blocks[2] = blocks[2] + INTERVAL_CORRELATION * (1 - blocks[2])
        self._cuts = np.cumsum([len(block) for block in blocks])[:-1]
        errors = block_diag(*(row[1] ** 2 * b for row, b in zip(EVIDENCE, blocks, strict=True)))
        self._errors = np.linalg.cholesky(errors)
        rng = np.random.default_rng(3)
        self.truth = self.root @ rng.standard_normal(self.root.shape[1])
        self.values = self.predict(self.truth) + self._errors @ rng.standard_normal(len(errors))

    def profiles(self, unknowns):
        parts = np.split(unknowns, np.cumsum([site.size for site in self.sites.values()])[:-1])
        return {n: s.profiles(x) for (n, s), x in zip(self.sites.items(), parts, strict=True)}

    def predict(self, unknowns):
        profiles = self.profiles(unknowns)

        def at(site, quantity, depths):
            edges, values = self.sites[site].depth, profiles[site][quantity]
            if quantity == "thinning":
                return values[np.searchsorted(edges, depths) - 1]
            return np.interp(depths, edges, values)

        tables = [sum(sign * at(*term) for sign, *term in terms) for _, _, terms in EVIDENCE]
        return np.concatenate(tables)

    def residuals(self, unknowns):
        return np.linalg.solve(self._errors, self.predict(unknowns) - self.values)

    def solve(self):
        """The cost, and each profile's optimum and σ, with all derivatives by differences."""
        size = self.root.shape[1]
        fit = least_squares(
            lambda noise: np.append(noise, self.residuals(self.root @ noise)), np.zeros(size)
        )
        mode = self.root @ fit.x
        posterior_root = self.root @ np.linalg.cholesky(np.linalg.inv(fit.jac.T @ fit.jac))
        best = self.profiles(mode)
        moved = [self.profiles(mode + 1e-6 * column) for column in posterior_root.T]
        sd = {
            site: {
                key: 1e6 * np.linalg.norm([each[site][key] - values for each in moved], axis=0)
                for key, values in best[site].items()
            }
            for site in best
        }
        return fit.cost, best, sd

    def _settings(self, site, folder):
        folder.mkdir(exist_ok=True)
        middle = middles(site.depth)
        steps = site.depth[:-1], site.accumulation
        tables = {"accumulation": write_table(folder / "a.csv", "depth,value", *steps)}
        tables["accumulation"]["interpolation"] = "steps"
        settings = {
            "archive": "ice" if site.ice else "other",
            "simulated": True,
            "bottom": site.depth[-1],
            "step": site.depth[1],
            "surface_age": site.top_age,
            "surface_age_sigma": TOP_SIGMA,
            "members": 100,
        }
        if site.ice:
            density = write_table(folder / "d.csv", "depth,value", middle, site.density)
            settings["density"] = density | {"density_unit": "relative"}
            tables["thinning"] = write_table(folder / "t.csv", "depth,value", middle, site.thinning)
            lock_in = site.depth, site.lock_in
            tables["lock_in_depth"] = write_table(folder / "l.csv", "depth,value", *lock_in)
        for key, table in tables.items():
            settings[key] = {
                "background": table,
                "sigma": SIGMAS[key],
                "length": LENGTHS[key],
                "correlation": self.shape,
                "nodes": site.steps and {"steps": site.steps},
            } | ({"growth": "none"} if key == "thinning" else {})
        return settings

    def configuration(self, folder):
        """Writes the tables, and returns the sites and links that name them."""
        sites = {name: self._settings(site, folder / name) for name, site in self.sites.items()}
        links = []
        values = np.split(self.values, self._cuts)
        for number, (key, sigma, terms) in enumerate(EVIDENCE):
            columns = [*(depths for *_, depths in terms), values[number]]
            columns = [column[:: -1 if number == 0 else 1] for column in columns]
            header = HEADERS[key.removeprefix("gas_")]
            table = write_table(folder / f"{number}.csv", header, *columns, sigma) | {"sigma": 1}
            if key == "links":
                phases = ["gas" if term[2] == "gas_age" else "ice" for term in terms]
                links.append(table | {"sites": [term[1] for term in terms], "phases": phases})
            else:
                sites[terms[0][1]][key] = table
        matrix = write_table(folder / "correlations.csv", "", *TIE_CORRELATIONS[::-1, ::-1])
        sites["A"]["tie_points"]["correlation"] = matrix
        sites["A"]["intervals"]["correlation"] = INTERVAL_CORRELATION
        return sites, links

    def inputs(self, folder):
        return read(*self.configuration(folder))


def read(sites, links=()):
    return read_inputs(
        {name: VariationalSite.model_validate(site) for name, site in sites.items()},
        [Link.model_validate(link) for link in links],
    )
