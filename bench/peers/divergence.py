"""The Sinkhorn divergence's gradient for x. POT solves the cross term; the symmetric terms take
averaged steps, which converge far sooner than POT's own."""

import numpy as np
import ot
from harness import arrays, measure, report, settings

x, y = arrays["x"].astype(np.float32), arrays["y"].astype(np.float32)
epsilon, tolerance = settings["epsilon"], settings["tolerance"]
n = len(x)
a = np.full(n, 1 / n, np.float32)


def symmetric(points):
    kernel = np.exp(ot.dist(points) / np.float32(-epsilon))
    scaling = np.sqrt(a / kernel.sum(1))
    while True:
        sums = scaling * (kernel @ scaling)
        if abs(sums - a).sum() <= tolerance:
            return kernel, scaling
        scaling *= np.sqrt(a / sums)


def gradient():
    # POT stops on a Euclidean norm, so its threshold is scaled to bound our L1 norm.
    plan = ot.sinkhorn(a, a, ot.dist(x, y), epsilon, stopThr=tolerance / n**0.5)
    kernel, scaling = symmetric(x)
    symmetric(y)  # The value needs it.
    return 2 * (scaling[:, None] * (kernel @ (scaling[:, None] * x)) - plan @ y)


report(measure(gradient))
