"""Soft sorting of each row with POT, forward only."""

import numpy as np
import ot
from harness import arrays, measure, report, settings

x = arrays["x"]
n = m = x.shape[1]
a, b, grid = np.full(n, 1 / n), np.full(m, 1 / m), np.linspace(0, 1, m)


def run(dtype, stop):
    rows, errors = [], []
    for row in x:
        z = 1 / (1 + np.exp(-(row - row.mean()) / row.std()))
        problem = [array.astype(dtype) for array in (a, b, (z[:, None] - grid) ** 2)]
        plan = ot.sinkhorn(*problem, settings["epsilon"], stopThr=stop, numItermax=20000, warn=False)
        mass = plan.sum(0)
        rows.append(row @ plan / mass)
        errors.append(abs(mass - b).sum())
    run.error = max(errors)
    return np.array(rows)


# POT stops on the Euclidean norm of the marginal error, so find the loosest threshold that meets
# our tolerance on its sum. Float32 is tried too; the log-domain methods are many times slower.
results = []
for dtype in (np.float64, np.float32):
    for factor in (2, 1.5, 1.2, 1, 0.7):
        stop = factor * settings["tolerance"] / np.sqrt(m)
        with np.errstate(all="ignore"):
            run(dtype, stop)
        if run.error <= settings["tolerance"]:
            results.append({**measure(lambda: run(dtype, stop)), "dtype": dtype.__name__})
            break
report(min(results, key=lambda result: result["ms"]))
