"""The paper's model for `particles` (Chopin and Papaspiliopoulos).

It is written as a Feynman-Kac model on whole arrays, which spares the package's distribution
objects, with NumPy's fastest generator and no summaries.
"""

import math

import numpy as np
import particles

from serving import CASE, SUNK, TEMPERING, THICKNESS, serve, unthinned

ISOTOPE, TIE_AGE, TIE_SIGMA = (CASE[name].tolist() for name in ("isotope", "tie_age", "tie_sigma"))


def log_normal(error, sigma, power=1.0):
    constant = math.log(sigma * math.sqrt(2 * math.pi))
    return error * error * (-0.5 * power / sigma**2) - power * constant


class Ice(particles.FeynmanKac):
    """A particle is the complex number age + i ln A: rows of two resample far more slowly."""

    def __init__(self, theta, rng):
        super().__init__(len(ISOTOPE))
        self.theta, self.rng = theta, rng
        self.log_ice = np.log(unthinned(THICKNESS, SUNK, theta))

    def M0(self, N):
        return np.full(N, 1j * math.log(self.theta["A0"]))

    def M(self, t, xp):
        root = np.exp(0.5 * (self.log_ice[t - 1] - xp.imag))
        noise = self.rng.standard_normal((2, len(xp)), np.float32)
        x = np.empty_like(xp)
        np.add(xp.real, root * (root + self.theta["sigma_nu"] * noise[0]), out=x.real)
        np.add(xp.imag, root * (self.theta["sigma_eta"] * noise[1]), out=x.imag)
        return x

    def logG(self, t, xp, x):
        if math.isnan(ISOTOPE[t]):
            weight = np.zeros(len(x))
        else:
            error = ISOTOPE[t] - self.theta["b"] - self.theta["a"] * x.imag
            weight = log_normal(error, self.theta["sigma_w"], TEMPERING)
        if not math.isnan(TIE_AGE[t]):
            weight += log_normal(TIE_AGE[t] - x.real, TIE_SIGMA[t])
        return weight


def estimate(theta, count, adaptive, seed):
    np.random.seed(seed)  # noqa: NPY002  the package resamples with the global generator
    model = Ice(theta, np.random.Generator(np.random.SFC64(seed)))
    run = particles.SMC(model, count, ESSrmin=0.5 if adaptive else 1.0, collect="off")
    run.run()
    return float(run.logLt)


serve("particles", estimate)
