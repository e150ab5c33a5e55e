"""The residuals of the optimality conditions, measured so that they mean the same in any units.

With z = g - Jᵀy, the residual of variable j is |z_j|, weighted by its room: the distance to the bound that the sign
of z_j names, over its travel. The part of a row's multiplier that the row's own room forbids is added for each
variable in the row. The sum is judged against the variable's own size,

    |g_j| + Σ|J_ij y_i| + the change of z_j over the travel,

which a Yardstick has learnt from the steps. Where the rows' gradients vanish, multipliers grow without limit and
would excuse anything. So the rows count in that size only up to the *stake*, the change of the objective over the
travel of all the variables. A row's violation is judged against its *reach*, Σ|J_ij| travel_j.

At a flat minimum, such as that of x⁴, those local sizes vanish along with the residual. There a small part of the
sizes seen on the way counts too. A wild start can make that part huge, so it counts only if the residual is also
small in the user's own units. Every test forgives what rounding can explain.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from .buffers cimport doubles_of, zeros
from .dense cimport largest

cdef double RESOLUTION = 2e-15   # a few units in the last place of x
cdef double ROUNDING = 1e-14     # the error that a solve leaves in a step or in multipliers, relative to their largest
cdef double STEP_ERROR = 1e-12   # the same for the rows of a regularised solve
cdef double FLAT = 1e-4          # of a variable's work: at a flat minimum its gradient must fall this much further
cdef double FLAT_ROW = 1e-3      # of a row's furthest reach, likewise
cdef double WIDE_ROW = 0.1       # of that reach, when it measures the room of a row
cdef double TIGHTER = 1e-3       # of the variation and the reach: a Newton step or two more
cdef double CANCELLING = 0.1     # of the rows' terms, which cancel each other, in the tight level
cdef double BEYOND_STAKE = 1e-4  # of the rows' terms; it counts whatever the stake, since a start may be nearly optimal
cdef double MOST_NOISE = 1e-8    # of the gradient, or of a row's unit; more is no rounding, but a sign of divergence
cdef double EXACT = 1e-7         # of the tolerance: a violation this small is rounding error, in whatever units
cdef double USER_MARGIN = 1e3    # times the tolerance: no point passes with more in the user's units, after any path
cdef double PINNED = 100.0       # steps of a difference: so far counts as travelled, since the curvature is known
cdef double SAFETY = 3.0         # on the estimated error of a difference, which is itself one noisy sample


cdef struct Row:
    # In scaled units. The bounds of a variable are treated as a row with one entry.
    double unit        # the user's 1
    double furthest    # the largest reach so far
    double reach       # Σ|J_ij| travel_j
    double user_reach  # the reach of a step of 1 in the user's units
    double magnitude   # Σ|J_ij x_j|
    double norm        # Σ|J_ij|
    double misplaced, user_misplaced  # the part of |y_i| that its room forbids, by each reach
    double noise       # what the errors of its differenced entries add to a reduced cost


cdef struct Survey:
    # The point, in scaled units. Scaled x is the user's over `scale`.
    double* jacobian
    double* gradient
    double* x
    double* y
    double* lower
    double* upper
    double* scale
    double objective_scale
    # What the Yardstick holds.
    double* travel
    double* variation
    double* objective_variation
    double* rounding
    double* work
    double* error
    double* bend
    double derivative_noise   # of an entry of the Jacobian, relative to its whole row
    double audible            # the part of the gradient from which the error of a difference is worth a doubt
    # Sums over the variables and the rows.
    Row* row
    double* z
    double* terms
    double stake
    double blur               # the rounding error of the objective that the rounding of x explains
    double terms_blur         # the same for the terms of the Lagrangian
    double user_slope         # max(1, ‖g‖∞) in the user's units
    double step_noise         # the error that a step leaves in any variable
    double multiplier_noise   # the same in any multiplier
    double steepest           # the largest derivative of the objective, or variation of one


@cython.final
cdef class Yardstick:
    def __init__(self, int size, int rows, options):
        self.feasibility_tolerance = options.feasibility_tolerance
        self.optimality_tolerance = options.optimality_tolerance
        self.travel, self.work, self.row_reach = zeros(size), zeros(size), zeros(rows)
        self.variation, self.objective_variation, self.rounding = zeros(size), zeros(size), zeros(size)


@cython.final
cdef class Residuals:
    def __init__(self, Yardstick yardstick, Pattern pattern, jacobian, gradient, x, rows, multipliers, lower, upper,
                 tuple scales):
        """All in scaled units. `lower` and `upper` cover the variables, then the rows."""
        cdef int j, n = pattern.columns, m = pattern.rows
        self.reduced_costs, self.terms, storage = zeros(n), zeros(n), zeros(m * sizeof(Row) // sizeof(double))
        cdef Survey at = Survey(
            doubles_of(jacobian, pattern.entries), doubles_of(gradient, n), doubles_of(x, n),
            doubles_of(multipliers, m), doubles_of(lower, n + m), doubles_of(upper, n + m), doubles_of(scales[0], n),
            fabs(<double> scales[2]),
            doubles_of(yardstick.travel, n), doubles_of(yardstick.variation, n),
            doubles_of(yardstick.objective_variation, n), doubles_of(yardstick.rounding, n),
            doubles_of(yardstick.work, n), NULL, NULL,
            yardstick.derivative_noise, min(MOST_NOISE, 0.01 * yardstick.optimality_tolerance),
            <Row*> doubles_of(storage, 0), doubles_of(self.reduced_costs, 0),
            doubles_of(self.terms, 0), 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0)
        if yardstick.error is not None:
            at.error = doubles_of(yardstick.error, 2 * n)
            at.bend = at.error + n
        self.blind = []
        cdef double total = form_sums(&at, pattern)
        total += count_rows(self, &at, n, m, doubles_of(rows, m), doubles_of(scales[1], m),
                            doubles_of(yardstick.row_reach, m))
        for j in range(n):
            count_variable(self, &at, pattern, j)
        self.blur = at.terms_blur
        self.margin += at.blur + yardstick.optimality_tolerance * at.stake
        conclude(self, yardstick, total < INFINITY)


cdef inline double outside(double value, double lower, double upper) noexcept:
    return max(lower - value, value - upper, 0.0)


cdef inline double room(double value, double lower, double upper, double dual) noexcept:
    """The distance to the bound that the dual's sign names."""
    return max(value - lower if dual > 0.0 else upper - value, 0.0)


