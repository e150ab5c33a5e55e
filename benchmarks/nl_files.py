"""Reads and solves every .nl file of a folder, and gives the time of each stage.

python benchmarks/nl_files.py FOLDER [--limit 10] [--out FOLDER]
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import argparse
import time
from collections import Counter
from pathlib import Path

import lssqp


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--limit", type=float, default=10, help="seconds for one solve")
    parser.add_argument("--out", type=Path, help="save each result here, for an independent check")
    arguments = parser.parse_args()
    statuses, reading, solving = Counter(), [], 0.0
    for path in sorted(arguments.folder.glob("*.nl*")):
        start = time.perf_counter()
        problem = lssqp.read(path)
        reading.append((time.perf_counter() - start, name := path.name.split(".")[0]))
        result = lssqp.solve(problem, time_limit=arguments.limit)
        statuses[str(result.status)] += 1
        solving += result.seconds
        if not result.success:
            print(f"{name:12}{result.status}", flush=True)
        if arguments.out:
            lssqp.save(result, arguments.out / f"{name}.npz")
    print(f"{len(reading)} models read in {sum(seconds for seconds, _ in reading):.1f} s", end="; ")
    print("the slowest, {1}, in {0:.1f} s".format(*max(reading)))
    print(f"solved in {solving:.1f} s:", ", ".join(f"{count} {status}" for status, count in statuses.most_common()))


if __name__ == "__main__":
    main()
