"""`exact` and `differences`: the true Hessian, plus a diagonal shift where the subproblem needs one.

The subproblem needs H to be convex only on the working sets that it visits. So each one is first tried
unshifted, and the shift rises only when it meets negative curvature, runs away or climbs. Near a
minimiser that meets the second-order conditions the shift is zero, and convergence is quadratic.
"""

cimport cython

from ..._kernels.qp.active_set cimport ActiveSet
from ..._kernels.basis.manager cimport SUPERBASIC
from ..._kernels.basis.bounds cimport has_room
from ..._kernels.core.buffers cimport doubles_of, integer_copy_of, zeros
from ..._kernels.core.control cimport INFEASIBLE, NONCONVEX, UNBOUNDED
from ..._kernels.core.elementwise cimport quotient
from ..._kernels.hessians.hessian cimport Hessian, SparseHessian
from ..._kernels.core.norms cimport distance, inner, largest
from ...model.form cimport Linearisation, StandardForm
from ...qp.solver cimport notable_costs
from ..sqp.subproblem cimport Step, Subproblem
from ..sqp.hessian_model cimport HessianModel

from ...qp.curvature import downhill_direction

cdef double GROWTH = 4.0         # of the shift: few tries, and yet not far beyond what is needed
cdef double FIRST_SHIFT = 1e-3   # relative to H
cdef double UNIFORM_PART = 1e-4  # of the shift; the rest follows each variable's row of |H|
cdef double RUNAWAY = 1e3        # a step's length relative to 1 + ‖x‖∞
cdef int FEW_SUPERBASICS = 50    # for which the dense factor handles a nonconvex QP quickly