cdef inline double share(double part, double whole) noexcept:
    """At most 1, and 0 for a part that is not positive."""
    return 0.0 if part <= 0.0 else part / whole if part < whole else 1.0


cdef inline bint passes(double part, double whole, double level) noexcept:
    """Whether the share is above a level. Few are, so this spares most of the divisions."""
    return (level < 1.0) & (part > 0.0) & (not part <= level * whole)


cdef inline void raise_levels(Levels* levels, Levels new) noexcept:
    if max(new.tight, new.user) > max(levels.tight, levels.user):
        levels.worst, levels.extent = new.worst, new.extent
    levels.local, levels.overall = max(levels.local, new.local), max(levels.overall, new.overall)
    levels.tight, levels.user = max(levels.tight, new.tight), max(levels.user, new.user)


cdef double form_sums(Survey* at, Pattern pattern) noexcept:
    """Form the reduced costs and the sums in the survey. Return a number that is finite if all of them are."""
    cdef int j, k
    cdef Row* row
    cdef double entry, travel, slope, unit, size, cost, terms, term, total = 0.0
    for j in range(pattern.columns):
        unit, size, cost = 1.0 / at.scale[j], fabs(at.x[j]), at.gradient[j]
        travel, terms, slope = at.travel[j] * unit, fabs(cost), fabs(cost)
        for k in range(pattern.start[j], pattern.start[j + 1]):
            row, entry, term = at.row + pattern.index[k], fabs(at.jacobian[k]), at.jacobian[k] * at.y[pattern.index[k]]
            cost, terms = cost - term, terms + fabs(term)
            row.reach += entry * travel
            row.user_reach += entry * unit
            row.magnitude += entry * size
            row.norm += entry
        at.z[j], at.terms[j] = cost, terms
        at.stake += slope * travel + at.objective_variation[j] * at.travel[j] * at.objective_scale
        at.blur += RESOLUTION * slope * fabs(at.x[j])
        at.terms_blur += RESOLUTION * at.terms[j] * fabs(at.x[j])
        at.user_slope = max(at.user_slope, slope / (at.scale[j] * at.objective_scale))
        at.step_noise = max(at.step_noise, ROUNDING * travel)
        if at.lower[j] < at.x[j] < at.upper[j] or at.terms[j] > slope:
            at.steepest = max(at.steepest, slope, at.objective_variation[j] * at.scale[j] * at.objective_scale)
        total += at.terms[j] + fabs(at.x[j])
    at.multiplier_noise = ROUNDING * largest(pattern.rows, at.y)
    return total


