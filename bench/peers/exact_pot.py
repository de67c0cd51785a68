"""Exact transport, or Gromov-Wasserstein by conditional gradient, with POT. Reports the minimum."""

import ot
from harness import arrays, measure, report

a, b = (arrays[name] / arrays[name].sum() for name in ("weights", "targetWeights"))
if "cost" in arrays:
    result = measure(lambda: ot.emd(a, b, arrays["cost"], numItermax=10**8))
    result["output"] = [(result["output"] * arrays["cost"]).sum()]
else:
    x, y = arrays["first"], arrays["second"]
    result = measure(lambda: ot.gromov.gromov_wasserstein(x, y, a, b, "square_loss"))
    terms = ot.gromov.init_matrix(x, y, a, b, "square_loss")
    result["output"] = [ot.gromov.gwloss(*terms, result["output"])]
report(result)
