"""Entropic transport with POT, by the fastest method and precision that meet our tolerance."""

import time

import numpy as np
import ot
from harness import arrays, measure, report, settings

cost, tolerance = arrays["cost"], settings["tolerance"]
n = len(cost)
# A run that takes this many times the best so far is cut short, and cannot win.
PATIENCE = 3


def solver(method, dtype, stop, iterations):
    weights, typed = np.full(n, 1 / n, dtype), cost.astype(dtype)
    return lambda: ot.sinkhorn(
        weights, weights, typed, settings["epsilon"], method, iterations, stop, warn=False
    )


def error(plan):
    return sum(abs(plan.sum(axis, np.float64) - 1 / n).sum() for axis in (0, 1))


def iteration_ms(method, dtype):
    start = time.perf_counter()
    solver(method, dtype, 0, 40)()
    return 1000 * (time.perf_counter() - start) / 40


# POT stops on the Euclidean norm of the marginal error: find the loosest threshold that will do.
best = {"ms": None}
with np.errstate(all="ignore"):
    for method in settings["methods"]:
        for dtype in (np.float32, np.float64):
            limit = int(PATIENCE * best["ms"] / iteration_ms(method, dtype)) if best["ms"] else 5000
            for stop in np.geomspace(tolerance, tolerance / np.sqrt(n), 15):
                run = solver(method, dtype, stop, max(limit, 1))
                reached = error(run())
                if reached <= tolerance:
                    result = {**measure(run), "method": f"{method} in {dtype.__name__}"}
                    best = result if result["ms"] < (best["ms"] or np.inf) else best
                # Past the second bound, it was the iterations that ran out.
                if not tolerance < reached < 2 * np.sqrt(n) * stop:
                    break
report(best)