cdef double count_rows(Residuals result, Survey* at, int n, int m, double* c, double* scale,
                       double* furthest) noexcept:
    """Return a number that is finite if all the rows' values are."""
    cdef int i
    cdef Row* row
    cdef double distance, violation, dual, worth = 0.0, user_worth = 0.0, total = 0.0
    for i in range(m):
        row, dual, violation = at.row + i, fabs(at.y[i]), outside(c[i], at.lower[n + i], at.upper[n + i])
        furthest[i] = max(furthest[i], row.reach / scale[i])
        row.unit, row.furthest = scale[i], furthest[i] * scale[i]
        row.noise = at.derivative_noise * row.norm * dual
        count_violation(result, at, row, violation)
        distance = room(c[i], at.lower[n + i], at.upper[n + i], at.y[i])
        result.gap += dual * distance if distance < INFINITY else 0.0
        result.scaled_optimality = max(result.scaled_optimality, dual * min(distance, max(row.norm, 1.0)))
        result.margin += dual * violation
        worth = max(worth, dual * (min(distance, row.reach) + violation))
        user_worth = max(user_worth, dual * (min(distance, max(row.unit, row.user_reach)) + violation))
        if at.lower[n + i] < at.upper[n + i]:
            distance -= RESOLUTION * row.magnitude + at.step_noise * row.norm
            row.misplaced = dual * share(distance, max(row.reach, WIDE_ROW * row.furthest))
            row.user_misplaced = dual * share(distance, row.user_reach)
        total += fabs(c[i]) + dual + row.magnitude
    # A multiplier times its row's distance from the bound is the error that this leaves in the objective.
    worth, user_worth = worth - at.blur, user_worth - at.blur
    result.optimality.tight = share(worth, at.stake) if at.stake > 0.0 else 0.0
    result.optimality.user = max(user_worth, 0.0) / (at.user_slope * at.objective_scale)
    return total


cdef void count_violation(Residuals result, Survey* at, Row* row, double violation) noexcept:
    cdef double user_excess = violation - RESOLUTION * row.magnitude, flat = FLAT_ROW * row.furthest
    cdef double excess = user_excess - min(STEP_ERROR / ROUNDING * at.step_noise * row.norm, MOST_NOISE * row.unit)
    result.largest_violation = max(result.largest_violation, violation / row.unit)
    result.feasibility_residual = max(result.feasibility_residual, violation / max(row.unit, row.magnitude))
    if excess > 0.0:
        result.scaled_violation = max(result.scaled_violation, excess)
        result.conflict = max(result.conflict, share(excess, row.furthest))
        raise_levels(&result.violation, Levels(
            share(excess, row.reach), share(excess, row.reach + flat), share(excess, TIGHTER * row.reach + flat),
            user_excess / row.unit, excess, row.reach))


cdef void count_variable(Residuals result, Survey* at, Pattern pattern, int j):
    cdef int k
    cdef Row* row
    cdef double worth, entry, x = at.x[j], cost = fabs(at.z[j]), travel = at.travel[j] / at.scale[j]
    cdef Row bounds = Row(1.0 / at.scale[j], travel, travel, 0.0, fabs(x), 1.0, 0.0, 0.0, 0.0)
    if not at.lower[j] <= x <= at.upper[j]:
        count_violation(result, at, &bounds, outside(x, at.lower[j], at.upper[j]))
    if at.lower[j] == at.upper[j]:
        return
    cdef double distance = room(x, at.lower[j], at.upper[j], at.z[j]), noise = ROUNDING * at.steepest
    result.gap += cost * distance if distance < INFINITY else 0.0
    result.scaled_optimality = max(result.scaled_optimality, cost * min(distance, 1.0))
    distance -= RESOLUTION * fabs(x) + at.step_noise
    cdef double residual = cost * share(distance, travel), user_residual = cost * share(distance, bounds.unit)
    for k in range(pattern.start[j], pattern.start[j + 1]):
        row, entry = at.row + pattern.index[k], fabs(at.jacobian[k])
        residual += entry * row.misplaced
        user_residual += entry * row.user_misplaced
        noise += entry * at.multiplier_noise + row.noise
    # Where the slope grows without limit towards a bound, even a tiny distance leaves much of the objective.
    if 0.0 < distance < TIGHTER * travel and at.work[j] > 0.0:
        worth = share(cost * distance - at.blur, CANCELLING * at.work[j] * at.objective_scale)
        raise_levels(&result.optimality, Levels(0.0, 0.0, worth, 0.0, cost, travel))
    count_cost(result, at, j, residual - min(noise, MOST_NOISE * at.steepest), user_residual)


