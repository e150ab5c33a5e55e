"""Random LPs and QPs of every verdict, against their certificates and HiGHS.

The data are small integers, so that the verdict is beyond doubt. lssqp gets a badly scaled copy, and its answer
is judged in the units of the original.
"""

import numpy as np
import pytest
from support import assert_kkt, highs_minimum, random_program, seeds

from lssqp import QuadraticProblem, solve
from lssqp.qp import presolved


@pytest.fixture(autouse=True)
def presolve_small_problems(monkeypatch):
    monkeypatch.setattr(presolved, "SMALLEST_PRESOLVED", 0)


def sparse_integers(random, shape, density):
    return random.integers(-3, 4, shape) * (random.random(shape) < density) * 1.0


def bounds_around(random, values, openness):
    """Half of the finite bounds touch the values, which makes them degenerate, or fixed."""
    gaps = random.integers(0, 2, (2, values.size)) * random.integers(1, 5, (2, values.size))
    gaps = np.where(random.random(gaps.shape) < openness, np.inf, gaps)
    return values - gaps[0], values + gaps[1]


def integer_program(random, curvature):
    """With empty and dependent rows and columns, or no rows at all. A few rows may be moved off the feasible point."""
    size, rows = int(2 ** random.uniform(0, 6)), int(2 ** random.uniform(0, 6)) - 1
    density, openness = random.uniform(1, 5) / np.sqrt(size * (rows + 1)), random.choice([0, 0.2, 0.5])
    matrix, x = sparse_integers(random, (rows, size), density), random.integers(-3, 4, size)
    if rows > 2 and size > 2:
        matrix[-1], matrix[:, -1] = matrix[0] + matrix[1], -matrix[:, 0]
    moves = sparse_integers(random, rows, random.choice([0, 0, 0.3]))
    root = sparse_integers(random, (random.integers(1, size + 1), size), min(1, 2.5 / size))
    signs = {"linear": 0, "convex": 1, "indefinite": random.choice([-1, 1], len(root))}[curvature]
    return QuadraticProblem(
        sparse_integers(random, size, random.choice([0, 0.5, 1], p=[0.1, 0.4, 0.5])),
        quadratic=(root.T * signs) @ root,
        linear=matrix,
        linear_bounds=bounds_around(random, matrix @ x + moves, 0.4),
        bounds=bounds_around(random, x, openness),
    )


def hessian_of(problem):
    size = problem.cost.size
    return np.zeros((size, size)) if problem.quadratic is None else problem.quadratic.toarray()


def disguised(random, problem):
    """The problem in other units and perhaps the other sense; the factors of its columns and of its rows."""
    spread, sign = random.integers(4), random.choice([-1, 1])
    rows, columns = (10 ** random.uniform(-spread, spread, count) for count in problem.linear.shape)
    copy = QuadraticProblem(
        sign * problem.cost * columns,
        quadratic=sign * hessian_of(problem) * np.outer(columns, columns),
        linear=problem.linear.toarray() * np.outer(rows, columns),
        linear_bounds=[side * rows for side in problem.linear_bounds],
        bounds=[side / columns for side in problem.bounds],
        x0=random.normal(size=columns.size) / columns if random.random() < 0.3 else None,
        maximize=bool(sign < 0),
    )
    return copy, columns, rows


def random_options(random):
    return {
        "simplex": str(random.choice(["auto", "primal", "dual"])),
        "presolve": random.random() < 0.5,
        "subspace_solver": str(random.choice(["auto", "reduced", "full"])),
        "multiple_pricing": random.choice([1, 1, 4]),
        "minor_iterations": 100_000,
        "barrier": str(random.choice(["auto", "always"])),
    }


def is_feasible(problem):
    return highs_minimum(0 * problem.cost, problem.linear, problem.linear_bounds, problem.bounds) == 0


def recession(bounds, reach):
    return np.where(np.isfinite(bounds[0]), 0, -reach), np.where(np.isfinite(bounds[1]), 0, reach)


def convex_verdict(problem):
    """A feasible convex QP is unbounded if and only if its cost falls along a feasible ray without curvature."""
    if not is_feasible(problem):
        return "infeasible"
    rows = np.vstack([problem.linear.toarray(), hessian_of(problem)])
    sides = [np.r_[side, 0 * problem.cost] for side in recession(problem.linear_bounds, np.inf)]
    return "unbounded" if highs_minimum(problem.cost, rows, sides, recession(problem.bounds, 1)) < -1e-7 else "optimal"


def assert_within(values, bounds, tolerance):
    assert (np.maximum(bounds[0] - values, values - bounds[1]) <= tolerance).all()


def assert_feasible(problem, x):
    tolerance = 1e-6 * max(1, np.abs(x).max())
    assert_within(x, problem.bounds, tolerance)
    assert_within(problem.linear @ x, problem.linear_bounds, tolerance)


