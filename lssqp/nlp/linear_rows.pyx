"""Moves a point onto the linear rows, by a QP whose objective is the length of the move."""

from .._kernels.core.buffers cimport integer_zeros
from .._kernels.core.control cimport INFEASIBLE, OPTIMAL, TIME_LIMIT
from .._kernels.core.elementwise cimport combined, filled, joined, part, product, reciprocal
from .._kernels.core.matrix cimport Matrix
from .._kernels.core.norms cimport excess
from .._kernels.core.pattern cimport Pattern
from .._kernels.core.scales cimport power_of_two
from .._kernels.hessians.hessian cimport SparseHessian
from .._kernels.qp.active_set cimport ActiveSet
from ..model.form cimport StandardForm
from ..qp.solver cimport QuadraticSolver
from ..qp.strategy cimport STEP
from .sqp.subproblem cimport FEASIBILITY_TOLERANCE, place_on_bounds

import numpy as np

from ..qp.certificates import linear_conflict, proves_infeasibility
from ..result import Status
from ..run import OUT_OF_TIME, Stop


def nearest_feasible(StandardForm form, run, x, bint inside=False):
    """The point nearest to x, in scaled units, that satisfies the bounds and the linear rows.

    With `inside`, x must satisfy them already, and the result is near it but on no bound that the rows let it leave.
    """
    cdef Pattern pattern = form.linear
    cdef int first = form.nonlinear_rows
    x = form.clipped(x)
    if pattern.rows == 0:
        return x
    values = pattern.scaled(form.linear_values, part(form.row_scales, first, form.rows), form.column_scales)
    scales = reciprocal(power_of_two(pattern.extremes(values)[1]))
    values = pattern.scaled(values, scales, filled(form.size, 1.0))
    origin = joined(x, pattern.times(values, x))
    lower = joined(form.x_lower, product(part(form.row_lower, first, form.rows), scales))
    upper = joined(form.x_upper, product(part(form.row_upper, first, form.rows), scales))
    if not inside and excess(origin, lower, upper)[0] <= FEASIBILITY_TOLERANCE:
        return x
    cdef ActiveSet engine = ActiveSet(Matrix(pattern.rows, pattern.starts, pattern.indices, values), run.clock)
    if inside:
        return form.clipped(combined(x, 1.0, central_move(engine, run.options, origin, lower, upper, form.extent(x))))
    cdef int outcome = shortest_move(engine, run.options, origin, lower, upper)
    if outcome == OPTIMAL:
        return form.clipped(combined(x, 1.0, engine.x))
    if outcome == INFEASIBLE and proves_infeasibility(pattern, values, lower, upper, engine.multipliers):
        raise Stop(linear_conflict(form.problem, joined(filled(first, 0.0), engine.multipliers)))
    if outcome == TIME_LIMIT:
        raise Stop(OUT_OF_TIME)
    raise Stop((Status.STALLED, "no point on the linear rows was found; they are ill-conditioned"))


cdef int shortest_move(ActiveSet engine, options, origin, lower, upper) except -1:
    """Leave in the engine the shortest move from the origin into the bounds, and return the outcome."""
    engine.lower[:], engine.upper[:] = combined(lower, -1.0, origin), combined(upper, -1.0, origin)
    place_on_bounds(engine, origin, lower, upper)
    cdef SparseHessian identity = SparseHessian(engine.matrix.columns, integer_zeros(0), integer_zeros(0))
    identity.set_diagonal(filled(identity.size, 1.0))
    cdef QuadraticSolver solver = QuadraticSolver(engine, options)
    solver.has_basis = False
    if not solver.start_cold():
        solver.ensure_partition()
    engine.control.iteration_limit = 10_000 + 100LL * engine.matrix.total
    engine.control.feasibility_tolerance = FEASIBILITY_TOLERANCE
    if solver.minimise(identity, STEP) == OPTIMAL:
        return OPTIMAL
    engine.control.feasibility_tolerance = 0.1 * options.feasibility_tolerance
    return solver.minimise(identity, STEP)


cdef central_move(ActiveSet engine, options, origin, lower, upper, double radius):
    """Without an objective, an interior-point method ends near the centre of the feasible set, here within a box."""
    cdef int size = engine.matrix.columns
    engine.lower[:], engine.upper[:] = combined(lower, -1.0, origin), combined(upper, -1.0, origin)
    engine.lower[:size] = np.maximum(engine.lower[:size], -radius)
    engine.upper[:size] = np.minimum(engine.upper[:size], radius)
    no_curvature = SparseHessian(size, integer_zeros(0), integer_zeros(0))
    no_curvature.set_diagonal(filled(size, 0.0))
    QuadraticSolver(engine, options).sparse_tools(no_curvature).interior.guess()
    return engine.x
