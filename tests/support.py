"""Checks that share no code with the solver."""

import os
import runpy
from pathlib import Path

import numpy as np
import pytest
import scipy
import scipy.sparse as sp

import lssqp

ROOT = Path(__file__).resolve().parent.parent
PROBLEMS = ROOT / "problems"
SCALE = int(os.environ.get("LSSQP_TEST_SCALE", "1"))  # multiplies the counts of the random tests and the leak tests
loads_casadi_plugins = pytest.mark.skipif(
    "asan" in os.environ.get("LD_PRELOAD", ""), reason="CasADi loads its plugins in a way that ASan refuses"
)
needs_slsqp_multipliers = pytest.mark.skipif(
    np.lib.NumpyVersion(scipy.__version__) < "1.16.0", reason="SLSQP gives its multipliers from SciPy 1.16 on"
)


def seeds(count):
    """For the tests named test_random_*."""
    return range(count * SCALE)


def example(name, **parameters):
    return runpy.run_path(str(PROBLEMS / f"{name}.py"))["build"](**parameters)


def shared_data(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip("the public test sets are not beside this checkout")
    return path


def dense(matrix):
    return matrix.toarray() if sp.issparse(matrix) else np.atleast_2d(np.asarray(matrix, float))


def numbers_of(problem):
    quadratic = None if problem.quadratic is None else problem.quadratic.toarray()
    return (
        problem.cost,
        problem.offset,
        problem.maximize,
        quadratic,
        problem.linear.toarray(),
        problem.bounds,
        problem.linear_bounds,
    )


def complex_step(function):
    """Exact derivatives of a function that accepts complex arguments."""

    def derivative(x):
        return np.array([np.imag(function(x + 1e-100j * unit)) / 1e-100 for unit in np.eye(len(x))]).T

    return derivative


def central(function, x, step=1e-6):
    return np.array(
        [np.subtract(function(x + move), function(x - move)) / (2 * step) for move in step * np.eye(len(x))]
    ).T


def assert_kkt(problem, result, tolerance=1e-5):
    """The result is optimal by residuals computed here, in dense algebra.

    Each variable is judged by the terms of its own equation, so that a steep one cannot hide another.
    """
    assert result.status == "optimal", result.message
    x, jacobian = result.x, dense(problem.linear)
    rows, sides = jacobian @ x, [problem.bounds, problem.linear_bounds]
    if isinstance(problem, lssqp.QuadraticProblem):
        gradient = problem.cost + (0 if problem.quadratic is None else problem.quadratic @ x)
    else:
        gradient = central(problem.objective, x)
        if problem.constraints is not None:
            rows = np.r_[problem.constraints(x), rows]
            jacobian = np.vstack([central(problem.constraints, x), jacobian])
            sides.insert(1, problem.constraint_bounds)
    lower, upper = (np.concatenate(side) for side in zip(*sides, strict=True))
    values = np.r_[x, rows]
    magnitudes = np.maximum(1, np.r_[np.abs(x), np.abs(jacobian) @ np.abs(x)])
    assert (np.maximum(lower - values, values - upper) <= tolerance * magnitudes).all()
    np.testing.assert_allclose(result.row_values, rows, atol=1e-9 * magnitudes.max())
    sizes = np.maximum(1, np.abs(gradient) + np.abs(jacobian.T) @ np.abs(result.multipliers))
    assert (np.abs(gradient - jacobian.T @ result.multipliers - result.reduced_costs) <= tolerance * sizes).all()
    duals = np.r_[result.reduced_costs, result.multipliers] * (-1 if problem.maximize else 1)
    distances = np.where(duals > 0, values - lower, upper - values)
    gaps = np.abs(duals) * np.clip(distances, 0, 1)
    assert (gaps[: x.size] <= tolerance * sizes).all()
    # A multiplier whose row is off its bound must be negligible in the equation of each variable of that row.
    unearned = (np.abs(duals) * np.clip(distances / magnitudes, 0, 1))[x.size :]
    assert (np.abs(jacobian) * unearned[:, None] <= tolerance * sizes).all()
    # Large multipliers that cancel each other excuse nothing.
    assert (gaps <= tolerance * max(1, np.abs(gradient).max())).all()


def highs_minimum(cost, matrix, row_bounds, bounds):
    """Of an LP that is bounded; infinity if it is infeasible."""
    import highspy

    highs, stored = highspy.Highs(), sp.csr_array(matrix)
    highs.silent()
    highs.addVars(cost.size, *bounds)
    highs.changeColsCost(cost.size, np.arange(cost.size), cost)
    highs.addRows(stored.shape[0], *row_bounds, stored.nnz, stored.indptr, stored.indices, stored.data)
    highs.run()
    status = highs.getModelStatus()
    assert status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)
    return highs.getObjectiveValue() if status == highspy.HighsModelStatus.kOptimal else np.inf


def random_program(seed, size, rows, rank=0, density=0.4, spread=0.0):
    """A degenerate LP, or a convex QP whose Hessian has the given rank, with a planted optimum.

    Rows and columns are scaled by up to 10^±spread. Returns the problem and its optimal objective.
    """
    random = np.random.default_rng(seed)
    matrix = random.integers(-4, 5, (rows, size)) * (random.random((rows, size)) < density) * 1.0
    if rows > 2:
        matrix[-1] = matrix[0] + matrix[1]
    x = random.integers(-3, 4, size) * 1.0
    values, total = np.r_[x, matrix @ x], size + rows
    kind = random.integers(0, 5, total)  # on the lower bound, on the upper, fixed, inside, free
    lower = np.select([(kind == 0) | (kind == 2), kind == 4], [values, -np.inf], values - random.integers(1, 5, total))
    upper = np.select([(kind == 1) | (kind == 2), kind == 3], [values, values + 2], np.inf)
    duals = np.select([kind == 0, kind == 1, kind == 2], [1, -1, random.choice([-1, 1], total)], 0)
    duals = duals * random.integers(0, 3, total)
    root = random.integers(-2, 3, (rank, size)) * (random.random((rank, size)) < density)
    quadratic = root.T @ root
    cost = duals[:size] + matrix.T @ duals[size:] - quadratic @ x
    columns, row_scales = 10 ** random.uniform(-spread, spread, size), 10 ** random.uniform(-spread, spread, rows)
    problem = lssqp.QuadraticProblem(
        cost * columns,
        quadratic=quadratic * np.outer(columns, columns) if rank else None,
        linear=matrix * np.outer(row_scales, columns),
        linear_bounds=(lower[size:] * row_scales, upper[size:] * row_scales),
        bounds=(lower[:size] / columns, upper[:size] / columns),
    )
    return problem, cost @ x + 0.5 * x @ quadratic @ x
