"""Soft quantile normalisation of all rows at once by Sinkhorn in NumPy, forward only."""

import numpy as np
from harness import arrays, measure, report, settings

n, m = arrays["x"].shape[1], len(arrays["quantiles"])


def run(x, quantiles):
    z = 1 / (1 + np.exp((x.mean(1, keepdims=True) - x) / x.std(1, keepdims=True)))
    # One [rows, m, n] kernel, built in place.
    kernel = z[:, None, :] - np.linspace(0, 1, m, dtype=x.dtype)[:, None]
    kernel *= kernel
    kernel *= -1 / settings["epsilon"]
    # Subnormal numbers would slow the exponential and every product.
    floor = 0.7 * np.log(np.finfo(x.dtype).tiny)
    if kernel.min() < floor:
        np.putmask(kernel, kernel < floor, -np.inf)
    np.exp(kernel, out=kernel)
    v = np.ones((len(x), 1, m), x.dtype)
    for _ in range(20000):
        u = 1 / (v @ kernel)
        sums = (kernel @ u.swapaxes(1, 2)).swapaxes(1, 2)
        if not abs(v * sums / n - 1 / m).sum(2).max() > settings["tolerance"]:
            break
        v = (n / m) / sums
    return u * ((v * quantiles) @ kernel)


def inputs(dtype):
    return arrays["x"].astype(dtype), arrays["quantiles"].astype(dtype)


# Float32 is the faster, so it is taken wherever its range holds the scalings.
with np.errstate(all="ignore"):
    is_right = np.allclose(run(*inputs(np.float32)), run(*inputs(np.float64)), rtol=0, atol=1e-3)
dtype = np.float32 if is_right else np.float64
x, quantiles = inputs(dtype)
report(measure(lambda: run(x, quantiles)), dtype=dtype.__name__)
