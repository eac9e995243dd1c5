"""CPU time and peak memory of a piece of work, in a process of its own."""

import multiprocessing
import re
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import gaptools as gt


def best_time(work, arguments, budget):
    """The least CPU time of as many runs as fit in ``budget`` seconds, and the answer."""
    seconds = []
    while sum(seconds) < budget:
        answer = None  # so that two answers are never held at once
        start = time.process_time()
        answer = work(*arguments)
        seconds.append(time.process_time() - start)
    return min(seconds), answer


def peak_bytes():
    """The most memory that this process has held, the interpreter and its input included."""
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage would report the parent's peak if it were larger.
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes, on macOS


def _measure_here(work, inputs, budget):
    warnings.simplefilter("ignore", gt.IdentifiabilityWarning)
    runs = [best_time(work, arguments, budget) for arguments in inputs]
    return {"seconds": [seconds for seconds, _ in runs], "bytes": peak_bytes()}, runs[-1][1]


def measure(work, inputs, budget):
    """Time ``work`` on each tuple of arguments. Gives the figures and the last answer."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure_here, work, inputs, budget).result()
