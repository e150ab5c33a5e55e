"""Run lssqp beside IPOPT, Uno, SLSQP, HiGHS and PIQP on a folder of .mps, .qps and .nl files, gzipped or not.

    python benchmarks/compare FOLDER [--solvers NAME ...] [--limit SECONDS] [--out FOLDER]

It writes results.csv and Dolan-Moré performance profiles, and needs casadi, unopy, highspy, piqp and matplotlib.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import argparse
import csv
from pathlib import Path

from models import suffix_of
from profiles import draw_profiles, summary
from solvers import SOLVERS
from trial import COLUMNS, run_trial

FOR_PROGRAMS, FOR_NONLINEAR = ["lssqp", "highs", "piqp"], ["lssqp", "ipopt", "uno", "slsqp"]
DEFAULT_SOLVERS = {".mps": FOR_PROGRAMS, ".qps": FOR_PROGRAMS, ".nl": FOR_NONLINEAR}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python benchmarks/compare", description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, help="default: those made for each kind of file")
    parser.add_argument("--only", default="*", metavar="PATTERN", help="a pattern for the files' names")
    parser.add_argument("--limit", type=float, default=30.0, metavar="SECONDS", help="for one solve (default: 30)")
    parser.add_argument("--out", type=Path, default=Path("comparison"), metavar="FOLDER", help="default: comparison")
    arguments = parser.parse_args()
    arguments.paths = sorted(p for p in arguments.folder.glob(arguments.only) if suffix_of(p) in DEFAULT_SOLVERS)
    if not arguments.paths:
        parser.error(f"found no .mps, .qps or .nl file in {arguments.folder}")
    return arguments


def main() -> None:
    arguments, records = parse_arguments(), []
    arguments.out.mkdir(parents=True, exist_ok=True)
    with (arguments.out / "results.csv").open("w", newline="", encoding="utf-8", buffering=1) as file:
        table = csv.DictWriter(file, COLUMNS)
        table.writeheader()
        for path in arguments.paths:
            solvers = arguments.solvers or DEFAULT_SOLVERS[suffix_of(path)]
            trials = [run_trial(path, solver, arguments.limit) for solver in solvers]
            table.writerows(trials)
            records += trials
            print(f"{path.name:24}", *(f"{trial['solver']} {trial['verdict']:11}" for trial in trials), flush=True)
    print("", *summary(records), sep="\n")
    draw_profiles(records, arguments.out / "profiles.png")


if __name__ == "__main__":
    main()
