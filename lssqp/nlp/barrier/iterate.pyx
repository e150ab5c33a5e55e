"""The iterate of the barrier phase: the functions at a point, and the Newton equations there with a convex H."""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from ..._kernels.core.buffers cimport doubles_of, zeros
from ..._kernels.core.elementwise cimport combined, filled, part
from ..._kernels.core.norms cimport largest
from ..._kernels.hessians.hessian cimport SparseHessian
from ..._kernels.kkt.system cimport KktSystem

from ...options import Options
from ...qp.factorisation import use_pairs, use_pivoting
from ...run import OUT_OF_TIME, Stop
from ..hessians.bfgs import Bfgs
from . import tuning


@cython.final
cdef class Iterate:
    def __init__(self, StandardForm form, Clock clock, Linearisation point, maker, double feasibility_tolerance):
        self.form, self.clock, self.point, self.maker = form, clock, point, maker
        self.bfgs = Bfgs(form, must_be_sparse=True) if maker.name == "bfgs" else None
        self.matrix = Matrix(form.rows, point.pattern.starts, point.pattern.indices, point.jacobian)
        relaxations = filled(form.size + form.rows, tuning.RELAXATION)
        allowed = tuning.RELAXED_SHARE * max(feasibility_tolerance, Options.feasibility_tolerance) * form.row_scales
        relaxations[form.size:][:form.nonlinear_rows] = allowed[:form.nonlinear_rows].clip(None, tuning.RELAXATION)
        self.newton = PrimalDual(self.matrix, form.lower, form.upper, relaxations)

    cdef load(self, Linearisation point):
        cdef int size = self.form.size
        if point.pattern is not self.point.pattern:  # It has grown, so `set_hessian` must set up the KKT matrix anew.
            self.matrix = Matrix(self.form.rows, point.pattern.starts, point.pattern.indices, point.jacobian)
            self.newton.matrix, self.newton.system = self.matrix, None
        self.point = point
        self.matrix.set_values(point.jacobian)
        if self.is_restoring:
            memset(self.newton.cost, 0, size * sizeof(double))
        else:
            memcpy(self.newton.cost, doubles_of(point.gradient, size), size * sizeof(double))
        self.newton.set_rows(doubles_of(point.rows, self.form.rows))
        self.newton.measure()
        self.newton.weigh()

    cdef set_hessian(self, double objective_weight):
        """A quasi-Newton model cannot leave the objective out, so without one it is zero until it is reset."""
        cdef SparseHessian hessian
        if self.bfgs is None:
            self.maker.evaluated.evaluate(self.point, self.newton.multipliers, objective_weight)
            hessian = self.maker.evaluated.operator
        else:
            hessian = self.bfgs.operator(self.point)
        if self.bfgs is None or objective_weight == 0.0:
            hessian.set_diagonal(zeros(self.form.size))
            hessian.set_low_rank(zeros(0), zeros(0))
        if self.newton.system is None or self.newton.system.hessian is not hessian:
            self.newton.system = KktSystem(self.matrix, hessian)
            self.pivoted, self.is_paired = use_pivoting(self.newton.system, self.clock), False

    cdef bint factor(self, double least_shift):
        """Raise the shift until H is definite on the null space of the rows. Return whether that succeeded."""
        cdef double shift = least_shift, likely = self.last_shift / tuning.SHIFT_FALL
        cdef int excess, tries = 0
        if self.easy_factors < tuning.EASY_FACTORS:
            shift = max(shift, likely)
        while shift < tuning.MOST_SHIFT:
            with nogil:
                excess = self.newton.factor(shift)
            if self.pivoted.is_strained and not self.is_paired:
                self.pivoted, self.is_paired = use_pairs(self.newton.system, self.clock), True
                continue
            if excess == 0:
                self.easy_factors = 0 if tries else self.easy_factors + 1
                self.last_shift = shift if shift > least_shift else self.last_shift
                return True
            if self.clock.poll():
                raise Stop(OUT_OF_TIME)
            if excess < 0 and self.newton.damping == 0.0:
                self.newton.damping = tuning.DEPENDENT_DAMPING
                continue
            tries += 1
            if likely == 0.0:
                shift = max(100.0 * shift, tuning.FIRST_SHIFT)
            else:
                shift = likely if shift < likely else shift * tuning.SHIFT_RISE
        return False

    cdef bint steady_factor(self):
        """After an inaccurate solve, choose safer pivots or else damp the rows. Return whether to factor again."""
        if not self.newton.solve_error > tuning.INACCURATE:
            return False
        if self.pivoted.threshold < tuning.SAFEST_THRESHOLD:
            self.pivoted.threshold = min(1e3 * self.pivoted.threshold, tuning.SAFEST_THRESHOLD)
        elif self.newton.damping == 0.0:
            self.newton.damping = tuning.DEPENDENT_DAMPING
        else:
            return False
        return True

    cdef estimate_multipliers(self):
        """By least squares, with the bounds' multipliers as they are. The rows' must be zero, so that H is."""
        cdef PrimalDual newton = self.newton
        cdef int k
        self.set_hessian(0.0)
        for k in range(newton.side_count):
            newton.sides[k].weight, newton.sides[k].pull = 0.0, newton.sides[k].dual
        if self.factor(1.0):
            memset(newton.residual, 0, newton.rows * sizeof(double))
            newton.barrier = 0.0
            newton.solve(1.0, newton.step)
            estimate = part(newton.steps, newton.total, newton.total + newton.rows)
            if largest(estimate) < tuning.LARGEST_ESTIMATE:
                newton.multipliers[:] = estimate
        if self.bfgs is not None:
            self.bfgs.reset(0.0)
        self.load(self.point)

    cdef Point trial(self, double length):
        """Evaluate the functions along the step. They see the true bounds, and not the relaxed ones."""
        x = self.form.clipped(combined(part(self.newton.values, 0, self.form.size), length, self.newton.steps))
        cdef Point trial = self.form.evaluate(x)
        self.newton.try_length(length, doubles_of(trial.rows, self.form.rows))
        return trial

    cdef double violation(self) noexcept:
        """‖c - s‖₁"""
        cdef int i
        cdef double total = 0.0
        for i in range(self.newton.rows):
            total += fabs(self.newton.residual[i])
        return total

    cdef double error(self, double barrier) noexcept:
        """Of the barrier problem for this μ. Multipliers whose mean is beyond 100 excuse errors in proportion."""
        cdef PrimalDual newton = self.newton
        cdef double scale = max(1.0, 0.01 * newton.errors.mean_multiplier)
        cdef double centrality = max(newton.errors.products - barrier, barrier - newton.errors.least_product)
        return max(newton.errors.rows, newton.errors.costs / scale, centrality / scale)
