"""The QP subproblem: the step that minimises the quadratic model over the linearised rows.

Its variables are the steps in x and in the row values, so the engine's bounds are the problem's less
the current point. The partition carries over from one subproblem to the next.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memcpy, memset

from ..._kernels.basis.manager cimport AT_LOWER, AT_UPPER, BASIC, SUPERBASIC
from ..._kernels.core.buffers cimport copy_of, doubles_of, integer_copy_of
from ..._kernels.core.control cimport INFEASIBLE, ITERATION_LIMIT, OPTIMAL, STATIONARY, TIME_LIMIT, Control
from ..._kernels.core.elementwise cimport combined, copied, joined, multiple
from ..._kernels.core.matrix cimport Matrix
from ..._kernels.core.norms cimport inner, largest
from ...model.form cimport STEEP
from ...qp.strategy cimport STEP, TENTATIVE

import numpy as np

from ...run import OUT_OF_MINOR_ITERATIONS, OUT_OF_TIME, Stop

FEASIBILITY_TOLERANCE = 1e-9  # far below the user's, so that the errors of many steps do not add up to it


@cython.final
cdef class Step:
    def __init__(self, x, rows, multipliers, double slope, double curvature):
        self.x, self.rows, self.multipliers, self.slope, self.curvature = x, rows, multipliers, slope, curvature
        self.outcome, self.is_solved = OPTIMAL, True


cdef place_on_bounds(ActiveSet engine, values, lower, upper):
    """Give the engine the working set that a point suggests: whatever is on a bound."""
    cdef int j, total = engine.matrix.total
    cdef double* value = doubles_of(values, total)
    cdef double* low = doubles_of(lower, total)
    cdef double* high = doubles_of(upper, total)
    for j in range(total):
        if fabs(value[j] - low[j]) <= FEASIBILITY_TOLERANCE or low[j] == high[j]:
            engine.basis.place[j] = AT_LOWER
        else:
            engine.basis.place[j] = AT_UPPER if fabs(high[j] - value[j]) <= FEASIBILITY_TOLERANCE else SUPERBASIC


@cython.final
cdef class Subproblem:
    def __init__(self, StandardForm form, run, Linearisation point, places):
        self.form, self.run, self.row_scales = form, run, form.row_scales
        self.feasibility_tolerance = min(FEASIBILITY_TOLERANCE, 0.01 * <double> run.options.feasibility_tolerance)
        self.row_tolerance, self.least_tolerance = INFINITY, 1e-15
        self.iteration_limit = run.options.minor_iterations
        self.make_engine(point)
        self.load(point)
        if places is None:
            place_on_bounds(self.engine, joined(point.x, point.rows), form.lower, form.upper)
            self.solver.has_basis = False
            if self.solver.must_be_dense or not self.solver.start_cold():
                self.solver.ensure_partition()
        else:
            self.adopt(places)

    cdef make_engine(self, Linearisation point):
        self.pattern = pattern = point.pattern
        self.solver = self.form.spare and self.form.spare.solver_for(pattern)
        if self.solver is None:
            matrix = Matrix(pattern.rows, pattern.starts, pattern.indices, point.jacobian)
            self.solver = QuadraticSolver(ActiveSet(matrix, self.run.clock), self.run.options)
        else:
            self.solver.renew(self.run.options, self.run.clock)
            self.solver.engine.matrix.set_values(point.jacobian)
        self.engine = self.solver.engine
        self.engine.control.early_termination = self.run.options.early_termination

    cpdef restart(self, Linearisation point, bint loosen=False):
        """Forget the working set. `loosen` is for rows that only rounding makes inconsistent."""
        if loosen:
            self.least_tolerance = 100.0 * self.engine.control.feasibility_tolerance
            self.feasibility_tolerance = min(10.0 * self.feasibility_tolerance, self.run.options.feasibility_tolerance)
        place_on_bounds(self.engine, joined(point.x, point.rows), self.form.lower, self.form.upper)
        self.solver.has_basis = False
        self.solver.ensure_basis()

    cdef adopt(self, places):
        """Take a working set, and choose a basis for it if it has none."""
        cdef int j, basics = 0
        self.engine.places[:] = places
        for j in range(self.engine.matrix.total):
            basics += self.engine.basis.place[j] == BASIC
        self.solver.has_basis = basics == self.form.rows
        if self.solver.has_basis:
            self.engine.basis.adopt_places()

    def partition(self):
        """The working set, with a basis."""
        self.solver.ensure_partition()
        return integer_copy_of(self.engine.basis.place, self.engine.matrix.total)

    cpdef load(self, Linearisation point):
        cdef ActiveSet earlier = self.engine
        if point.pattern is not self.pattern:
            credit = self.solver.credit
            self.make_engine(point)
            self.solver.credit = credit
            self.engine.lower[:], self.engine.upper[:] = earlier.lower, earlier.upper
            self.adopt(earlier.places)
            self.engine.control.iterations = earlier.control.iterations
        elif self.form.nonlinear_rows or self.row_scales is not self.form.row_scales:
            self.engine.matrix.set_values(point.jacobian)
        if point is not self.point:
            self.may_be_infeasible = self.form.nonlinear_rows > 0
        self.point, self.row_scales = point, self.form.row_scales
        memcpy(self.engine.cost_values, doubles_of(point.gradient, self.form.size), self.form.size * sizeof(double))
        cdef double floor = self.form.gradient_floor * self.form.objective_scale
        self.steepness = STEEP * max(self.form.gradient_size(point.x, point.gradient), floor)
        self.has_steep = largest(point.gradient) > self.steepness
        self.load_bounds(point.rows)

    cdef load_bounds(self, rows):
        cdef int j, total = self.engine.matrix.total
        self.rows, origins = rows, joined(self.point.x, rows)
        lower_bounds, upper_bounds = self.other_bounds or (self.form.lower, self.form.upper)
        cdef double* origin = doubles_of(origins, total)
        cdef double* low = doubles_of(lower_bounds, total)
        cdef double* high = doubles_of(upper_bounds, total)
        cdef double* lower = self.engine.bounds.given_lower
        cdef double* upper = self.engine.bounds.given_upper
        for j in range(total):
            lower[j], upper[j] = low[j] - origin[j], high[j] - origin[j]
        if self.box is None:
            return
        cdef double* box = doubles_of(self.box, self.form.size)
        for j in range(self.form.size):
            lower[j], upper[j] = min(max(lower[j], -box[j]), box[j]), min(max(upper[j], -box[j]), box[j])

    cpdef Step solve(self, Hessian hessian, double elastic_weight, double tolerance):
        cdef Control control = self.engine.control
        control.elastic_rows = self.form.nonlinear_rows if elastic_weight else 0
        control.elastic_weight = elastic_weight
        control.optimality_tolerance = tolerance
        control.feasibility_tolerance = min(self.feasibility_tolerance, max(self.row_tolerance, self.least_tolerance))
        return self.solve_again(hessian)

    cdef Step solve_again(self, Hessian hessian):
        cdef ActiveSet engine = self.engine
        cdef Control control = engine.control
        control.iteration_limit = min(self.iteration_limit, control.iterations + 1000 + 10LL * engine.matrix.total)
        memset(engine.basis.x, 0, engine.matrix.total * sizeof(double))
        cdef int outcome = self.minimise_without_steep(hessian) if self.has_steep else self.minimise(hessian)
        if outcome == TIME_LIMIT:
            raise Stop(OUT_OF_TIME)
        if outcome == ITERATION_LIMIT and control.iterations >= self.iteration_limit:
            raise Stop(OUT_OF_MINOR_ITERATIONS)
        return self.found_step(hessian, outcome)

    cdef Step chord(self, Linearisation point, Hessian hessian):
        """The step from a new point by the last subproblem's factor and Hessian, or None if they do not serve."""
        self.load(point)
        return self.found_step(hessian, OPTIMAL) if not self.has_steep and self.solver.follow_last_guess() else None

    cdef Step found_step(self, Hessian hessian, int outcome):
        cdef ActiveSet engine = self.engine
        cdef Step step = Step.__new__(Step)
        step.outcome = outcome
        step.x = copy_of(engine.basis.x, self.form.size)
        step.rows = combined(self.rows, 1.0, copy_of(engine.basis.x + self.form.size, self.form.rows))
        step.multipliers = engine.step_multipliers() if self.solver.is_exact() else copied(engine.multipliers)
        step.slope, step.curvature = inner(engine.cost, engine.x), inner(hessian.product(engine.x), engine.x)
        step.is_solved = step.outcome in (OPTIMAL, STATIONARY) and isfinite(step.slope + step.curvature)
        self.is_solved = step.is_solved
        if step.is_solved and not engine.control.elastic_rows:
            self.may_be_infeasible = False
        return step

    cdef int minimise(self, Hessian hessian) except -1:
        cdef bint may_be_infeasible = self.may_be_infeasible and not self.engine.control.elastic_rows
        return self.solver.minimise(hessian, TENTATIVE if self.is_tentative else STEP, may_be_infeasible)

    cdef int minimise_without_steep(self, Hessian hessian) except -1:
        """A huge cost would drown the others in the QP's tolerances, so a steep variable is first held on its bound."""
        cdef ActiveSet engine = self.engine
        cost, lower, upper = engine.cost.copy(), engine.lower.copy(), engine.upper.copy()
        steep = np.flatnonzero((np.abs(cost) > self.steepness) & (np.where(cost > 0, lower, upper) == 0.0))
        engine.cost[steep] = engine.lower[steep] = engine.upper[steep] = 0.0
        cdef int outcome
        try:
            outcome = self.minimise(hessian)
            pull = hessian.product(engine.x)[steep]
            pull -= self.pattern.transposed_times(self.point.jacobian, engine.multipliers)[steep]
        finally:
            engine.cost[:], engine.lower[:], engine.upper[:] = cost, lower, upper
        held = steep[engine.places[steep] > SUPERBASIC]
        engine.places[held] = np.where(cost[held] > 0, <int> AT_LOWER, <int> AT_UPPER)
        can_move = lower[steep] < upper[steep]
        if outcome == INFEASIBLE:
            must_move = (pull * cost[steep] < 0) & can_move
        else:
            must_move = ((cost[steep] + pull) * cost[steep] < 0) & can_move & (outcome == OPTIMAL)
        return self.minimise(hessian) if must_move.any() else outcome

    cpdef correction(self, Hessian hessian, Step step, error):
        """How the step changes when the rows' error at its end is allowed for; None if that is not small."""
        self.load_bounds(combined(self.point.rows, 1.0, error))
        cdef Step corrected = self.solve_again(hessian)
        change = combined(corrected.x, -1.0, step.x)
        return change if corrected.is_solved and largest(change) < largest(step.x) else None

    cpdef moderated(self, multipliers):
        """Multipliers fit to weigh a Hessian with.

        Far from a solution a QP's multipliers are mostly H p, and feeding those back inflates H without
        end. So they are cut to a few times the size that the gradient alone explains.
        """
        cdef double size = largest(multipliers)
        cdef double gradient_size = self.form.gradient_size(self.point.x, self.point.gradient)
        cdef double allowed = 3.0 * max(gradient_size, min(1.0, self.form.objective_scale))
        if size > allowed:
            allowed = max(allowed, 3.0 * largest(self.solver.first_order_multipliers()))
        if size > allowed and not self.solver.is_exact():  # a guess's estimate is cheap, but low while H is shifted
            self.solver.ensure_basis()
            allowed = max(allowed, 3.0 * largest(self.engine.first_order_multipliers()))
        return multiple(allowed / size, multipliers) if size > allowed else multipliers
