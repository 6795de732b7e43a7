"""What the peers share: the data, and answering requests, one line of JSON each."""

import json
import os
import sys
import time
from collections.abc import Callable
from importlib.metadata import version

import numpy as np

# One core, so that no CPU time goes to threads that wait for each other.
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

CASE = dict(np.load(sys.argv[1]))
NAMES = ("A0", "a", "b", "mu", "p", "s", "sigma_nu", "sigma_eta", "sigma_w")
THETA = dict(zip(NAMES, CASE["theta"].tolist(), strict=True))
TEMPERING = float(CASE["tempering"])
THICKNESS = np.diff(CASE["depth"])
SUNK = (CASE["depth"][1:] + CASE["depth"][:-1]) / (2 * CASE["ice_thickness"])


def unthinned(thickness, sunk, theta):
    mu, p, s = theta["mu"], theta["p"], theta["s"]
    omega = 1 - sunk - (1 - s) / (p + 1) * sunk * (1 - sunk ** (p + 1))
    return thickness * (1 + mu) / (omega + mu)


def serve(package: str, estimate: Callable[[dict, int, bool, int], float]) -> None:
    for line in sys.stdin:
        if request := json.loads(line):
            started = time.process_time()
            answer = {"estimate": estimate(**request), "seconds": time.process_time() - started}
        else:
            answer = {"version": version(package)}
        print(json.dumps(answer), flush=True)
