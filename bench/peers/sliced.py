"""POT's sliced Wasserstein distance on NumPy, which gives no gradient."""

import numpy as np
import ot
from harness import arrays, measure, report, settings

x, y = arrays["x"].astype(np.float32), arrays["y"].astype(np.float32)
report(measure(lambda: [ot.sliced_wasserstein_distance(x, y, n_projections=settings["projections"], seed=0) ** 2]))
