"""The Python side of pythonPeer in ../harness.ts: read the inputs, time, and report."""

import json
import os
import resource
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

_BUDGET_MS = 1500
_LONG_MS = 10_000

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


def _median_time(run):
    """By the rule of medianTime in ../harness.ts."""

    def sample(budget_ms, least):
        times = []
        while len(times) < least or sum(times) < budget_ms:
            start = time.perf_counter()
            run()
            times.append(1000 * (time.perf_counter() - start))
        return sorted(times)

    first = sample(_BUDGET_MS / 3, 1)[0]
    if first > _LONG_MS:
        return first
    times = sample(_BUDGET_MS, 3)
    return times[len(times) // 2]


def measure(run, thread_counts=(1, os.cpu_count())):
    """The time of run() on the fastest of these numbers of threads, with its first output and memory."""
    result = {}
    before = _peak_megabytes()

    def run_and_record():
        output = run()
        if not result:
            result.update(output=output, megabytes=_peak_megabytes() - before)

    medians = {}
    for threads in set(thread_counts):
        with threadpool_limits(threads):
            medians[threads] = _median_time(run_and_record)
    threads = min(medians, key=medians.get)
    return {**result, "ms": medians[threads], "threads": threads}


def report(result, **extra):
    np.asarray(result.pop("output"), dtype=np.float64).tofile(os.path.join(_folder, "output"))
    print(json.dumps({**result, **extra}))
