"""The barrier phase."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isfinite, pow, sqrt
from libc.string cimport memcpy, memset

from ..._kernels.basis.manager cimport AT_LOWER, AT_UPPER, SUPERBASIC
from ..._kernels.core.buffers cimport copy_of, doubles_of, integer_zeros, zeros
from ..._kernels.core.elementwise cimport combined, copied, joined, multiple, part, filled
from ..._kernels.core.norms cimport largest
from ..._kernels.core.matrix cimport Matrix
from ..._kernels.hessians.hessian cimport SparseHessian
from ..._kernels.kkt.primal_dual cimport PrimalDual
from ..._kernels.kkt.system cimport KktSystem
from ...model.form cimport Linearisation, Point, StandardForm
from ..loop cimport MajorLoop

import numpy as np

from ...qp.factorisation import analyse, recalled_shape
from ..._kernels.kkt.multifrontal import Multifrontal
from ..._kernels.kkt.tree import AssemblyTree
from ..._kernels.kkt.supernodes import Supernodes
from ...result import Status
from ...run import OUT_OF_TIME, Stop
from .. import tuning as T
from ..hessians.bfgs import Bfgs
from ..verdict import INFEASIBLE

HANDOVER = Status.STALLED, "the barrier phase has converged"
STUCK = Status.STALLED, "the barrier phase can go no further"


def with_wide_rows(StandardForm form, Linearisation point):
    room = np.minimum(point.rows - form.row_lower, form.row_upper - point.rows)
    sizes = np.maximum(1.0, np.where(room < INFINITY, room, 0.0) * T.ROOM)
    sizes[form.nonlinear_rows:] = 1.0
    from ..._kernels.core.scales import power_of_two
    sizes = np.where(room > 0, sizes, np.clip(form.row_scales, 1 / T.ROWMAX, 1.0))
    return form.rescale(point, form.column_scales, form.row_scales / power_of_two(sizes), form.objective_scale * T.OBJ)


@cython.final
cdef class Barrier(MajorLoop):
    cdef PrimalDual newton
    cdef Matrix matrix
    cdef object maker, bfgs, pattern
    cdef double barrier, last_shift, most_violation, small_violation, reference, logs, most_barrier
    cdef double dependent, recent
    cdef int lenient
    cdef list pairs, history
    cdef bint is_restoring, is_free
    cdef int tiny_steps, easy, rejections
    cdef long long factorisations

    def __init__(self, StandardForm form, run, record, Linearisation point, places, maker):
        point = with_wide_rows(form, point) if run.options.scaling else point
        MajorLoop.__init__(self, form, run, record, point)
        self.maker, self.pairs, self.history, self.pattern = maker, [], [], point.pattern
        self.bfgs = Bfgs(form, True) if maker.name == "bfgs" else None
        self.matrix = Matrix(form.rows, point.pattern.starts, point.pattern.indices, point.jacobian)
        self.newton = PrimalDual(self.matrix, form.lower, form.upper)

    cdef set_hessian(self, double objective_weight):
        cdef SparseHessian hessian
        if self.bfgs is None:
            self.maker.evaluated.evaluate(self.point, self.newton.multipliers, objective_weight)
            hessian = self.maker.evaluated.operator
            hessian.set_diagonal(zeros(self.form.size))
        else:
            hessian = self.bfgs.operator(self.point)
            if objective_weight == 0.0:
                hessian.set_diagonal(zeros(self.form.size))
                hessian.set_low_rank(zeros(0), zeros(0))
        if self.newton.system is None or self.newton.system.hessian is not hessian:
            self.newton.system = KktSystem(self.matrix, hessian)
            system = self.newton.system
            if T.PIVOT:
                self.newton.pivoted = Multifrontal(AssemblyTree(recalled_shape(system.starts, system.indices)), self.clock)
                self.newton.pivoted.threshold = T.PIVOT
            else:
                analyse(self.newton.system, self.clock)

    cdef load(self, Linearisation point):
        self.point = point
        self.matrix.set_values(point.jacobian)
        if self.is_restoring:
            memset(self.newton.cost, 0, self.form.size * sizeof(double))
        else:
            memcpy(self.newton.cost, doubles_of(point.gradient, self.form.size), self.form.size * sizeof(double))
        self.newton.set_rows(doubles_of(point.rows, self.form.rows))
        self.newton.measure()

    cdef bint factor(self, double least):
        cdef double shift = least
        cdef bint is_first = True
        if self.last_shift > 0 and self.easy < T.EASY:
            shift = max(least, self.last_shift / T.SHIFT_FALL)
        while shift < 1e20:
            self.factorisations += 1
            excess = self.newton.factor(shift)
            if excess < 0 and self.newton.damping < T.DEPENDENT and not self.clock.poll():
                self.newton.damping = self.dependent = T.DEPENDENT
                continue
            if excess == 0:
                self.easy = self.easy + 1 if is_first else 0
                if shift > least:
                    self.last_shift = shift
                return True
            if self.clock.poll():
                raise Stop(OUT_OF_TIME)
            if self.last_shift == 0:
                shift = max(100.0 * shift, T.FIRST_SHIFT)
            elif shift < self.last_shift / T.SHIFT_FALL:
                shift = self.last_shift / T.SHIFT_FALL
            else:
                shift *= T.SHIFT_RISE
            is_first = False
        return False

    cdef bint enter(self):
        """Find a point inside the bounds and on the linear rows, without calling the functions."""
        cdef StandardForm form = self.form
        cdef PrimalDual newton = self.newton
        cdef int i, first = form.nonlinear_rows, n = form.size
        cdef Linearisation point = self.point
        newton.values[:] = joined(point.x, point.rows)
        newton.push_inside(T.PUSH)
        if first < form.rows:
            self.set_hessian(0.0)
            if self.bfgs is not None:
                self.bfgs.reset(0.0)
            for i in range(first):
                newton.softness[i] = INFINITY
            for _ in range(40):
                rows = combined(point.rows, 1.0, point.pattern.times(point.jacobian, combined(part(newton.values, 0, n), -1.0, point.x)))
                newton.set_rows(doubles_of(rows, form.rows))
                if _ == 0:
                    newton.centre_duals(T.ENTRY_BARRIER, 1.0)
                newton.measure()
                if newton.errors.rows <= 1e-9:
                    break
                if not self.factor(1.0):
                    return False
                newton.aim(T.ENTRY_BARRIER)
                newton.find_lengths(0.9)
                if newton.primal_length < 1.0 and _ >= 3:
                    newton.find_lengths(0.99)
                rows = combined(rows, newton.primal_length, point.pattern.times(point.jacobian, newton.steps))
                newton.try_length(newton.primal_length, doubles_of(rows, form.rows))
                newton.advance(newton.dual_length, newton.dual_length)
            if newton.errors.rows > 1e-7:
                return False
            if newton.fix_pinned(T.PINNED):
                self.dependent = T.DEPENDENT
            memset(newton.softness, 0, form.rows * sizeof(double))
            memset(newton.y, 0, form.rows * sizeof(double))
        point = form.linearise(form.evaluate(form.clipped(part(newton.values, 0, n))))
        if point is None or point.pattern is not self.pattern:
            return False
        newton.values[n:n + first] = np.clip(point.rows[:first], form.row_lower[:first], form.row_upper[:first])
        kept = newton.values.copy()
        newton.push_inside(T.PUSH)
        newton.values[:n], newton.values[n + first:] = kept[:n], kept[n + first:]
        newton.push_inside(0.0)
        newton.set_duals(T.FIRST_DUAL)
        self.barrier = T.FIRST_BARRIER
        newton.centre_duals(self.barrier, T.FIRST_SPREAD)
        self.load(point)
        if T.ESTIMATE and form.rows:
            self.estimate_multipliers()
        self.most_violation = 1e4 * max(1.0, self.violation())
        self.small_violation = 1e-4 * max(1.0, self.violation())
        self.is_free = T.ADAPTIVE and newton.side_count > 0
        self.most_barrier = 1e3 * newton.errors.mean_product
        return True

    cdef estimate_multipliers(self):
        cdef PrimalDual newton = self.newton
        if newton.system is None:
            self.set_hessian(0.0)
        cdef double big = 1e6
        if self.factor(big):
            memset(newton.residual, 0, self.form.rows * sizeof(double))
            for k in range(newton.side_count):
                newton.sides[k].target = newton.sides[k].gap * newton.sides[k].dual
            newton.solve(1.0, newton.step)
            y = newton.steps[newton.total:]
            if largest(y) < T.ESTIMATE:
                newton.multipliers[:] = y
        self.load(self.point)

    cdef double violation(self) noexcept:
        cdef int i
        cdef double total = 0.0
        for i in range(self.form.rows):
            total += fabs(self.newton.residual[i])
        return total

    cdef double error(self, double barrier) noexcept:
        cdef PrimalDual newton = self.newton
        cdef double scale = max(1.0, 0.01 * newton.errors.mean_multiplier)
        cdef double centrality = max(newton.errors.products - barrier, barrier - newton.errors.least_product)
        return max(newton.errors.rows, newton.errors.costs / scale, centrality / scale)

    def solve(self):
        cdef PrimalDual newton = self.newton
        if not self.enter():
            return STUCK
        while True:
            self.multipliers = copied(newton.multipliers)
            is_done = self.judge.assess(self.point, self.multipliers)
            if T.DEBUG:
                print(f"      mu {self.barrier:.1e} rows {newton.errors.rows:.1e} costs {newton.errors.costs:.1e} prod {newton.errors.mean_product:.1e} shift {newton.shift:.1e} max {newton.primal_length:.1e} dual {newton.dual_length:.1e} ymean {newton.errors.mean_multiplier:.1e} solve {newton.solve_error:.0e} {newton.solves} F {self.factorisations} del {newton.pivoted and newton.pivoted.delays} {newton.pivoted and newton.pivoted.stored} d {newton.damping:.0e} {'free' if self.is_free else ''}")
            if is_done or self.error(0.0) < T.BARRIER_ERROR:
                return HANDOVER
            if self.judge.since_change > T.BARRIER_PATIENCE or (self.judge.is_acceptable and self.judge.since_change > 2):
                return STUCK
            verdict = self.count_iteration(self.report()) or self.take_step()
            if verdict is not None:
                return verdict

    cdef choose_barrier(self):
        cdef PrimalDual newton = self.newton
        cdef double least = T.LEAST_BARRIER, before = self.barrier
        cdef double error = newton.errors.cost_squares / newton.total + newton.errors.row_squares / max(newton.rows, 1) + newton.errors.mean_product ** 2
        cdef bint has_progressed = len(self.history) < T.HISTORY or error < 0.9999 * max(self.history[-T.HISTORY:])
        if self.is_free and not has_progressed:
            self.is_free, self.barrier = False, max(least, min(0.8 * newton.errors.mean_product, self.most_barrier))
        elif not self.is_free:
            while self.error(self.barrier) <= T.SOLVED * self.barrier and self.barrier > least:
                self.barrier = max(least, min(T.FALL * self.barrier, pow(self.barrier, 1.5)))
            if T.ADAPTIVE and newton.side_count and has_progressed and (T.EAGER or self.barrier != before):
                self.is_free = True
        if self.is_free:
            self.history.append(error)
            least = max(least, T.LEAST_SIGMA * newton.errors.mean_product, min(T.GUARD * sqrt(error), newton.errors.mean_product))
            self.barrier = newton.choose_barrier(least, max(least, min(T.MOST_SIGMA * newton.errors.mean_product, self.most_barrier)))
        else:
            newton.aim(self.barrier)
        if self.barrier != before:
            self.pairs.clear()

    cdef tuple take_step(self):
        cdef PrimalDual newton = self.newton
        cdef Linearisation old = self.point
        self.set_hessian(1.0)
        newton.damping = max(self.dependent * T.STICKY, T.STABILISE * min(1.0, newton.errors.rows))
        if not self.factor(0.0):
            return STUCK
        self.choose_barrier()
        self.recent = self.violation()
        if newton.solve_error > T.INACCURATE and T.PIVOT and (newton.pivoted.threshold < 1e-2 or newton.damping < T.DEPENDENT):
            if newton.pivoted.threshold < 1e-2:
                newton.pivoted.threshold *= 100
            else:
                newton.damping = self.dependent = T.DEPENDENT
            if not self.factor(newton.shift):
                return STUCK
            newton.aim(self.barrier)
        if T.CORRECTOR:
            newton.correct(self.barrier, max(T.FRACTION, 1.0 - self.barrier), T.CORRECTOR)
        cdef Linearisation new = self.search()
        self.tiny_steps = self.tiny_steps + 1 if self.length < T.JAMMED else 0
        if new is None and self.is_free:
            self.is_free, self.barrier = False, max(T.LEAST_BARRIER, 0.8 * newton.errors.mean_product)
            self.history = [0.5 * self.history[-1]] * T.HISTORY
            newton.aim(self.barrier)
            self.pairs.clear()
            new = self.search()
        if new is None or (self.tiny_steps > T.JAMMED_RUN and newton.errors.rows > 1e-4):
            if new is not None:
                self.load(new)
            self.tiny_steps = 0
            return self.restore() if newton.errors.rows > 1e-7 else STUCK
        if new.pattern is not self.pattern:
            return STUCK
        newton.centre_duals(self.barrier, 1e10)
        if self.bfgs is not None:
            self.bfgs.update(old, new, copied(newton.multipliers), self.length / newton.primal_length)
        self.load(new)
        return None

    cdef Point trial(self, double length):
        cdef PrimalDual newton = self.newton
        x = self.form.clipped(combined(part(newton.values, 0, self.form.size), length, newton.steps))
        cdef Point trial = self.form.evaluate(x)
        newton.try_length(length, doubles_of(trial.rows, self.form.rows))
        return trial

    cdef Linearisation search(self):
        cdef PrimalDual newton = self.newton
        cdef double fraction = max(T.FRACTION, 1.0 - self.barrier)
        newton.find_lengths(fraction)
        cdef double length = newton.primal_length, slope = newton.slope(self.barrier), before = self.violation(), after
        cdef Point trial
        cdef int turn
        for turn in range(30):
            trial = self.trial(length)
            residuals, after = copy_of(newton.trial_residual, newton.rows), newton.trial_violation
            if self.is_acceptable(trial, length, length, slope, before, after):
                new = self.form.linearise(trial)
                if new is not None:
                    self.length = length
                    newton.advance(newton.dual_length, length if T.YSTEP == 0 else newton.dual_length if T.YSTEP == 1 else max(length, newton.dual_length) if T.YSTEP == 2 else min(length, newton.dual_length))
                    self.rejections = self.rejections + 1 if turn else 0
                    if self.rejections >= 5:
                        self.rejections = 0
                        self.pairs.clear()
                    return new
            elif turn == 0 and after >= before and isfinite(after) and self.form.nonlinear_rows:
                new = self.corrected(residuals, length, slope, before, fraction)
                if new is not None:
                    return new
            length *= 0.5 if turn < 2 else T.BACKTRACK
            if length < 1e-8 or (length < T.LEAST_LENGTH and before > self.small_violation):
                break
        self.length = 0.0
        return None

    cdef Linearisation corrected(self, residuals, double length, double slope, double before, double fraction):
        cdef PrimalDual newton = self.newton
        cdef int m = self.form.rows
        cdef double other = length, after, last = INFINITY
        steps, first = copied(newton.steps), copy_of(newton.residual, m)
        total = first
        for _ in range(T.CORRECTIONS):
            total = combined(residuals, other, total)
            memcpy(newton.residual, doubles_of(total, m), m * sizeof(double))
            newton.solve(1.0, newton.step)
            newton.find_lengths(fraction)
            other = newton.primal_length
            trial = self.trial(other)
            residuals, after = copy_of(newton.trial_residual, newton.rows), newton.trial_violation
            if self.is_acceptable(trial, other, length, slope, before, after):
                new = self.form.linearise(trial)
                if new is not None:
                    self.length = other
                    newton.advance(newton.dual_length, other)
                    return new
            if not after < 0.99 * last:
                break
            last = after
        newton.steps[:] = steps
        memcpy(newton.residual, doubles_of(first, m), m * sizeof(double))
        newton.find_lengths(fraction)
        return None

    cdef bint is_acceptable(self, Point trial, double taken, double length, double slope, double before, double after):
        cdef double logs = self.newton.trial_logarithms
        cdef double start = self.point.objective + self.barrier * self.logs
        cdef double change = trial.objective - self.point.objective + self.barrier * logs - 1e-14 * fabs(self.point.objective)
        if not (after <= self.most_violation and isfinite(change)):
            return False
        for objective, violation in self.pairs:
            if start + change >= objective and after >= violation:
                return False
        cdef bint is_descent = slope < 0.0 and length * pow(-slope, 2.3) > pow(before, 1.1)
        cdef bint has_fallen = change <= 1e-8 * length * slope
        if is_descent and before <= self.small_violation:
            if not has_fallen:
                return False
        elif after <= T.LENIENT * self.recent and length > T.LONG and self.lenient < T.LENIENT_STEPS:
            self.lenient += not (after < before or change < 0)
        elif not (after <= (1.0 - 1e-5) * before or change <= -1e-8 * before or after < 1e-14 * self.form.rows):
            return False
        if not (is_descent and has_fallen):
            self.pairs.append((start - 1e-8 * before, (1.0 - 1e-5) * before))
        self.logs += logs
        return True

    cdef tuple restore(self):
        cdef PrimalDual newton = self.newton
        cdef StandardForm form = self.form
        cdef int i, first = form.nonlinear_rows, n = form.size
        cdef double entry = self.violation(), soft = newton.errors.rows, barrier, length, slope, before, change, damping
        cdef Point trial
        if first == 0:
            return STUCK
        self.run.note("restoration")
        self.is_restoring = True
        barrier = T.RESTORE_BARRIER * newton.errors.row_squares / soft / max(newton.side_count, 1)
        for i in range(form.rows):
            newton.softness[i] = soft if i < first else 0.0
            newton.y[i] = -newton.residual[i] / soft if i < first else 0.0
        newton.centre_duals(barrier, 1.0)
        self.load(self.point)
        damping, self.last_shift = T.RESTORE_DAMPING, 0.0
        for turn in range(T.RESTORE_STEPS):
            self.set_hessian(0.0)
            if not self.factor(damping):
                return STUCK
            before = (copy_of(newton.residual, first) ** 2).sum() / (2 * soft)
            while self.error(barrier) <= 10.0 * barrier and barrier > 1e-12 * before:
                barrier *= 0.2
            newton.aim(barrier)
            newton.find_lengths(0.99)
            length = newton.primal_length
            rates = self.point.pattern.times(self.point.jacobian, newton.steps) - newton.steps[n:newton.total]
            slope = newton.slope(barrier) + (copy_of(newton.residual, first) @ rates[:first]) / soft
            new = None
            for back in range(15):
                trial = self.trial(length)
                change = newton.trial_squares - before + barrier * newton.trial_logarithms
                if change <= 1e-4 * length * min(slope, 0.0) + 1e-14 * before:
                    new = form.linearise(trial)
                    if new is not None:
                        break
                length *= 0.3
            if new is None or new.pattern is not self.pattern:
                return STUCK
            damping = damping * (0.2 if back == 0 else 10.0 * back)
            self.length = length
            newton.advance(newton.dual_length, length)
            newton.centre_duals(barrier, 1e10)
            self.load(new)
            if -change < 1e-3 * barrier * newton.side_count + 1e-10 * before and length == 1.0:
                barrier *= 0.2
            self.multipliers = multiple(1e10 * self.gradient_size(), newton.multipliers)
            self.judge.assess(self.point, self.multipliers)
            if T.DEBUG:
                print(f"      R mu {barrier:.1e} viol {self.violation():.2e} of {entry:.1e} costs {newton.errors.costs:.1e} shift {newton.shift:.1e} max {newton.primal_length:.1e} dual {newton.dual_length:.1e} stat {self.judge.residuals.stationarity:.1e} change {change/before:.1e}")
            verdict = self.count_iteration(self.report())
            if verdict is not None:
                return verdict
            if self.violation() <= T.RESTORED * entry:
                break
            if fabs(change) < 1e-7 * before and barrier * newton.side_count < 1e-5 * before:
                return INFEASIBLE if self.judge.infeasible() is INFEASIBLE else STUCK
        else:
            return STUCK
        self.is_restoring, self.last_shift = False, 0.0
        memset(newton.softness, 0, form.rows * sizeof(double))
        memset(newton.y, 0, form.rows * sizeof(double))
        self.barrier = max(self.barrier, T.AFTER_RESTORE)
        newton.centre_duals(self.barrier, 1.0)
        if self.bfgs is not None:
            self.bfgs.reset(0.0)
        self.pairs.clear()
        self.history.clear()
        self.most_violation = min(self.most_violation, T.CAP * entry)
        self.load(self.point)
        if T.ESTIMATE:
            self.estimate_multipliers()
        return None

    def working_set(self):
        sides = self.newton.active_sides()
        places = np.where((sides > 0) | (self.form.lower == self.form.upper), <int> AT_LOWER, np.where(sides < 0, <int> AT_UPPER, <int> SUPERBASIC))
        return places.astype(np.intc)

    def places(self):
        from ..sqp.subproblem import Subproblem
        subproblem = Subproblem(self.form, self.run, self.point, self.working_set())
        subproblem.solver.ensure_basis()
        return subproblem.engine.places.copy()

    def work(self):
        return self.record.minor_iterations, 0, self.is_restoring

    def memory(self):
        return {} if self.bfgs is None else self.bfgs.memory()
