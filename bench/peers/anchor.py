"""Anchor Wasserstein by SciPy and POT, and POT's entropic Gromov-Wasserstein."""

import numpy as np
import ot
from harness import arrays, measure, report, settings
from scipy.spatial.distance import cdist

x, y = arrays["first"], arrays["second"]
n = len(x)
a = np.full(n, 1 / n)
epsilon, tolerance = settings["epsilon"], settings["tolerance"]


# POT stops on Euclidean norms, so its thresholds are scaled to bound our L1 norms.
def anchor():
    cost = cdist(np.sort(x), np.sort(y), "cityblock") / n
    plan = ot.sinkhorn(a, a, cost, epsilon, numItermax=10**5, stopThr=tolerance / n**0.5)
    return [(plan * cost).sum()]


def gromov():
    _, log = ot.gromov.entropic_gromov_wasserstein(
        x, y, a, a, "square_loss", epsilon, tol=10 * tolerance / n, log=True
    )
    return [log["gw_dist"]]


report(measure({"anchor": anchor, "gromov": gromov}[settings["distance"]]))
