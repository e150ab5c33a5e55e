"""Each entry of SOLVERS takes a model and a time limit, does the work that is not timed, and returns the solve.

A solve starts from scratch each time that it is called. Settings are the solvers' defaults, but where noted.
"""

from functools import partial
from typing import Any, NamedTuple

import casadi
import highspy
import numpy as np
import piqp
import scipy.optimize
import scipy.sparse as sp
import unopy
from models import Compiled, Functions, Nonlinear, Program, Unsupported

import lssqp

MOST_ITERATIONS = 3000  # the default of lssqp and of IPOPT
LARGEST_DENSE = 5000  # variables and rows, beyond which SLSQP's work array takes gigabytes


class Answer(NamedTuple):
    status: str  # "optimal", or the solver's own word
    x: Any
    multipliers: Any  # with ∇f = Jᵀ multipliers at a solution inside the bounds
    evaluations: int | None = None  # of the objective


def lssqp_arguments(model: Nonlinear, exact: bool) -> dict[str, Any]:
    """Linear rows are given as a matrix."""
    curved, rows, origin = model.curved, model.row_expressions, np.zeros(model.start.size)
    part = Functions(model.x, model.objective_expression, rows[:curved, :])
    constants = model.rows(origin)[curved:]
    arguments = {
        "objective": lambda x: part.objective(x)[0],
        "gradient": part.gradient,
        "linear": Compiled([model.x], casadi.jacobian(rows[curved:, :], model.x)).matrix(origin),
        "linear_bounds": [side[curved:] - constants for side in model.row_bounds],
    }
    if curved:
        arguments |= {"constraints": part.rows, "constraint_bounds": [side[:curved] for side in model.row_bounds]}
        arguments |= {"jacobian": part.jacobian, "jacobian_sparsity": part.jacobian.pattern}
    return arguments | ({"hessian": part.hessian, "hessian_sparsity": part.hessian.pattern} if exact else {})


def with_lssqp(model, limit, exact=True):
    if isinstance(model, Program):
        data = {"quadratic": model.quadratic if model.quadratic.nnz else None, "offset": model.offset}
        build = partial(lssqp.QuadraticProblem, model.cost, linear=model.matrix, linear_bounds=model.row_bounds, **data)
    else:
        build = partial(lssqp.Problem, model.start, **lssqp_arguments(model, exact))

    def solve():
        result = lssqp.solve(build(bounds=model.bounds), time_limit=limit)
        return Answer(str(result.status), result.x, result.multipliers, result.objective_evaluations or None)

    return solve


def with_ipopt(model: Nonlinear, limit, exact=True):
    settings = {"print_level": 0, "sb": "yes", "max_wall_time": limit}
    settings["hessian_approximation"] = "exact" if exact else "limited-memory"
    problem = {"x": model.x, "f": model.objective_expression, "g": casadi.densify(model.row_expressions)}
    solver = casadi.nlpsol("ipopt", "ipopt", problem, {"ipopt": settings, "print_time": False})
    (lower, upper), (row_lower, row_upper) = model.bounds, model.row_bounds

    def solve():
        result, record = solver(x0=model.start, lbx=lower, ubx=upper, lbg=row_lower, ubg=row_upper), solver.stats()
        status = "optimal" if record["success"] else record["return_status"]
        return Answer(status, result["x"].full().ravel(), -result["lam_g"].full().ravel(), record["n_call_nlp_f"])

    return solve


def filling(function):
    """Uno passes, last, the array for a function's result."""

    def fill(*arguments):
        arguments[-1][:] = function(*arguments[:-1])

    return fill


def uno_model(model: Nonlinear):
    problem = unopy.Model(unopy.PROBLEM_NONLINEAR, model.start.size, *model.bounds, unopy.ZERO_BASED_INDEXING)
    problem.set_objective(unopy.MINIMIZE, lambda x: model.objective(x)[0], filling(model.gradient))
    first, second = model.jacobian.pattern.tocoo(), model.hessian.pattern.tocoo()
    if count := first.shape[0]:
        jacobian = first.nnz, first.row, first.col, filling(model.jacobian)
        problem.set_constraints(count, filling(model.rows), *model.row_bounds, *jacobian)
    hessian = filling(lambda x, weight, multipliers: model.hessian(x, -multipliers, weight))
    problem.set_lagrangian_hessian(second.nnz, unopy.LOWER_TRIANGLE, second.row, second.col, hessian)
    problem.set_lagrangian_sign_convention(unopy.MULTIPLIER_NEGATIVE)
    problem.set_initial_primal_iterate(model.start)
    return problem


