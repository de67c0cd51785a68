"""One fit of scikit-learn's KL NMF on a sparse table, with its defaults, in float32 and on one thread."""

import warnings

from harness import arrays, measure, report, settings
from scipy.sparse import csr_matrix
from sklearn.decomposition import NMF

warnings.simplefilter("ignore")
structure = [arrays[name].astype("int32") for name in ("columnIndices", "rowPointers")]
x = csr_matrix((arrays["values"].astype("float32"), *structure), shape=settings["shape"])
model = NMF(settings["rank"], beta_loss="kullback-leibler", solver="mu", random_state=0)


def fit():
    model.fit(x)
    return [model.reconstruction_err_**2 / 2 / (x.shape[0] * x.shape[1])]


# Its sparse products do not use BLAS, so a second thread is not tried.
result = measure(fit, thread_counts=[1])
report(result, iterations=model.n_iter_)
