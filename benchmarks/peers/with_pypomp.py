"""The paper's model for `pypomp`, on JAX.

It takes the package's fast paths: a transition marked as vectorised, the functional interface
under `jit`, and JAX's default of single precision. Time counts the nodes, and the layers are
covariates.
"""

import os
from functools import partial

from serving import CASE, SUNK, TEMPERING, THETA, THICKNESS, serve, unthinned

os.environ["JAX_PLATFORMS"] = "cpu"

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pypomp
from jax.scipy.stats import norm

# The package resamples when the largest weight is this many times the smallest.
UNEVEN = 1e6


def rinit(theta_, key, covars, t0):
    return {"age": 0.0, "log_a": jnp.log(theta_["A0"])}


@pypomp.vectorized
def rproc(X_, theta_, key, covars, t, dt):
    ice = unthinned(covars["thickness"], covars["sunk"], theta_)
    root = jnp.sqrt(ice) * jnp.exp(-0.5 * X_["log_a"])
    noise = jax.random.normal(key, (2, len(root)))
    return {
        "age": X_["age"] + root * (root + theta_["sigma_nu"] * noise[0]),
        "log_a": X_["log_a"] + root * theta_["sigma_eta"] * noise[1],
    }


def dmeas(Y_, X_, theta_, covars, t):
    expected = theta_["a"] * X_["log_a"] + theta_["b"]
    reading = norm.logpdf(Y_["isotope"], expected, theta_["sigma_w"])
    tie = norm.logpdf(Y_["tie_age"], X_["age"], Y_["tie_sigma"])
    return Y_["power"] * reading + Y_["tied"] * tie


times = np.arange(len(CASE["depth"]) + 1.0)
observations = pd.DataFrame({name: CASE[name] for name in ("isotope", "tie_age", "tie_sigma")})
observations["power"] = TEMPERING * observations["isotope"].notna()
observations["tied"] = 1.0 * observations["tie_age"].notna()
# The first step, of no thickness, leads to the surface.
layers = {"thickness": np.r_[0, THICKNESS, 0], "sunk": np.r_[0, SUNK, 0]}
model = pypomp.Pomp(
    ys=observations.fillna(1.0).set_index(times[1:]),
    theta=pypomp.PompParameters(THETA),
    statenames=["age", "log_a"],
    t0=0.0,
    rinit=rinit,
    rproc=rproc,
    dmeas=dmeas,
    nstep=1,
    covars=pd.DataFrame(layers, index=times),
)
struct = model.to_struct()


@partial(jax.jit, static_argnums=(0, 1))
def log_likelihood(count, threshold, theta, key):
    return pypomp.functional.pfilter(struct, theta, count, key[None, None], threshold)["logLik"]


def estimate(theta, count, adaptive, seed):
    row = jnp.array([[theta[name] for name in struct.param_names]])
    key = jax.random.key(seed)
    return log_likelihood(count, UNEVEN if adaptive else 0.0, row, key).item()


serve("pypomp", estimate)
