"""Solves LPs with their rows and columns permuted and rescaled, and again from their own basis files.

    python benchmarks/disguised_models.py FOLDER_OF_MPS_FILES

Each row and column is scaled by a factor drawn from 0.01 to 100, evenly in the logarithm. The objective
must agree with that of the plain model to 1e-6, relatively.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import lssqp


def disguised(problem: lssqp.QuadraticProblem, random: np.random.Generator) -> lssqp.QuadraticProblem:
    rows, columns = (random.permutation(size) for size in problem.linear.shape)
    row_scales, column_scales = (10 ** random.uniform(-2, 2, size) for size in problem.linear.shape)
    return lssqp.QuadraticProblem(
        problem.cost[columns] * column_scales,
        offset=problem.offset,
        linear=sp.diags_array(row_scales) @ problem.linear[rows][:, columns] @ sp.diags_array(column_scales),
        linear_bounds=tuple(side[rows] * row_scales for side in problem.linear_bounds),
        bounds=tuple(side[columns] / column_scales for side in problem.bounds),
        maximize=problem.maximize,
    )


def iterations_from_own_basis(problem: lssqp.QuadraticProblem, result: lssqp.Result) -> int:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.bas"
        lssqp.write_basis(problem, result, path)
        again = lssqp.solve(problem, warm_start=lssqp.read_basis(problem, path))
    return again.minor_iterations if again.success else -1


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", lssqp.InputWarning)
    paths, agreed, at_once = sorted(folder.glob("*.mps*")), 0, 0
    for seed, path in enumerate(paths):
        problem = lssqp.read(path)
        plain = lssqp.solve(problem)
        other = lssqp.solve(disguised(problem, np.random.default_rng(seed)), time_limit=60)
        agrees = other.success and abs(other.objective - plain.objective) <= 1e-6 * (1 + abs(plain.objective))
        iterations = iterations_from_own_basis(problem, plain)
        agreed, at_once = agreed + agrees, at_once + (iterations == 0)
        if not agrees or iterations:
            print(f"{path.name}: {other.status}, {other.objective} for {plain.objective}; {iterations} from its basis")
    print(f"of {len(paths)}: {agreed} solved in disguise, {at_once} solved from their basis files in 0 iterations")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
