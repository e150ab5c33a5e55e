"""A verdict holds however the problem is written. Answers are mapped back and compared with known solutions."""

import functools
import re
from dataclasses import dataclass, replace

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from support import central, example, seeds

import lssqp

INF = np.inf
each_disguise = pytest.mark.parametrize("disguise", ["penalty", "units", "origin"])
each_order = pytest.mark.parametrize("derivatives", ["second", "first", "none"])
without_hessians = pytest.mark.parametrize("derivatives", ["first", "none"])


@dataclass
class Model:
    """A minimisation. `values` and `slopes` give the objective first, then the nonlinear rows.

    `curvature(x, weights)` is the Hessian of their weighted sum. `row_bounds` has the linear rows last.
    """

    x0: np.ndarray
    values: object
    slopes: object
    curvature: object
    bounds: tuple = (-INF, INF)
    row_bounds: tuple = ((), ())
    linear: object = ()
    solution: object = None

    def __post_init__(self):
        self.x0 = np.array(self.x0, float)
        self.bounds = tuple(np.broadcast_to(side, self.x0.size) * 1.0 for side in self.bounds)
        self.row_bounds = tuple(np.array(side, float) for side in self.row_bounds)
        self.linear = np.reshape(self.linear, (-1, self.x0.size)) * 1.0
        self.nonlinear_rows = self.row_bounds[0].size - len(self.linear)

    def violations(self, x):
        rows = np.r_[self.values(x)[1:], self.linear @ x]
        return np.maximum(0, np.maximum(self.row_bounds[0] - rows, rows - self.row_bounds[1]))

    def solve(self, derivatives):
        count, arguments = self.nonlinear_rows, {}
        if count:
            arguments["constraints"] = lambda x: self.values(x)[1:]
            arguments["constraint_bounds"] = tuple(side[:count] for side in self.row_bounds)
        if len(self.linear):
            arguments |= {"linear": self.linear, "linear_bounds": tuple(side[count:] for side in self.row_bounds)}
        if derivatives != "none":
            arguments["gradient"] = lambda x: self.slopes(x)[0]
            arguments["jacobian"] = (lambda x: self.slopes(x)[1:]) if count else None
        if derivatives == "second":
            arguments["hessian"] = lambda x, weights, weight: self.curvature(x, np.r_[weight, weights])
        return lssqp.solve(lssqp.Problem(self.x0, lambda x: self.values(x)[0], bounds=self.bounds, **arguments))


def with_penalty(model, price):
    """One more variable, which is at least zero, starts there, and costs the price."""
    prices = np.r_[price, np.zeros(model.nonlinear_rows)]
    return Model(
        np.r_[model.x0, 0],
        lambda z: model.values(z[:-1]) + prices * z[-1],
        lambda z: np.c_[model.slopes(z[:-1]), prices],
        lambda z, weights: np.pad(model.curvature(z[:-1], weights), (0, 1)),
        (np.r_[model.bounds[0], 0], np.r_[model.bounds[1], INF]),
        model.row_bounds,
        np.pad(model.linear, ((0, 0), (0, 1))),
    )


def in_other_terms(model, units, origin, factors):
    """The variables are z = units x + origin. The factors multiply the objective and then the rows."""
    nonlinear, linear = np.split(factors, [1 + model.nonlinear_rows])
    matrix = linear[:, None] * model.linear / units
    moved = np.r_[np.zeros(model.nonlinear_rows), matrix @ origin]
    return Model(
        units * model.x0 + origin,
        lambda z: nonlinear * model.values((z - origin) / units),
        lambda z: nonlinear[:, None] * model.slopes((z - origin) / units) / units,
        lambda z, weights: model.curvature((z - origin) / units, nonlinear * weights) / np.outer(units, units),
        tuple(units * side + origin for side in model.bounds),
        tuple(factors[1:] * side + moved for side in model.row_bounds),
        matrix,
    )