@cython.final
cdef class SecondOrder(HessianModel):
    cdef StandardForm form
    cdef Subproblem subproblem
    cdef SparseHessian hessian
    cdef Linearisation evaluated_at
    cdef object source, multipliers, places
    cdef double shift, last_shift, size
    cdef int throttled_steps, setbacks, pause
    cdef bint needs_multipliers, tolerates_nonconvexity

    def __init__(self, StandardForm form, Subproblem subproblem, source):
        """`source` is an EvaluatedHessian."""
        self.form, self.subproblem, self.source, self.multipliers = form, subproblem, source, zeros(form.rows)
        self.needs_multipliers = form.nonlinear_rows > 0  # the first ones come from a QP with H + I

    cdef evaluate(self, Linearisation point):
        if not self.source.evaluate(point, self.multipliers):
            self.shift = max(self.shift, self.unit(point))
        self.hessian, self.evaluated_at = self.source.operator, point

    cpdef Hessian operator(self, Linearisation point):
        if self.evaluated_at is not point:
            self.evaluate(point)
            self.choose_tolerance()
        self.size = self.hessian.set_shift(self.shift, UNIFORM_PART, self.needs_multipliers)
        self.subproblem.engine.control.convex_only = not self.tolerates_nonconvexity
        self.subproblem.is_tentative = self.tolerates_nonconvexity
        return self.hessian

    cdef choose_tolerance(self):
        """Near a vertex a shift only throttles the steps, so after two such the nonconvex QP itself is tried."""
        engine = self.subproblem.engine
        self.pause -= 1
        self.tolerates_nonconvexity = (
            self.throttled_steps >= 2
            and self.pause < 0
            and self.shift == 0
            and self.subproblem.solver.freedom() <= max(FEW_SUPERBASICS, self.form.size // 10)
        )
        if self.tolerates_nonconvexity:
            self.places = integer_copy_of(engine.basis.place, engine.basis.total)

    cdef void stop_tolerating(self) noexcept:
        self.tolerates_nonconvexity = False
        self.pause = self.setbacks = self.setbacks + 1

    cdef double unit(self, Linearisation point):
        """The curvature at which a step against the gradient is about as long as x."""
        return max(self.form.gradient_size(point.x, point.gradient), 1e-8) / self.form.extent(point.x)

    cpdef bint revise(self, Linearisation point, Step step):
        if self.needs_multipliers and step.outcome != INFEASIBLE:
            self.needs_multipliers = False
            if step.is_solved:
                self.multipliers, self.evaluated_at = self.subproblem.moderated(step.multipliers), None
            return True
        if self.tolerates_nonconvexity:
            is_near = largest(step.x) <= self.form.extent(point.x)
            if step.is_solved and is_near and not self.climbs(point, step, step.curvature):
                return False
            self.stop_tolerating()
            self.subproblem.adopt(self.places)
            return True
        if not self.needs_more_shift(point, step):
            return False
        cdef double size = max(self.size if step.outcome == NONCONVEX else 0.0, self.unit(point))
        cdef double enough = max(self.size, self.unit(point) / UNIFORM_PART)  # more is left from wild multipliers
        self.shift = GROWTH * self.shift or min(self.last_shift / GROWTH, enough) or FIRST_SHIFT * size
        return True

    cdef bint climbs(self, Linearisation point, Step step, double slope_limit):
        """With negative curvature along p, descent needs the slope of the objective, or of the penalty."""
        return step.curvature < 0 and step.slope > slope_limit and self.form.violation(point.rows)[0] < 1e-6

    cdef bint needs_more_shift(self, Linearisation point, Step step):
        if step.outcome == NONCONVEX:  # beyond `size`, H is diagonally dominant and the fault is rounding
            return self.shift <= 10 * self.size + self.unit(point)
        if self.shift > 1e20 or not step.is_solved:
            return self.shift <= 1e20 and step.outcome == UNBOUNDED
        cdef bint runs_away = largest(step.x) > RUNAWAY * self.form.extent(point.x) and step.slope < 0
        return self.climbs(point, step, 0.0) or (runs_away and UNIFORM_PART * self.shift < self.unit(point))

    cpdef update(self, Linearisation old, Linearisation new, multipliers, double length):
        self.multipliers = multipliers
        self.throttled_steps = self.throttled_steps + (self.shift > 0) if length == 1 else 0
        if self.tolerates_nonconvexity and length < 0.9:
            self.stop_tolerating()
        self.was_shifted = self.shift != 0 or self.tolerates_nonconvexity
        self.last_shift = self.shift or self.last_shift
        self.shift = 2.0 * self.shift if length < 0.5 else 0.0

    cpdef reset(self, double scale):
        self.shift = max(10.0 * self.shift, scale, 0.01 * self.size, 1e-8)

    cpdef tuple escape_direction(self, Linearisation point, Step step):
        """An unshifted QP has already shown convexity on its working set, if its multipliers were the final ones."""
        cdef ActiveSet engine = self.subproblem.engine
        multipliers = step.multipliers
        costs = notable_costs(
            point.lagrangian_gradient(multipliers), multipliers, 100.0 * engine.control.optimality_tolerance)
        if self.form.nonlinear_rows and distance(multipliers, self.multipliers) > 1e-3 * largest(multipliers):
            self.multipliers = multipliers
            self.evaluate(point)
        elif self.shift == 0 and not self.tolerates_nonconvexity and not has_loose_bound(engine, costs):
            return None
        self.hessian.set_shift(0.0, 0.0, 0.0)
        direction = downhill_direction(self.subproblem.solver, self.hessian, costs)
        if direction is None:
            return None
        direction = direction[:self.form.size]
        return direction, inner(direction, self.hessian.product(direction))

    cpdef rescale(self, row_factors):
        self.multipliers = quotient(self.multipliers, row_factors)

    cpdef recall(self, memory, multipliers):
        self.multipliers, self.needs_multipliers = multipliers, False


cdef bint has_loose_bound(ActiveSet engine, reduced_costs):
    cdef int j
    cdef double* cost = doubles_of(reduced_costs, engine.basis.total)
    for j in range(engine.basis.total):
        if cost[j] == 0.0 and engine.basis.place[j] > SUPERBASIC and has_room(engine.bounds, j):
            return True
    return False
