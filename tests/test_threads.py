"""Solves in several threads at once give the same bits as one after another."""

import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import casadi as ca
import numpy as np
import pytest
from pyomo_models import gain_model, written
from scipy.optimize import NonlinearConstraint, rosen, rosen_der
from support import PROBLEMS, example
from test_detection import hidden_entry

import lssqp


@pytest.fixture(autouse=True)
def frequent_switches():
    """So that a thread is often interrupted between filling a buffer and reading it."""
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(before)


def bits(job):
    result = job()
    assert result.success
    return result.x.tobytes(), result.multipliers.tobytes(), result.minor_iterations, result.objective_evaluations


def chained_rosenbrock():
    x = ca.SX.sym("x", 20)
    objective = ca.sumsqr(10 * (x[1:] - x[:-1] ** 2)) + ca.sumsqr(1 - x)
    return lssqp.from_casadi({"x": x, "f": objective, "g": x[1:] * x[:-1]}, ubg=0.8)


def test_solves_that_share_their_problems(tmp_path):
    nonlinear = [chained_rosenbrock(), lssqp.read(written(gain_model(), tmp_path)), hidden_entry(), example("hexagon")]
    others = [lssqp.read(PROBLEMS / "refinery.mps"), lssqp.read(PROBLEMS / "portfolio.qps"), example("brachistochrone")]
    jobs = [partial(lssqp.solve, part, hessian_model=name) for part in nonlinear for name in ("auto", "reduced")]
    jobs += [partial(lssqp.solve, problem) for problem in others]
    ball = NonlinearConstraint(lambda x: x @ x, 0, 2)
    jobs.append(lambda: lssqp.minimize(rosen, np.zeros(5), jac=rosen_der, constraints=ball).solution)
    expected = [answer for answer in map(bits, jobs) for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(bits, [job for job in jobs for _ in range(4)])) == expected


def test_casadi_buffers_are_not_shared():
    gradient, points = chained_rosenbrock().gradient, np.random.default_rng(0).normal(size=(4, 3000, 20))

    def gradients(batch):
        return np.array([gradient(x) for x in batch]).tobytes()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(gradients, points)) == list(map(gradients, points))
