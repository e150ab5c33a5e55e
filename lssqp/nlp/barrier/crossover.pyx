"""From an interior point near a solution to one with exact complementarity, by a Newton step on a working set.

The step uses the barrier phase's own equations. An active bound gets a large weight, and a pull that closes its gap.
An inactive one keeps its small weight, and has no pull. The weights are finite so that, where the solution or its
multipliers are not unique, the step stays near those at hand, whose signs are right. A QP solver would lose them there.
"""

from libc.math cimport fabs, sqrt

from ..._kernels.basis.manager cimport AT_LOWER, AT_UPPER, SUPERBASIC
from ..._kernels.core.buffers cimport doubles_of, integer_zeros, integers_of
from ..._kernels.core.elementwise cimport combined, part
from ..._kernels.kkt.primal_dual cimport Side
from ...model.form cimport Linearisation, StandardForm

from . import tuning

cdef double CLEAR_LEAD = 0.3  # of one relative change over the other; a step that only centres the point gives less


cdef void guess_working_set(PrimalDual newton) noexcept nogil:
    """Over the last step, the gap of an active bound shrank faster than its multiplier (Tapia's indicators).

    If the step does not tell, the earlier guess stands.
    """
    cdef int k
    cdef Side* side
    cdef double lead, near = sqrt(sqrt(newton.errors.mean_product))
    for k in range(newton.side_count):
        side = newton.sides + k
        lead = side.dual_step / side.dual - side.sign * newton.step[side.variable] / side.gap
        side.is_active = side.gap < near and (lead > 0.0 if fabs(lead) > CLEAR_LEAD else side.is_active)


cdef working_set(PrimalDual newton):
    """As places, with every free variable superbasic."""
    cdef int k
    places = integer_zeros(newton.total)
    cdef int* place = integers_of(places, 0)
    for k in range(newton.total):
        place[k] = AT_LOWER if newton.is_fixed[k] else SUPERBASIC
    for k in range(newton.side_count):
        if newton.sides[k].is_active:
            place[newton.sides[k].variable] = AT_LOWER if newton.sides[k].sign > 0.0 else AT_UPPER
    return places


cdef tuple cross_over(Iterate iterate, int most_changes, int* changes):
    """Return x and the multipliers, or None if the working set does not settle. The iterate stays where it is.

    `changes` receives the number that the last round made to the working set.
    """
    cdef PrimalDual newton = iterate.newton
    cdef Linearisation point = iterate.point
    # The functions saw x within its true bounds, and the step starts from within the relaxed ones.
    beyond = combined(part(newton.values, 0, newton.columns), -1.0, point.x)
    rows = combined(point.rows, 1.0, point.pattern.times(point.jacobian, beyond))
    newton.set_rows(doubles_of(rows, newton.rows))
    try:
        for _ in range(tuning.CROSSOVER_ROUNDS):
            weigh_working_set(newton, tuning.ACTIVE_WEIGHT, tuning.INACTIVE_WEIGHT)
            if not iterate.factor(0.0):
                return None
            newton.solve(1.0, newton.step)
            recentre(newton)
            newton.solve(1.0, newton.step)
            changes[0] = revise_working_set(newton, tuning.WRONG_SIGN)
            if changes[0] == 0:
                return end_of_step(iterate)
            if changes[0] > most_changes:
                break
            most_changes = min(most_changes, changes[0] + tuning.FEW_CHANGES)
        return None
    finally:
        iterate.load(point)


cdef tuple round_off(Iterate iterate, double largest_move):
    """The last resort: put on its bound each variable that is all but there already, and move nothing else."""
    cdef PrimalDual newton = iterate.newton
    cdef int k
    cdef Side* side
    for k in range(newton.side_count):
        side = newton.sides + k
        if side.variable < newton.columns:
            side.is_active = side.gap - side.relaxation <= min(largest_move, side.dual)
        else:
            side.is_active = side.gap < tuning.ACTIVE_ROW_GAP
    newton.steps[:] = 0.0
    return end_of_step(iterate)


cdef bint is_still_closing(PrimalDual newton):
    """Whether a variable with a clear multiplier is too far from its bound to be rounded. One more step cures that."""
    cdef int k
    cdef Side* side
    cdef double rounded = tuning.ROUNDED_GAP, clear = tuning.CLEAR_MULTIPLIER
    for k in range(newton.side_count):
        side = newton.sides + k
        if side.variable < newton.columns and side.dual > clear and side.gap - side.relaxation > rounded:
            return True
    return False


cdef void weigh_working_set(PrimalDual newton, double active_weight, double inactive_weight) noexcept nogil:
    cdef int k
    cdef Side* side
    newton.barrier = 0.0
    for k in range(newton.side_count):
        side = newton.sides + k
        side.weight = active_weight if side.is_active else max(inactive_weight, side.dual / side.gap)
        side.pull = side.dual - side.weight * (side.gap - side.relaxation) if side.is_active else 0.0


cdef void recentre(PrimalDual newton) noexcept nogil:
    """Move the centre of each weight to the end of the step, so that the next solve has less of its error."""
    cdef int k
    cdef Side* side
    cdef double move
    for k in range(newton.side_count):
        side = newton.sides + k
        move = side.sign * newton.step[side.variable]
        if side.is_active:
            side.pull -= side.weight * (side.gap - side.relaxation + move)
        else:
            side.pull = side.weight * move


cdef int revise_working_set(PrimalDual newton, double tolerance) noexcept nogil:
    """Add each bound that the step crosses, and drop each whose multiplier it makes negative. Count the changes."""
    cdef int k, changes = 0
    cdef Side* side
    cdef double move
    for k in range(newton.side_count):
        side = newton.sides + k
        move = side.sign * newton.step[side.variable]
        if (side.pull - side.weight * move if side.is_active else side.gap - side.relaxation + move) < -tolerance:
            side.is_active = not side.is_active
            changes += 1
    return changes


cdef tuple end_of_step(Iterate iterate):
    """With each active variable exactly on its bound, and a zero multiplier for each row that is not active."""
    cdef PrimalDual newton = iterate.newton
    cdef StandardForm form = iterate.form
    cdef int j, n = newton.columns
    places, x = working_set(newton), combined(part(newton.values, 0, n), 1.0, newton.steps)
    multipliers = combined(newton.multipliers, 1.0, part(newton.steps, newton.total, newton.total + newton.rows))
    cdef int* place = integers_of(places, newton.total)
    cdef double* value = doubles_of(x, n)
    cdef double* y = doubles_of(multipliers, newton.rows)
    cdef double* lower = doubles_of(form.lower, n)
    cdef double* upper = doubles_of(form.upper, n)
    for j in range(n):
        value[j] = value[j] if place[j] == SUPERBASIC else lower[j] if place[j] == AT_LOWER else upper[j]
    for j in range(newton.rows):
        if place[n + j] == SUPERBASIC or (not newton.is_fixed[n + j] and (y[j] > 0.0) != (place[n + j] == AT_LOWER)):
            y[j] = 0.0
    return form.clipped(x), multipliers
