"""The first point: inside the bounds, on the linear rows, and one where the functions are defined."""

from .._kernels.active_set cimport ActiveSet
from .._kernels.buffers cimport integer_zeros
from .._kernels.control cimport INFEASIBLE, OPTIMAL, TIME_LIMIT
from .._kernels.elementwise cimport combined, filled, joined, part, product, reciprocal
from .._kernels.hessian cimport SparseHessian
from .._kernels.matrix cimport Matrix
from .._kernels.norms cimport all_finite, excess, largest
from .._kernels.pattern cimport Pattern
from .._kernels.scales cimport power_of_two
from ..model.nonlinear_scaling cimport free_gradient_size, with_scaled_lines, with_scaled_objective
from ..qp.solver cimport QuadraticSolver
from .subproblem cimport FEASIBILITY_TOLERANCE, place_on_bounds

import numpy as np

from ..qp.certificates import linear_conflict, proves_infeasibility
from ..result import Status
from ..run import OUT_OF_TIME, Stop

NUDGES = (1e-4, -1e-4, 1e-2, -1e-2, 0.3, -0.3)
cdef double TINY_GRADIENT = 1e-7


cdef nearest_feasible(StandardForm form, run, x):
    """The point nearest to x, in scaled units, that satisfies the bounds and the linear rows."""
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
    if excess(origin, lower, upper)[0] <= FEASIBILITY_TOLERANCE:
        return x
    cdef ActiveSet engine = ActiveSet(Matrix(pattern.rows, pattern.starts, pattern.indices, values), run.clock)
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
    cdef QuadraticSolver solver = QuadraticSolver(engine, options, True)
    solver.lacks_basis = True
    if not solver.note_cold_start():
        solver.ensure_partition()
    engine.control.iteration_limit = 10_000 + 100LL * engine.matrix.total
    engine.control.feasibility_tolerance = FEASIBILITY_TOLERANCE
    if solver.minimise(identity) == OPTIMAL:
        return OPTIMAL
    engine.control.feasibility_tolerance = 0.1 * options.feasibility_tolerance
    return solver.minimise(identity)


cdef nudged(StandardForm form, x, double size):
    """A nearby point, moved off the bounds and by a different amount in each variable."""
    fractions = 0.5 + 0.5 * np.modf(0.6180339887498949 * np.arange(1, x.size + 1))[0]
    moves = size * fractions * np.minimum(1.0 + np.abs(x), form.x_upper - form.x_lower)
    blocked = (x + moves >= form.x_upper) | (x + moves <= form.x_lower)
    return form.clipped(x + np.where(blocked, -moves, moves))


cdef Linearisation first_point(StandardForm form, run, x):
    x = nearest_feasible(form, run, x)
    point = form.linearise(form.evaluate(x))
    if point is not None:
        return point
    culprit = undefined_part(form, x)
    for size in NUDGES:
        point = form.linearise(form.evaluate(nearest_feasible(form, run, nudged(form, x, size))))
        if point is not None:
            return point
    raise Stop((Status.EVALUATION_ERROR, f"{culprit} is not finite at the start, and no nearby point is better"))


cdef Linearisation scaled_start(StandardForm form, run, Linearisation point):
    """Set the scales from an unscaled point. The objective is scaled even without the option `scaling`."""
    if run.options.scaling:
        point = with_scaled_lines(form, point)
    cdef double size = free_gradient_size(form, point)
    if 0.0 < size < TINY_GRADIENT:  # a tiny objective, or only a start at a stationary point of it
        nearby = nearest_feasible(form, run, nudged(form, point.x, 0.01))
        other = product(form.evaluator.gradient(form.user_x(nearby)), form.column_scales)
        size = max(size, largest(other)) if all_finite(other) else size
    return with_scaled_objective(form, point, size)


cdef str undefined_part(StandardForm form, x):
    evaluator, x = <object> form.evaluator, form.user_x(x)
    if not np.isfinite(evaluator.objective(x)[0]):
        return "the objective"
    for name, function in (("constraints", evaluator.constraints), ("gradient", evaluator.gradient)):
        bad = np.flatnonzero(~np.isfinite(function(x)))
        if bad.size:
            return f"{name}[{bad[0]}]"
    bad = np.flatnonzero(~np.isfinite(evaluator.jacobian(x)))
    if bad.size:
        return f"jacobian[{evaluator.sparsity.rows[bad[0]]}, {evaluator.sparsity.columns[bad[0]]}]"
    return "a scaled value"
