"""A batch of 1,000 shuttle re-entries, on one worker and on two: time, lost cases and memory.

    python benchmarks/thousand_cases.py

Memory is the resident size of the batch's process and its workers, early and late in the run. It needs psutil.
"""

import contextlib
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
    while not done.wait(0.25):
        with contextlib.suppress(psutil.NoSuchProcess):
            samples.append(sum(each.memory_info().rss for each in (process, *process.children(recursive=True))) / 2**20)


def measure(workers: int) -> float:
    cases = lssqp.batch.grid(heating_limit=np.linspace(70, 120, 1000).tolist())
    samples, done = [], threading.Event()
    threading.Thread(target=sample_memory, args=(samples, done), daemon=True).start()
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        lssqp.batch.run(MODEL, cases, folder, workers=workers)
        seconds = time.perf_counter() - start
        done.set()
        stored = lssqp.batch.load(folder)
        solved = sum(result is not None and result.success for result in stored)
    early, late = (samples[len(samples) * tenths // 10] for tenths in (2, 9))
    print(f"{workers} workers: {solved} optimal and stored, {seconds:.1f} s, {early:.0f} MB early, {late:.0f} MB late")
    return seconds


if __name__ == "__main__":
    print(f"two workers are {measure(1) / measure(2):.2f} times as fast as one")
