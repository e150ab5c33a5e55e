"""The start of a re-solve whose bounds or right sides have moved: the solution of the last QP with the new ones.

This is the tangent to the path of solutions, bent where the working set changes. It calls no function, and it ends on
the linear rows, so it takes the place of both the move onto those and the first iteration.
"""

cimport cython
from libc.math cimport INFINITY

from .._kernels.core.elementwise cimport combined
from .._kernels.core.norms cimport distance, largest
from .._kernels.hessians.hessian cimport SparseHessian
from ..model.form cimport Layout, Linearisation, StandardForm
from .sqp.subproblem cimport Step, Subproblem

from ..arrays import are_same
from . import tuning


@cython.final
cdef class Trace:
    """What a solve leaves in memory for the next of the same problem. Only a re-solve leaves its last QP too."""

    cdef readonly object identity
    cdef Linearisation point
    cdef Layout layout
    cdef object linear, lower, upper
    cdef tuple curvature  # the sparsity and the values of the Hessian

    def __init__(self, StandardForm form, run, Linearisation point, source):
        """`source` is the solve's EvaluatedHessian, or None."""
        self.identity = form.problem._identity
        if source is not None and source.sparsity is not None and trace_for(form, run) is not None:
            self.point, self.lower, self.upper = point, form.lower, form.upper
            self.layout, self.linear, self.curvature = form.layout, form.linear_key(), (source.sparsity, source.values)

    def __reduce__(self):
        """A copy in another process or on disk could never meet the same problem object, so it is None."""
        return type(None), ()


cdef Trace trace_for(StandardForm form, run):
    trace = run.warm_start and run.warm_start.state.trace
    return trace if trace is not None and trace.identity is form.problem._identity else None


def predicted(StandardForm form, run, maker, x, multipliers, places):
    """Return a better x and multipliers, scaled, with the subproblem that found them; or else what was given."""
    cdef Trace trace = trace_for(form, run)
    if trace is None or trace.point is None or trace.linear != form.linear_key():
        return x, multipliers, places
    form.layout = trace.layout
    if not run.warm_start.success or distance(x, trace.point.x) > 0.0 or (
            are_same(form.lower, trace.lower) and are_same(form.upper, trace.upper)):
        return x, multipliers, places
    cdef SparseHessian hessian = maker.evaluated.take(*trace.curvature)
    cdef Subproblem subproblem = Subproblem(form, run, trace.point, places)
    subproblem.engine.control.convex_only, subproblem.solver.near_multipliers = True, multipliers
    subproblem.solver.credit = tuning.FREE_WORK + tuning.COLD_STEPS * subproblem.solver.newton_work(hessian)
    cdef Step step = subproblem.solve(hessian, 0.0, tuning.PREDICTION_TOLERANCE)
    if not step.is_solved or largest(step.x) > form.problem._step_limit * form.extent(x):
        return x, multipliers, places
    subproblem.solver.credit = INFINITY
    return combined(x, 1.0, step.x), step.multipliers, subproblem