def disguised(model, disguise, seed):
    """The model as the solver sees it, and a map from a result to the original's point and objective."""
    random, size, rows = np.random.default_rng([seed, 1]), model.x0.size, model.row_bounds[0].size
    if disguise == "penalty":
        return with_penalty(model, 10 ** random.uniform(6, 10)), lambda result: (result.x[:-1], result.objective)
    units, origin, factors = np.ones(size), np.zeros(size), np.ones(1 + rows)
    if disguise == "units":
        units, factors = (
            10 ** random.uniform(-4, 4, size),
            10 ** np.r_[random.uniform(-4, 4), random.uniform(-2, 2, rows)],
        )
    elif disguise == "origin":
        origin = random.choice([-1, 1], size) * 10 ** random.uniform(3, 6, size)
    shown = in_other_terms(model, units, origin, factors)
    return shown, lambda result: ((result.x - origin) / units, result.objective / factors[0])


def assert_solved(model, disguise, seed, derivatives, distance=1e-3):
    """`solution` is one point, or several that are equally good."""
    shown, back = disguised(model, disguise, seed)
    result, solutions = shown.solve(derivatives), np.atleast_2d(model.solution)
    (x, objective), least = back(result), model.values(solutions[0])[0]
    error = np.abs(x - solutions).max(axis=1).min()
    found = f"{result.status} ({result.message}), {error:.2g} from the solution, {objective:.9g} for {least:.9g}"
    assert result.status == "optimal", found
    assert error <= distance, found
    assert model.violations(x).max(initial=0) <= 1e-4, found
    assert [objective, model.values(x)[0]] == pytest.approx([least, least], rel=1e-5, abs=1e-5), found


def quadratics(x0, costs, matrices, **arguments):
    """The objective and each nonlinear row are costᵀx + ½ xᵀ matrix x."""
    costs, matrices = np.array(costs, float), np.array(matrices, float)
    return Model(
        x0,
        lambda x: (costs + 0.5 * matrices @ x) @ x,
        lambda x: costs + matrices @ x,
        lambda x, weights: np.tensordot(weights, matrices, 1),
        **arguments,
    )


def planted(seed):
    """A strictly convex problem whose linear cost makes a chosen point and multipliers satisfy the KKT conditions.

    Of the ellipsoids one is active and one is not. The linear rows are an equality, an active and an idle inequality.
    """
    random = np.random.default_rng(seed)
    size = random.integers(6, 10)
    best, roots = random.uniform(-2, 2, size), random.normal(size=(3, size, size))
    matrices = roots @ roots.transpose(0, 2, 1) / size + 0.5 * np.eye(size)
    normals, linear = random.normal(size=(2, 3, size))
    pushes = random.uniform(0.5, 2, 5)
    normals[0] = -pushes[0] * normals[1] + pushes[1] * linear[0] + pushes[2] * linear[1]
    normals[0, :2] += pushes[3], -pushes[4]
    lower, upper = best + [[-1], [1]] * np.where(random.random((2, size)) < 0.5, random.uniform(1, 4, (2, size)), INF)
    lower[0], upper[1] = best[:2]
    quartic = np.array([0.1, 0, 0])  # keeps the objective from being quadratic

    def values(x):
        return (normals + 0.5 * matrices @ (x - best)) @ (x - best) + quartic * np.sum((x - best) ** 4) + 1

    return Model(
        np.clip(best + random.uniform(-2, 2, size), lower, upper),
        values,
        lambda x: normals + matrices @ (x - best) + np.outer(quartic, 4 * (x - best) ** 3),
        lambda x, weights: np.tensordot(weights, matrices, 1) + weights @ quartic * np.diag(12 * (x - best) ** 2),
        (lower, upper),
        np.r_[1, 1, linear @ best] + np.array([[-INF, -INF, 0, 0, -1], [0, 2, 0, INF, 3]]),
        linear,
        best,
    )


