"""Solve every model file in some folders, each under a time limit, to look for crashes.

    python benchmarks/solve_folder.py [--limit SECONDS] FOLDER...
    make sanitize RUN="benchmarks/solve_folder.py FOLDER..."

A model's name is printed before it is read, so the last line names the one that killed the process. Files that
lssqp refuses are counted and skipped. Any other exception is printed, and makes the exit status 1.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import argparse
import sys
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import lssqp

MODEL_SUFFIXES = {".mps", ".qps", ".nl"}  # A suffix for compression may follow.


def model_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if MODEL_SUFFIXES & {suffix.lower() for suffix in path.suffixes})


def outcome_of(path: Path, limit: float) -> str:
    try:
        return str(lssqp.solve(lssqp.read(path, relax=True), time_limit=limit).status)
    except lssqp.InputError:
        return "refused"
    except Exception:
        traceback.print_exc()
        return "raised"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--limit", type=float, default=2.0, metavar="SECONDS", help="for each solve (default: 2)")
    arguments = parser.parse_args()
    for folder in arguments.folders:
        if not folder.is_dir() or not model_files(folder):
            parser.error(f"{folder} is not a folder with MPS, QPS or .nl files")
    warnings.simplefilter("ignore", lssqp.InputWarning)
    outcomes: Counter[str] = Counter()
    for path in (path for folder in arguments.folders for path in model_files(folder)):
        print(f"{path.parent.name + '/' + path.name:44}", end=" ", flush=True)
        start = time.perf_counter()
        outcome = outcome_of(path, arguments.limit)
        outcomes[outcome] += 1
        print(f"{outcome:18} {time.perf_counter() - start:6.2f} s", flush=True)
    print(f"{outcomes.total()} models:", ", ".join(f"{count} {name}" for name, count in outcomes.most_common()))
    return int("raised" in outcomes)


if __name__ == "__main__":
    sys.exit(main())
