"""The first iterate of the barrier phase: inside the bounds and on the linear rows, which every later step keeps."""

from libc.math cimport INFINITY, sqrt
from libc.string cimport memset

from ..._kernels.core.buffers cimport doubles_of
from ..._kernels.core.elementwise cimport combined, copied, joined, part
from ..._kernels.kkt.primal_dual cimport PrimalDual, Side
from ...model.form cimport Linearisation, StandardForm

from . import tuning


cdef bint enter(Iterate iterate, multipliers):
    """Return whether there is such a point at which the functions are defined.

    `multipliers` is None unless the start is near a solution. The iterate then stays much nearer to the bounds.
    """
    cdef StandardForm form = iterate.form
    cdef PrimalDual newton = iterate.newton
    cdef int k, first = form.nonlinear_rows, n = form.size
    cdef double barrier = tuning.ENTRY_BARRIER if multipliers is None else tuning.NEAR_GAP / max(newton.side_count, 100)
    cdef double push = tuning.PUSH if multipliers is None else tuning.NEAR_PUSH * sqrt(barrier)
    newton.values[:] = joined(iterate.point.x, iterate.point.rows).clip(form.lower, form.upper)
    newton.push_inside(push)
    if first < form.rows and not reach_linear_rows(iterate, barrier):
        return False
    cdef Linearisation point = form.linearise(form.evaluate(form.clipped(part(newton.values, 0, n))))
    if point is None:
        return False
    kept = copied(newton.values)
    newton.values[n:n + first] = point.rows[:first].clip(form.row_lower[:first], form.row_upper[:first])
    newton.push_inside(push)
    newton.values[:n], newton.values[n + first:] = kept[:n], kept[n + first:]
    newton.push_inside(0.0)
    if multipliers is not None:
        take_multipliers(newton, joined(iterate.point.lagrangian_gradient(multipliers), multipliers), barrier, push)
        iterate.load(point)
        return True
    for k in range(newton.side_count):
        newton.sides[k].dual = min(1.0, tuning.MOST_FIRST_PRODUCT / newton.sides[k].gap)
    newton.centre_duals(tuning.FIRST_BARRIER, tuning.DUAL_SPREAD)
    iterate.load(point)
    if form.rows:
        iterate.estimate_multipliers()
    return True


cdef take_multipliers(PrimalDual newton, reduced_costs, double barrier, double push):
    """A bound that the push has just left keeps its reduced cost. None gets less than its central multiplier."""
    cdef int k
    cdef Side* side
    cdef double* cost = doubles_of(reduced_costs, newton.total)
    newton.multipliers[:] = part(reduced_costs, newton.columns, newton.total)
    for k in range(newton.side_count):
        side = newton.sides + k
        side.dual = max(barrier / side.gap, side.sign * cost[side.variable] * (side.gap < 2.0 * push))


cdef bint reach_linear_rows(Iterate iterate, double barrier):
    """Take short barrier steps towards the linear rows alone. The functions are not called on the way."""
    cdef PrimalDual newton = iterate.newton
    cdef Linearisation point = iterate.point
    cdef int i
    iterate.set_hessian(0.0)
    for i in range(iterate.form.nonlinear_rows):
        newton.softness[i] = INFINITY
    newton.centre_duals(barrier, 1.0)
    for i in range(tuning.ENTRY_STEPS):
        move = combined(part(newton.values, 0, newton.columns), -1.0, point.x)
        rows = combined(point.rows, 1.0, point.pattern.times(point.jacobian, move))
        newton.set_rows(doubles_of(rows, newton.rows))
        newton.measure()
        newton.weigh()
        if newton.errors.rows <= tuning.ON_ROWS or not iterate.factor(1.0):
            break
        newton.aim(barrier)
        newton.find_lengths(0.9 if i < 3 else tuning.FRACTION)  # the first steps stay well away from the bounds
        newton.try_length(newton.primal_length, doubles_of(rows, newton.rows))
        newton.advance(newton.dual_length, newton.dual_length)
    memset(newton.softness, 0, newton.rows * sizeof(double))
    memset(newton.y, 0, newton.rows * sizeof(double))
    return newton.errors.rows <= tuning.NEARLY_ON_ROWS