def assert_farkas(problem, weights):
    terms = np.r_[problem.linear.T @ weights, -weights] / np.abs(weights).max()
    lower, upper = np.hstack([problem.bounds, problem.linear_bounds])
    counted = np.abs(terms) > 1e-9
    assert terms[counted] @ np.where(terms > 0, upper, lower)[counted] < -1e-9


def assert_ray(problem, x, ray):
    ray, hessian = ray / np.abs(ray).max(), hessian_of(problem)
    assert_feasible(problem, x)
    assert_within(ray, recession(problem.bounds, np.inf), 1e-8)
    assert_within(problem.linear @ ray, recession(problem.linear_bounds, np.inf), 1e-8)
    bend, slope = ray @ hessian @ ray, (problem.cost + hessian @ x) @ ray
    assert bend < -1e-9 or (bend < 1e-9 and slope < -1e-9)


def assert_evidence(problem, copy, result, columns, rows):
    if result.status == "infeasible":
        assert_farkas(problem, result.certificate * rows)
    elif result.status == "unbounded":
        assert_ray(problem, result.x * columns, result.certificate * columns)
    else:
        assert_kkt(copy, result)
        assert_feasible(problem, result.x * columns)


def assert_lowest_on_its_tangent(problem, x):
    """For a convex objective that proves a minimum. The box keeps rounding from making the LP unbounded."""
    gradient = problem.cost + hessian_of(problem) @ x
    box = np.maximum(problem.bounds[0], x - 1), np.minimum(problem.bounds[1], x + 1)
    lowest = highs_minimum(gradient, problem.linear, problem.linear_bounds, box)
    assert lowest == pytest.approx(gradient @ x, rel=1e-6, abs=1e-5)


ONLY_NOISE_LEFT = (2839, 4600, 5447, 9220, 9852)  # seeds at whose minimum some gradient is all rounding error


@pytest.mark.parametrize("seed", sorted({*seeds(120), *ONLY_NOISE_LEFT}))
@pytest.mark.parametrize("curvature", ["linear", "convex"])
def test_random_convex_programs_get_the_verdict_of_highs_and_prove_it(curvature, seed):
    random = np.random.default_rng(seed)
    problem = integer_program(random, curvature)
    copy, columns, rows = disguised(random, problem)
    result = solve(copy, **random_options(random))
    assert result.status == convex_verdict(problem), result.message
    assert_evidence(problem, copy, result, columns, rows)
    if result.success:
        assert_lowest_on_its_tangent(problem, result.x * columns)


@pytest.mark.parametrize("seed", seeds(60))
def test_random_indefinite_programs_prove_their_verdict(seed):
    random = np.random.default_rng(seed)
    problem = integer_program(random, "indefinite")
    copy, columns, rows = disguised(random, problem)
    result = solve(copy, **random_options(random))
    assert result.status in (("optimal", "unbounded") if is_feasible(problem) else ("infeasible",)), result.message
    assert_evidence(problem, copy, result, columns, rows)


@pytest.mark.parametrize("seed", seeds(20))
@pytest.mark.parametrize("solver", ["reduced", "full"])
def test_random_flat_valleys_are_unbounded_however_their_curvature_rounds(solver, seed):
    """If it rounds above zero, a Newton step goes to 1e15, where the gradient is all rounding error."""
    random = np.random.default_rng(seed)
    size = random.integers(2, 6)
    root = random.normal(size=(size - 1, size))
    problem = QuadraticProblem(random.normal(size=size), quadratic=root.T @ root)
    result = solve(problem, subspace_solver=solver)
    assert result.status == "unbounded"
    assert_ray(problem, result.x, result.certificate)


@pytest.mark.parametrize("seed", seeds(30))
def test_random_warm_starts_from_an_unrelated_program_reach_the_planted_optimum(seed):
    random = np.random.default_rng(seed)
    shape = random.integers(1, 60), random.integers(40), random.integers(2) * random.integers(1, 30)
    other, _ = random_program(seed + 10**6, *shape)
    earlier = solve(other, minor_iterations=random.choice([3, 1000]))
    problem, objective = random_program(seed, *shape, spread=random.integers(3))
    result = solve(problem, warm_start=earlier, **random_options(random))
    assert_kkt(problem, result)
    assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("seed", seeds(6))
def test_random_programs_large_enough_for_a_guess_reach_the_planted_optimum(seed):
    random = np.random.default_rng(seed)
    shape = random.integers(300, 400), random.integers(100, 200), random.choice([0, 10, 100, 300])
    problem, objective = random_program(seed, *shape, density=0.012, spread=random.integers(3))
    result = solve(problem)
    assert_kkt(problem, result)
    assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)