def with_uno(model: Nonlinear, limit):
    """The filterSQP preset."""
    problem = uno_model(model)

    def solve():
        solver = unopy.UnoSolver()
        solver.set_preset("filtersqp")
        for name, value in {"logger": "SILENT", "time_limit": limit, "max_iterations": MOST_ITERATIONS}.items():
            solver.set_option(name, value)
        result = solver.optimize(problem)
        status = result.solution_status.name.replace("FEASIBLE_KKT_POINT", "optimal")
        x, multipliers = np.array(result.primal_solution), np.array(result.constraint_dual_solution)
        count = model.row_bounds[0].size
        return Answer(status, x[: model.start.size], multipliers[:count], result.number_objective_evaluations)

    return solve


def one_sided(lower, upper):
    """For equalities and for inequalities, (S, b) such that the rows say S c(x) - b = 0, or ≥ 0."""
    picks, is_equality = sp.eye_array(lower.size, format="csr"), lower == upper
    below, above = np.isfinite(lower) & ~is_equality, np.isfinite(upper) & ~is_equality
    return {
        "eq": (picks[is_equality], lower[is_equality]),
        "ineq": (sp.vstack([picks[below], -picks[above]], "csr"), np.r_[lower[below], -upper[above]]),
    }


def with_slsqp(model: Nonlinear, limit):
    """Its tolerance is on the objective's change, and is tightened so that the residuals can hold."""
    if model.start.size + model.row_bounds[0].size > LARGEST_DENSE:
        raise Unsupported("too large for a dense solver")
    groups = one_sided(*model.row_bounds)
    constraints = [
        {
            "type": kind,
            "fun": lambda x, picks=picks, sides=sides: picks @ model.rows(x) - sides,
            "jac": lambda x, picks=picks.toarray(): picks @ model.jacobian.matrix(x),  # noqa: B008
        }
        for kind, (picks, sides) in groups.items()
        if sides.size
    ]
    settings = {"method": "SLSQP", "jac": model.gradient, "options": {"maxiter": MOST_ITERATIONS, "ftol": 1e-10}}
    settings |= {"bounds": scipy.optimize.Bounds(*model.bounds), "constraints": constraints}
    signs = sp.vstack([picks for picks, _ in groups.values()]).T

    def solve():
        result = scipy.optimize.minimize(lambda x: model.objective(x)[0], model.start, **settings)
        multipliers = signs @ result.get("multipliers", np.zeros(signs.shape[1]))
        return Answer("optimal" if result.success else result.message, result.x, multipliers, result.nfev)

    return solve


def highs_model(model: Program):
    problem, triangle = highspy.HighsModel(), sp.tril(model.quadratic, format="csc")
    linear = problem.lp_
    (linear.num_row_, linear.num_col_), linear.col_cost_ = model.matrix.shape, model.cost
    (linear.col_lower_, linear.col_upper_), (linear.row_lower_, linear.row_upper_) = model.bounds, model.row_bounds
    matrices = [(linear.a_matrix_, model.matrix)]
    if triangle.nnz:
        problem.hessian_.dim_ = model.cost.size
        matrices.append((problem.hessian_, triangle))
    for target, source in matrices:
        target.start_, target.index_, target.value_ = source.indptr, source.indices, source.data
    return problem


def with_highs(model: Program, limit):
    problem = highs_model(model)

    def solve():
        solver = highspy.Highs()
        for name, value in {"output_flag": False, "threads": 1, "time_limit": limit}.items():
            solver.setOptionValue(name, value)
        solver.passModel(problem)
        solver.run()
        status, solution = solver.modelStatusToString(solver.getModelStatus()).lower(), solver.getSolution()
        return Answer(status, solution.col_value, solution.row_dual)

    return solve


def with_piqp(model: Program, limit):
    (lower, upper), rows = model.row_bounds, model.matrix.tocsr()
    equal, ranged = lower == upper, (lower < upper) & (np.isfinite(lower) | np.isfinite(upper))
    data = rows[equal].tocsc(), lower[equal], rows[ranged].tocsc(), lower[ranged], upper[ranged], *model.bounds

    def solve():
        solver, multipliers = piqp.SparseSolver(), np.zeros(lower.size)
        solver.setup(model.quadratic, model.cost, *data)
        status, result = solver.solve(), solver.result
        multipliers[equal], multipliers[ranged] = -result.y, result.z_l - result.z_u
        return Answer("optimal" if status == piqp.PIQP_SOLVED else status.name, result.x.copy(), multipliers)

    return solve


SOLVERS = {
    "lssqp": with_lssqp,
    "lssqp-qn": partial(with_lssqp, exact=False),
    "ipopt": with_ipopt,
    "ipopt-qn": partial(with_ipopt, exact=False),
    "uno": with_uno,
    "slsqp": with_slsqp,
    "highs": with_highs,
    "piqp": with_piqp,
}


def in_form_for(solver: str, model: Program | Nonlinear) -> Program | Nonlinear:
    if solver not in ("highs", "piqp"):
        return model if solver == "lssqp" else model.as_nonlinear()
    if not isinstance(model, Program):
        raise Unsupported("it is not an LP or a QP")
    return model
