"""One fit of scikit-learn's KL NMF on a sparse table, with its defaults, on one thread."""

import time
import warnings

from harness import arrays, report, settings
from scipy.sparse import csr_matrix
from sklearn.decomposition import NMF
from threadpoolctl import threadpool_limits

warnings.simplefilter("ignore")
structure = [arrays[name].astype("int32") for name in ("columnIndices", "rowPointers")]
x = csr_matrix((arrays["values"], *structure), shape=settings["shape"])
model = NMF(settings["rank"], beta_loss="kullback-leibler", solver="mu", random_state=0)

with threadpool_limits(1):
    start = time.perf_counter()
    model.fit(x)
    ms = 1000 * (time.perf_counter() - start)
loss = model.reconstruction_err_**2 / 2 / (x.shape[0] * x.shape[1])
report({"ms": ms, "threads": 1, "output": [loss]}, iterations=model.n_iter_)
