"""Random nonlinear problems with a planted global minimum."""

import numpy as np
import pytest
from support import assert_kkt, central, highs_minimum, seeds

from lssqp import Problem, solve


def planted_sides(random, values, may_be_below):
    """Bounds and multipliers that are complementary at the values. Some active bounds have a zero multiplier."""
    at_upper, at_lower, fixed, inside = random.integers(0, 5, values.size) == np.arange(4)[:, None]
    at_lower, fixed = at_lower & may_be_below, fixed & may_be_below
    lower = np.select([at_lower | fixed, inside & may_be_below], [values, values - 1], -np.inf)
    upper = np.select([at_upper | fixed, inside], [values, values + 1], np.inf)
    signs = np.select([at_upper, at_lower, fixed], [-1, 1, random.choice([-1, 1], values.size)], 0)
    return (lower, upper), signs * random.uniform(0.1, 2, values.size) * (random.random(values.size) < 0.8)


def planted(random, is_convex):
    """The rows are B d + ½ C d², with d = x - solution, and the objective makes the Lagrangian Σ cosh d + ½ a d².

    That is strictly convex, so no feasible point is lower than the solution, even where the rows are not convex.
    """
    size = random.integers(2, 25)
    count, linear_count = random.integers(0, size // 2 + 1, 2) + np.array([1, 0])
    solution, linear = random.normal(size=size), random.normal(size=(linear_count, size))
    used = (random.random((count, size)) < 0.4) | np.eye(count, size, dtype=bool)
    slopes, bends = random.normal(size=(2, count, size)) * used
    bends, units = (np.abs(bends) if is_convex else bends), 10 ** random.uniform(-2, 2, count)
    bounds, reduced_costs = planted_sides(random, solution, True)
    linear_bounds, linear_multipliers = planted_sides(random, linear @ solution, True)
    sides, multipliers = planted_sides(random, np.zeros(count), not is_convex)
    given = random.choice([0, 2, 3])
    if not given:  # a fixed variable cannot be differenced, so its reduced cost could not be checked
        is_fixed = bounds[0] == bounds[1]
        bounds[0][is_fixed & (reduced_costs <= 0)] -= 1
        bounds[1][is_fixed & (reduced_costs > 0)] += 1
    cost = reduced_costs + linear_multipliers @ linear + multipliers @ slopes
    squares = np.maximum(multipliers @ bends, 0)
    derivatives = {
        "gradient": lambda x: np.sinh(x - solution) + cost + squares * (x - solution),
        "jacobian": lambda x: units[:, None] * (slopes + bends * (x - solution)),
        "hessian": lambda x, y, weight: np.diag(weight * (np.cosh(x - solution) + squares) + (y * units) @ bends),
    }
    problem = Problem(
        solution + random.normal(size=size) * (2 if is_convex else 0.3),
        lambda x: (np.cosh(x - solution) - 1 + (cost + 0.5 * squares * (x - solution)) * (x - solution)).sum(),
        constraints=lambda x: units * (slopes @ (x - solution) + 0.5 * bends @ (x - solution) ** 2),
        constraint_bounds=[side * units for side in sides],
        bounds=bounds,
        linear=linear,
        linear_bounds=linear_bounds,
        **dict(list(derivatives.items())[:given]),
    )
    return problem, solution


@pytest.mark.parametrize("seed", seeds(40))
def test_random_convex_problems_reach_the_planted_solution(seed):
    problem, solution = planted(np.random.default_rng(seed), is_convex=True)
    result = solve(problem)
    assert_kkt(problem, result)
    assert result.objective == pytest.approx(0, abs=1e-4)
    np.testing.assert_allclose(result.x, solution, atol=1e-2)


def is_locally_infeasible(problem, x):
    """No step of up to a unit satisfies the linearised rows."""
    rows = np.vstack([central(problem.constraints, x), problem.linear.toarray()])
    sides = np.hstack([problem.constraint_bounds, problem.linear_bounds])
    sides -= np.r_[problem.constraints(x), problem.linear @ x]
    return highs_minimum(0 * x, rows, sides, np.clip(problem.bounds - x, -1, 1)) == np.inf


@pytest.mark.parametrize("seed", seeds(40))
def test_random_nonconvex_problems_reach_a_stationary_point_no_lower_than_the_planted_one(seed):
    problem, _ = planted(np.random.default_rng(seed), is_convex=False)
    result = solve(problem)
    if result.status == "infeasible":  # a local verdict, which about one start in a thousand earns
        assert is_locally_infeasible(problem, result.x)
    else:
        assert_kkt(problem, result)
        assert result.objective > -1e-4
