"""A batch of 1,000 shuttle re-entries, on one worker and on two: time, where it goes, lost cases and memory.

    python benchmarks/thousand_cases.py [CASES]

The ratio needs two idle cores. The processor seconds beside it show what limits it: the work of the storing process
runs beside one worker but competes with two, and each worker has to start. Memory is the resident size of the batch's
process and its workers, early and late in the run. It needs psutil.
"""

import contextlib
import os
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil

import lssqp.batch

MODEL = Path(__file__).parent.parent / "problems" / "shuttle.py"


def sample_memory(samples: list[float], done: threading.Event) -> None:
    process = psutil.Process()
    while not done.wait(1.0):
        with contextlib.suppress(psutil.NoSuchProcess):
            samples.append(sum(each.memory_info().rss for each in (process, *process.children(recursive=True))) / 2**20)


def measure(count: int, workers: int) -> float:
    cases = lssqp.batch.grid(heating_limit=np.linspace(70, 120, count).tolist())
    samples, done = [], threading.Event()
    threading.Thread(target=sample_memory, args=(samples, done), daemon=True).start()
    with tempfile.TemporaryDirectory() as folder:
        before, start = os.times(), time.perf_counter()
        lssqp.batch.run(MODEL, cases, folder, workers=workers)
        seconds, used = time.perf_counter() - start, np.subtract(os.times(), before)
        done.set()
        solved = sum(result is not None and result.success for result in lssqp.batch.load(folder))
    storing, working = used[:2].sum(), used[2:4].sum()
    early, late = (samples[len(samples) * tenths // 10] if samples else np.nan for tenths in (2, 8))
    print(f"{workers} workers: {solved} optimal and stored, {seconds:.1f} s, {early:.0f} MB early, {late:.0f} MB late")
    busy = (working + storing) / seconds
    print(f"  processor seconds: {working:.2f} in the workers and {storing:.2f} storing, so {busy:.2f} cores busy")
    return seconds


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    print(f"two workers are {measure(count, 1) / measure(count, 2):.2f} times as fast as one")
