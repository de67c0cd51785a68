"""The Python side of pythonPeer in ../harness.ts: read the inputs, time, and report."""

import json
import os
import resource
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

_folder, _request = sys.argv[1], json.loads(sys.argv[2])
settings = _request["settings"]
arrays = {
    name: np.fromfile(os.path.join(_folder, name)).reshape(shape)
    for name, shape in _request["shapes"].items()
}


def _peak_megabytes():
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024


def _timed(run):
    start = time.perf_counter()
    output = run()
    return 1000 * (time.perf_counter() - start), output


def measure(run, budget_ms=1500):
    """The median time of run() on one thread or on all, whichever is faster, and its output."""
    before = _peak_megabytes()
    _, output = _timed(run)
    megabytes = _peak_megabytes() - before
    medians = {}
    for threads in {1, os.cpu_count()}:
        with threadpool_limits(threads):
            times = []
            while sum(times) < budget_ms or (len(times) < 3 and sum(times) < 6 * budget_ms):
                times.append(_timed(run)[0])
        medians[threads] = float(np.median(times))
    threads = min(medians, key=medians.get)
    return {"ms": medians[threads], "threads": threads, "megabytes": megabytes, "output": output}


def report(result, **extra):
    np.asarray(result.pop("output"), dtype=np.float64).tofile(os.path.join(_folder, "output"))
    print(json.dumps({**result, **extra}))
