"""How many iterations and evaluations the `bfgs` Hessian model needs, and what happens when it fails."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from small_problems import assert_optimal, outcome, quadratic
from support import assert_kkt, seeds

from lssqp import Problem, solve
from lssqp._kernels.hessians.hessian import SparseHessian
from lssqp.nlp.hessians.bfgs import Bfgs


def test_bfgs_remembers_every_direction_of_a_small_problem(route):
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(60, 60)))[0]
    matrix = rotation * np.geomspace(1, 1e4, 60) @ rotation.T
    result = outcome(route, "first", np.ones(60), quadratic(np.zeros(60), matrix))
    assert_optimal(result, np.zeros(60), 0, atol=1e-4)
    assert max(result.objective_evaluations, result.gradient_evaluations) <= 130


@pytest.mark.parametrize("seed", seeds(3))
def test_random_quadratics_take_dense_bfgs_about_as_few_evaluations_as_scipys(seed):
    rotation = np.linalg.qr(np.random.default_rng([seed, 2]).normal(size=(60, 60)))[0]
    matrix = rotation * np.geomspace(1, 1e4, 60) @ rotation.T
    objective, gradient = (lambda x: 0.5 * x @ matrix @ x), (lambda x: matrix @ x)
    theirs = scipy.optimize.minimize(objective, np.ones(60), jac=gradient, method="BFGS")
    result = solve(Problem(np.ones(60), objective, gradient=gradient), hessian_model="bfgs")
    assert theirs.success
    assert result.status == "optimal", result.message
    np.testing.assert_allclose(result.x, 0, atol=1e-4)
    assert max(result.objective_evaluations, result.gradient_evaluations) <= 1.5 * theirs.nfev


def test_limited_memory_learns_the_scales_of_the_variables():
    weights = np.logspace(0, 4, 600)
    problem = Problem(np.zeros(600), lambda x: weights @ (x - 1) ** 2, gradient=lambda x: 2 * weights * (x - 1))
    result = solve(problem)
    assert_kkt(problem, result)
    assert result.major_iterations < 100  # from a multiple of I it takes over 1,500


def test_the_linear_states_of_a_fine_mesh_do_not_slow_bfgs():
    """Steer a double integrator from 1 to rest with least effort, which is 12 / T³."""
    count, duration = 500, 100.0
    forward, same = sp.eye_array(count, count + 1, k=1), sp.eye_array(count, count + 1)
    step, push = duration / count, sp.eye_array(count)
    rows = sp.block_array(
        [[forward - same, -step * same, -0.5 * step**2 * push], [None, forward - same, -step * push]], format="csc"
    )
    lower, upper = np.full((2, 3 * count + 2), [[-np.inf], [np.inf]])
    ends = [0, count, count + 1, 2 * count + 1]
    lower[ends] = upper[ends] = 1, 0, 0, 0
    weights = np.r_[np.zeros(2 * count + 2), np.full(count, step * duration**3)]
    start = np.r_[np.ones(count + 1), np.zeros(count + 1), np.cos(np.arange(count) / 40)]
    problem = Problem(
        start,
        lambda x: weights @ x**2,
        gradient=lambda x: 2 * weights * x,
        bounds=(lower, upper),
        linear=rows,
        linear_bounds=(0, 0),
    )
    result = solve(problem)
    assert result.success and result.objective == pytest.approx(12, rel=1e-4)
    assert result.major_iterations < 25


@pytest.mark.parametrize(("model", "status"), [("auto", "optimal"), ("bfgs", "stalled")])
def test_a_failing_bfgs_gives_way_to_differences(model, status, monkeypatch):
    monkeypatch.setattr(Bfgs, "operator", lambda self, point: stiff)
    stiff = SparseHessian(2, np.zeros(0, np.intc), np.zeros(0, np.intc))
    stiff.set_diagonal(np.full(2, 1e30))
    problem = Problem([1.0, 2.0], lambda x: np.cosh(x).sum(), gradient=np.sinh)
    assert solve(problem, hessian_model=model).status == status