@functools.cache
def from_example(name):
    """The solution is SLSQP's, which must have the published objective where there is one."""
    problem = example(name, **({"size": 8} if name == "sphere" else {}))
    sign, pattern = -1 if problem.maximize else 1, problem.jacobian_sparsity

    def values(x):
        return np.r_[sign * problem.objective(x), problem.constraints(x)]

    def slopes(x):
        rows = problem.jacobian(x)
        if pattern is not None:
            rows = sp.csc_array((rows, pattern.indices, pattern.indptr)).toarray()
        return np.vstack([sign * np.array(problem.gradient(x)), rows])

    def curvature(x, weights):
        if problem.hessian:
            lower = np.tril(problem.hessian(x, weights[1:], sign * weights[0]))
            return lower + np.tril(lower, -1).T
        return np.diag(central(lambda t: weights @ slopes(x + t), np.zeros(1))[:, 0])  # these are separable

    sides = tuple(np.concatenate(side) for side in zip(problem.constraint_bounds, problem.linear_bounds, strict=True))
    model = Model(problem.x0, values, slopes, curvature, problem.bounds, sides, problem.linear.toarray())

    def rows(part):
        return scipy.optimize.NonlinearConstraint(
            lambda x: np.r_[values(x)[1:], model.linear @ x][part],
            *(side[part] for side in sides),
            jac=lambda x: np.vstack([slopes(x)[1:], model.linear])[part],
        )

    reference = scipy.optimize.minimize(
        lambda x: values(x)[0],
        np.full(8, 0.3) if name == "sphere" else model.x0,
        method="SLSQP",
        jac=lambda x: slopes(x)[0].copy(),  # SLSQP misreads a strided array
        bounds=scipy.optimize.Bounds(*model.bounds),
        constraints=[rows(part) for part in (sides[0] == sides[1], sides[0] < sides[1]) if part.any()],
        tol=1e-13,
    )
    assert model.violations(reference.x).max() < 1e-7
    if name != "sphere":
        assert reference.fun == pytest.approx({"hs71": 17.0140173, "manne": -2.670099}[name], abs=1e-6)
    return replace(model, solution=reference.x)


@each_order
@each_disguise
@pytest.mark.parametrize("seed", seeds(10))
def test_random_convex_problems_keep_their_solutions(seed, disguise, derivatives):
    assert_solved(planted(seed), disguise, seed, derivatives)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds:RuntimeWarning")  # SLSQP's, in older SciPy
@each_order
@each_disguise
@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("name", ["hs71", "manne", "sphere"])
def test_random_disguises_of_the_examples_keep_their_solutions(name, seed, disguise, derivatives):
    assert_solved(from_example(name), disguise, seed, derivatives)


def test_the_start_is_moved_onto_linear_rows_whose_variables_have_very_different_units():
    assert_solved(from_example("manne"), "units", 166, "first")


ROUND, FLAT = 2 * np.eye(2), np.zeros((2, 2))
INFEASIBLE = {
    "two discs": quadratics(
        [1, 1], [[1, 1], [0, 0], [-10, 0]], [FLAT, ROUND, ROUND], row_bounds=([-INF] * 2, [1, -21])
    ),
    "disc and line": quadratics(
        [0.5, -1], [[-2, 1], [0, 0]], [ROUND, ROUND], linear=[1, 1], row_bounds=([-INF, 3], [1, INF])
    ),
    "ring outside a box": quadratics(
        [0.5, 0.2], [[1, 0], [0, 0]], [ROUND, ROUND], bounds=(0, 1), row_bounds=([4], [4])
    ),
    "linear rows": quadratics(
        [1, 2], [[0, 0]], [ROUND], bounds=(0, INF), linear=[[1, 1], [1, 0]], row_bounds=([1, 2], [1, INF])
    ),
}
UNBOUNDED = {
    "trough": quadratics([1, 1], [[0, -1]], [[[2, 0], [0, 0]]]),
    "wedge": quadratics([1, 0.5], [[0, 0]], [-ROUND], bounds=(0, INF), linear=[1, -1], row_bounds=([0], [INF])),
    "above a parabola": quadratics([1, 2], [[0, -1], [0, -1]], [FLAT, [[2, 0], [0, 0]]], row_bounds=([-INF], [0])),
}


@each_order
@each_disguise
@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("name", INFEASIBLE)
def test_random_disguises_leave_a_problem_infeasible(name, seed, disguise, derivatives):
    result = disguised(INFEASIBLE[name], disguise, seed)[0].solve(derivatives)
    assert result.status == "infeasible", result.message


