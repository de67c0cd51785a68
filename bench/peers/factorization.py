"""scikit-learn's KL NMF in float32: one multiplicative iteration, or a fit with its defaults."""

import warnings

import numpy as np
from harness import arrays, measure, report, settings
from sklearn.decomposition import NMF, _nmf

warnings.simplefilter("ignore")
x, rank = arrays["x"].astype(np.float32), settings["rank"]
model = NMF(rank, beta_loss="kullback-leibler", solver="mu", init="nndsvda", random_state=0)


def fit():
    model.fit(x)
    return [model.reconstruction_err_**2 / 2]


if "iterations" in settings:
    # The bare updates, without the estimator's checks and its final loss.
    u, v = _nmf._initialize_nmf(x, rank, "nndsvda", random_state=0)

    def iterate(count):
        _nmf._fit_multiplicative_update(x, u.copy(), v.copy(), 1, max_iter=count, tol=0)
        return np.zeros(1)

    # The difference of two runs leaves out the loss that each computes first.
    count = settings["iterations"]
    short, long = measure(lambda: iterate(1)), measure(lambda: iterate(1 + count))
    report({**long, "ms": (long["ms"] - short["ms"]) / count})
else:
    result = measure(fit)
    report(result, iterations=model.n_iter_)
