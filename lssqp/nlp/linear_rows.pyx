"""Moves a point onto the linear rows, by a QP whose objective is the length of the move."""

from .._kernels.core.buffers cimport integer_zeros
from .._kernels.core.control cimport INFEASIBLE, OPTIMAL, TIME_LIMIT
from .._kernels.core.elementwise cimport combined, filled, joined, part, product, quotient, reciprocal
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

from .._kernels.core.scales import Scales
from ..qp.certificates import linear_conflict, proves_infeasibility
from ..result import Status
from ..run import OUT_OF_TIME, Stop


def nearest_feasible(StandardForm form, run, x, bint inside=False):
    """The point nearest to x, in scaled units, that satisfies the bounds and the linear rows.

    With `inside`, x must satisfy them already, and the result is near it but on no bound that the rows let it leave.
    """
    x = form.clipped(x)
    if form.linear.rows == 0:
        return x
    row_scales = part(form.row_scales, form.nonlinear_rows, form.rows)
    values = form.linear.scaled(form.linear_values, row_scales, form.column_scales)
    found = moved_onto_rows(form, run, x, values, filled(form.size, 1.0), inside)
    if found is None:  # At the start the variables have no scales yet, and their units may be far apart.
        balance = Scales(form.linear, values)
        balance.for_linear_program()
        found = moved_onto_rows(form, run, x, values, balance.columns, inside)
    if found is None:
        raise Stop((Status.STALLED, "no point on the linear rows was found; they are ill-conditioned"))
    return found


cdef moved_onto_rows(StandardForm form, run, x, values, units, bint inside):
    """The move is measured in these units. None if rounding errors defeat the QP."""
    cdef Pattern pattern = form.linear
    cdef int first = form.nonlinear_rows
    values = pattern.scaled(values, filled(pattern.rows, 1.0), units)
    scales = reciprocal(power_of_two(pattern.extremes(values)[1]))
    values, start = pattern.scaled(values, scales, filled(form.size, 1.0)), quotient(x, units)
    origin = joined(start, pattern.times(values, start))
    lower = joined(quotient(form.x_lower, units), product(part(form.row_lower, first, form.rows), scales))
    upper = joined(quotient(form.x_upper, units), product(part(form.row_upper, first, form.rows), scales))
    if not inside and excess(origin, lower, upper)[0] <= FEASIBILITY_TOLERANCE:
        return x
    cdef ActiveSet engine = ActiveSet(Matrix(pattern.rows, pattern.starts, pattern.indices, values), run.clock)
    if inside:
        return form.clipped(combined(x, 1.0, central_move(engine, run.options, origin, lower, upper, form.extent(x))))
    cdef int outcome = shortest_move(engine, run.options, origin, lower, upper)
    if outcome == OPTIMAL:
        return form.clipped(combined(x, 1.0, product(units, engine.x)))
    if outcome == INFEASIBLE and proves_infeasibility(pattern, values, lower, upper, engine.multipliers):
        raise Stop(linear_conflict(form.problem, joined(filled(first, 0.0), engine.multipliers)))
    if outcome == TIME_LIMIT:
        raise Stop(OUT_OF_TIME)
    return None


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