@each_order
@pytest.mark.parametrize("disguise", ["plain", "penalty", "units", "origin"])
@pytest.mark.parametrize("name", [name for name, model in INFEASIBLE.items() if model.nonlinear_rows])
def test_an_infeasible_result_is_the_point_that_its_message_describes(name, disguise, derivatives):
    shown = disguised(INFEASIBLE[name], disguise, 0)[0]
    result = shown.solve(derivatives)
    assert result.status == "infeasible", result.message
    named = {
        int(row): float(size) for row, size in re.findall(r"row (\d+) by (\d[\d.]*\d?(?:e[-+]\d+)?)", result.message)
    }
    violations = shown.violations(result.x)
    assert named, result.message
    said = [named.get(row, 0) for row in range(violations.size)]
    np.testing.assert_allclose(said, violations, rtol=6e-3, atol=1e-6 * violations.max(), err_msg=result.message)
    assert ((shown.bounds[0] <= result.x) & (result.x <= shown.bounds[1])).all()


@each_order
@each_disguise
def test_a_conflict_of_linear_rows_is_proved_and_named(disguise, derivatives):
    shown = disguised(INFEASIBLE["linear rows"], disguise, 0)[0]
    result = shown.solve(derivatives)
    assert result.status == "infeasible", result.message
    assert all(words in result.message for words in ("proved", "row 0", "row 1"))
    np.testing.assert_allclose(result.row_values, shown.linear @ result.x)


@each_order
@each_disguise
@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("name", UNBOUNDED)
def test_random_disguises_leave_a_problem_unbounded(name, seed, disguise, derivatives):
    result = disguised(UNBOUNDED[name], disguise, seed)[0].solve(derivatives)
    assert result.status == "unbounded", f"{result.message}, at {result.x}"


STATIONARY = {
    "top of a hill": Model(
        [0, 0],
        lambda x: np.array([np.sum((x**2 - 1) ** 2)]),
        lambda x: np.array([4 * x * (x**2 - 1)]),
        None,
        solution=[[1, 1], [1, -1], [-1, 1], [-1, -1]],
    ),
    "centre of a disc": quadratics(
        [0, 0], FLAT, [[[-2, 0], [0, 0]], ROUND], row_bounds=([-INF], [1]), solution=[[1, 0], [-1, 0]]
    ),
    "maximum on a circle": quadratics([0, 1], [[0, 1], [0, 0]], [FLAT, ROUND], row_bounds=([1], [1]), solution=[0, -1]),
    "ridge down to a saddle": Model(
        [2, 0],
        lambda x: np.array([x[0] ** 2 + (x[1] ** 2 - 1) ** 2]),
        lambda x: np.array([[2 * x[0], 4 * x[1] * (x[1] ** 2 - 1)]]),
        None,
        solution=[[0, 1], [0, -1]],
    ),
    "diagonal of a triangle": quadratics(
        [2, 2], [[0, 0]], [-ROUND], bounds=(0, 100), linear=[1, 1], row_bounds=([-INF], [10]), solution=10 * np.eye(2)
    ),
}


@without_hessians
@pytest.mark.parametrize("disguise", ["plain", "penalty", "units", "origin"])
@pytest.mark.parametrize("name", STATIONARY)
def test_a_start_at_a_maximum_or_on_a_line_of_symmetry_is_left(name, disguise, derivatives):
    assert_solved(STATIONARY[name], disguise, 0, derivatives)


@each_order
@pytest.mark.parametrize("disguise", ["plain", "penalty", "units", "origin"])
@pytest.mark.parametrize("floor", [0, -INF], ids=["bounded", "as rows"])
def test_logarithms_that_are_undefined_at_the_nearest_point_on_the_rows(floor, disguise, derivatives):
    """A budget is best split in proportion to the weights. The start's projection buys none of the dearer goods."""
    weights, prices = np.array([1, 2, 0.5, 1.5]), np.array([1, 3, 6, 10])
    signs = 0 if floor == 0 else 4
    model = Model(
        np.full(4, 5),
        lambda x: np.array([-weights @ np.log(x)]),
        lambda x: np.array([-weights / x]),
        lambda x, multipliers: np.diag(multipliers[0] * weights / x**2),
        (floor, INF),
        ([10] + [0] * signs, [10] + [INF] * signs),
        np.vstack([prices, np.eye(4)[:signs]]),
        10 * weights / weights.sum() / prices,
    )
    assert_solved(model, disguise, 0, derivatives)