cdef void count_cost(Residuals result, Survey* at, int j, double residual, double user_residual):
    cdef double unit = at.scale[j] * at.objective_scale, slope = fabs(at.gradient[j])
    cdef double error = 0.0 if at.error == NULL else at.error[j] * unit
    cdef double nearness = 1.0 / at.travel[j] if at.travel[j] > 1e-300 else 0.0
    cdef double most = at.stake * at.scale[j] * nearness if nearness else INFINITY
    cdef double flat = FLAT * at.work[j] * nearness * unit
    cdef double rows = at.terms[j] - slope, variation = min(at.variation[j] * unit, most)
    rows = min(rows, most + BEYOND_STAKE * rows)
    cdef double size = slope + rows + variation, own = slope + CANCELLING * rows
    cdef bint is_on_bound = min(at.x[j] - at.lower[j], at.upper[j] - at.x[j]) <= at.step_noise
    cdef double bend = 0.0 if is_on_bound else min(variation, at.objective_variation[j] * unit)
    # If a variable has moved and the objective has never shown a slope, the problem is only to be feasible.
    cdef bint may_matter = at.stake > 0.0 or at.travel[j] == 0.0
    if may_matter and at.terms[j] + bend <= max(MOST_NOISE * at.steepest, SAFETY * error):
        result.blind.append(j)
        result.is_unexplored |= is_on_bound or at.travel[j] == 0.0
    if error > at.audible * at.steepest and size > 0.0 and (residual > 0.0 or fabs(at.z[j]) <= SAFETY * error):
        result.doubt = max(result.doubt, share(error, size + flat + PINNED * at.bend[j] * unit))
    cdef double forgiven = RESOLUTION * at.rounding[j] * unit
    forgiven = min(forgiven, forgiven * share(at.objective_variation[j], at.variation[j]) + MOST_NOISE * at.steepest)
    forgiven += SAFETY * error
    residual, user_residual = residual - forgiven, user_residual - forgiven
    if passes(residual, at.terms[j] + at.variation[j] * unit, result.stationarity):
        result.stationarity = share(residual, at.terms[j] + at.variation[j] * unit)
    cdef double tight = own + TIGHTER * variation + flat
    cdef double user = max(unit, min(own, at.user_slope * unit + 1e-6 * at.terms[j]))
    cdef Levels* levels = &result.optimality
    if (passes(residual, size, levels.local) | passes(residual, size + flat, levels.overall)
            | passes(residual, tight, levels.tight) | (user_residual > levels.user * user)):
        raise_levels(levels, Levels(share(residual, size), share(residual, size + flat), share(residual, tight),
                                    user_residual / user, max(residual, user_residual), at.travel[j] / at.scale[j]))


cdef void conclude(Residuals result, Yardstick yardstick, bint is_finite) noexcept:
    cdef Levels violation = result.violation, optimality = result.optimality
    cdef double feasible = yardstick.feasibility_tolerance, optimal = yardstick.optimality_tolerance
    if not is_finite:
        result.shortfall = result.feasibility_residual = result.optimality_residual = result.stationarity = INFINITY
        result.largest_violation = result.scaled_violation = result.scaled_optimality = INFINITY
        return
    cdef double exact = max(violation.local / EXACT, result.feasibility_residual)
    result.is_feasible = min(exact, max(violation.overall, violation.user)) <= feasible
    result.optimality_residual = max(min(optimality.local, max(optimality.overall, optimality.user)),
                                     optimality.user / USER_MARGIN)
    result.is_optimal = result.is_feasible and result.optimality_residual <= optimal
    result.shortfall = max(max(violation.tight, violation.user) / feasible,
                           max(optimality.tight, optimality.user) / optimal)
    if result.is_feasible:
        result.feasibility_residual = min(result.feasibility_residual, feasible)
