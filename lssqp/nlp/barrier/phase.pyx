"""The barrier phase: primal-dual interior steps, each one factorisation, until a working set is plain to see.

It never gives the verdict `optimal`. It hands its point, multipliers and working set to SQP, which does.
"""

cimport cython
from libc.math cimport INFINITY

from ..._kernels.core.elementwise cimport copied, multiple, part
from ..._kernels.core.norms cimport inner
from ..._kernels.kkt.primal_dual cimport PrimalDual
from ...model.form cimport Linearisation, StandardForm
from ..loop cimport MajorLoop
from .crossover cimport cross_over, is_still_closing, round_off, working_set
from .entry cimport enter
from .filter_search cimport FilterSearch
from .iterate cimport Iterate
from .parameter cimport Parameter
from .restoration cimport Restoration

import numpy as np

from ..._kernels.core.scales import power_of_two
from ...result import Status
from ..sqp.subproblem import Subproblem
from ..tuning import CLEAR_CONFLICT, NEAR_TARGET, NEW_LOW
from ..verdict import INFEASIBLE
from . import tuning

CROSSED_OVER = Status.STALLED, "the barrier phase has found the working set"
CONVERGED = Status.STALLED, "the barrier phase has converged"
STUCK = Status.STALLED, "the barrier phase can go no further"

cdef double DOMINANT = 1e10  # Multipliers this many times the gradient are those of the violation alone.


@cython.final
cdef class Barrier(MajorLoop):
    cdef Iterate iterate
    cdef Parameter parameter
    cdef FilterSearch filter
    cdef object first_multipliers  # if the start is near a solution
    cdef double crossover_error  # at which the crossover is next tried
    cdef double least_error      # so far
    cdef int idle_steps          # since the error was at that low
    cdef int resting_steps       # in a row
    cdef double last_objective
    cdef int restorations        # so far
    cdef double brake            # the least shift, while the line search has been cutting the steps
    cdef bint was_on_target      # whether any iterate was
    cdef bint was_cut            # whether the line search shortened the last step
    cdef int jammed_steps        # in a row

    def __init__(self, StandardForm form, run, record, Linearisation point, places, make_hessian):
        """An interior method has no use for `places`."""
        MajorLoop.__init__(self, form, run, record, with_narrowed_rows(form, point) if run.options.scaling else point)
        self.iterate = Iterate(form, self.clock, self.point, make_hessian, run.options.feasibility_tolerance)
        self.crossover_error, self.least_error = tuning.FIRST_CROSSOVER, INFINITY

    def recall(self, memory, multipliers, were_optimal):
        self.first_multipliers = multipliers if were_optimal else None

    def solve(self):
        cdef bint is_in_conflict = self.run.starts_in_conflict and self.record.major_iterations == 0
        if not enter(self.iterate, np.zeros(self.form.rows) if is_in_conflict else self.first_multipliers):
            return STUCK
        self.parameter = Parameter(self.iterate, self.first_multipliers is not None)
        self.filter = FilterSearch(self.iterate)
        if is_in_conflict and self.can_restore():  # The objective would only lead away from the least violation.
            self.restorations = 1
            verdict = self.restore("the coarser meshes were infeasible")
            if verdict is not None:
                return verdict
        while True:
            is_on_target = self.assess(copied(self.iterate.newton.multipliers))
            verdict = self.count_iteration(self.report())
            if verdict is None:
                self.iterate.set_hessian(1.0)
                verdict = self.conclude(is_on_target) or self.take_step()
            if verdict is not None:
                return verdict

    cdef bint assess(self, multipliers):
        self.point, self.multipliers = self.iterate.point, multipliers
        return self.judge.assess(self.point, multipliers)

    cdef tuple conclude(self, bint is_on_target):
        """Try the crossover when the error is small enough, and say whether the phase is over."""
        cdef double error = self.iterate.error(0.0)
        self.idle_steps = 0 if error < NEW_LOW * self.least_error else self.idle_steps + 1
        self.least_error = error if self.idle_steps == 0 else self.least_error
        self.resting_steps = self.resting_steps + 1 if self.is_at_rest() else 0
        cdef int fruitless = min(self.idle_steps, self.resting_steps, self.judge.since_progress)
        cdef bint is_last = error < tuning.CONVERGED or fruitless > tuning.RESTING_STEPS or (
            self.judge.is_acceptable and self.idle_steps > tuning.SETTLING_STEPS)
        if is_last or is_on_target or error < self.crossover_error:
            is_repeated, self.was_on_target = is_on_target and self.was_on_target, is_on_target or self.was_on_target
            if self.try_crossover(error, is_last, is_last or (is_on_target and not is_repeated)):
                return CROSSED_OVER
            if (is_last or is_on_target) and self.try_rounding(is_last, is_last or is_repeated):
                return CROSSED_OVER
        return CONVERGED if is_last else STUCK if self.idle_steps > tuning.PATIENCE else None

    cdef bint try_crossover(self, double error, bint is_last, bint is_unlimited):
        """The doubtful bounds thin out no faster than the error falls, so a try that met many puts off the next."""
        cdef int changes = 0, most = tuning.MOST_CHANGES
        found = cross_over(self.iterate, self.iterate.newton.side_count if is_unlimited else most, &changes)
        self.crossover_error = min(self.crossover_error, tuning.NEXT_CROSSOVER * error * most / max(changes, most))
        return self.move_to(found, is_last)

    cdef bint try_rounding(self, bint is_last, bint has_waited):
        """What is left when the crossover fails at a point that is good enough."""
        if not has_waited and is_still_closing(self.iterate.newton):
            return False
        if self.move_to(round_off(self.iterate, tuning.ROUNDED_GAP), is_last):
            return True
        # On a very fine mesh even those moves can spoil the rows. The variables then stay where they are.
        if has_waited and self.move_to(round_off(self.iterate, 0.0), is_last):
            return True
        # Where nothing affects the optimum, all multipliers are traces of μ, which cancel only if all are kept.
        return has_waited and self.move_to((self.point.x, self.multipliers), is_last)

    cdef bint is_at_rest(self):
        """Whether all has settled but the multipliers. Where those are unbounded, their error never does."""
        cdef PrimalDual newton = self.iterate.newton
        before, self.last_objective = self.last_objective, self.point.objective
        cdef double negligible = tuning.RESTING_CHANGE * max(1.0, abs(before))
        return newton.errors.rows < tuning.NEARLY_ON_ROWS and max(
            abs(self.last_objective - before), newton.errors.mean_product * newton.side_count) < negligible

    cdef bint move_to(self, tuple found, bint is_last):
        """Take x and its multipliers if they are near the target. On the last try, acceptable ones will do."""
        point = None if found is None else self.form.linearise(self.form.evaluate(found[0]))
        if point is None:
            return False
        residuals = self.form.residuals(self.record.yardstick, point, found[1])
        if not (self.judge.is_confirmed(residuals) and (is_last or residuals.shortfall <= NEAR_TARGET)):
            return False
        self.point, self.multipliers, self.length = point, found[1], 1.0
        return True

    cdef tuple take_step(self):
        cdef Iterate iterate = self.iterate
        cdef PrimalDual newton = iterate.newton
        cdef Linearisation new = self.search() if self.find_direction() else None
        self.length, self.was_cut = self.filter.length, self.filter.length < newton.primal_length
        if new is not None:
            self.adjust_brake()
            newton.centre_duals(newton.barrier, tuning.DUAL_SPREAD)
            if iterate.bfgs is not None:
                iterate.bfgs.update(iterate.point, new, copied(newton.multipliers), self.length / newton.primal_length)
            iterate.load(new)
        cdef bint is_jammed = self.length < max(tuning.JAMMED_LENGTH, tuning.JAMMED_CUT * newton.primal_length)
        self.jammed_steps = self.jammed_steps + 1 if is_jammed else 0
        if self.jammed_steps > tuning.HOPELESS_RUN:
            return STUCK
        if new is None or (self.jammed_steps > tuning.JAMMED_RUN and newton.errors.rows > tuning.OFF_ROWS):
            self.jammed_steps = 0
            return self.restore("the barrier phase has no step") if self.can_restore() else STUCK
        return None

    cdef bint can_restore(self):
        return self.form.nonlinear_rows > 0 and self.iterate.newton.errors.rows > tuning.NEARLY_ON_ROWS

    cdef adjust_brake(self):
        """A step that the search cut far back trusted the model too far. A shift shortens it where it is flattest.

        Along the step p the curvature is about |slope| / ‖p‖², and the brake would scale p to the length that passed.
        """
        cdef PrimalDual newton = self.iterate.newton
        cdef double cut = self.length / newton.primal_length, wanted
        if cut < tuning.BRAKED_CUT:
            moves = part(newton.steps, 0, newton.total)
            wanted = tuning.BRAKE_SHARE * abs(self.filter.slope) / (cut * inner(moves, moves) + 1e-300)
            self.brake = max(min(wanted, tuning.BRAKE_RISE * max(newton.shift, tuning.LEAST_BRAKE)), newton.shift)
        elif not self.was_cut:
            self.brake = self.brake / tuning.BRAKE_FALL if self.brake > tuning.LEAST_BRAKE else 0.0

    cdef bint find_direction(self):
        if not self.iterate.factor(self.brake):
            return False
        # A correction makes the steps longer, which only pays where the equations need no shift and have proved right.
        if self.parameter.aim(self.iterate.newton.shift == 0.0 and not self.was_cut):
            self.filter.pairs.clear()
        if self.iterate.steady_factor():
            if not self.iterate.factor(self.iterate.newton.shift):
                return False
            self.iterate.newton.aim(self.parameter.value)
        return True

    cdef Linearisation search(self):
        new = self.filter.search()
        if new is None and self.parameter.is_free:
            self.parameter.retreat()
            self.filter.pairs.clear()
            return self.filter.search()
        return new

    cdef tuple restore(self, str reason):
        """Lower the violation alone, and return a verdict if that fails."""
        cdef double first_violation = self.iterate.violation()
        cdef Restoration restoration = Restoration(self.iterate)
        self.run.note(f"{reason}: lowering the violation alone")
        cdef double wanted = first_violation * tuning.RESTORED ** (1 + tuning.RESTORED_GROWTH * self.restorations)
        self.restorations += 1
        cdef double least_gain = tuning.CONFIRMING_GAIN if self.run.starts_in_conflict else tuning.LEVEL_GAIN
        violations = []
        for _ in range(tuning.RESTORING_STEPS):
            if not restoration.take_step():
                break
            self.length = restoration.length
            self.assess(multiple(DOMINANT * self.gradient_size(), self.iterate.newton.multipliers))
            verdict = self.count_iteration(self.report())
            if verdict is not None:
                return verdict
            if self.iterate.violation() <= max(wanted, min(tuning.RESTORED * first_violation, tuning.OFF_ROWS)):
                self.parameter.value = max(self.parameter.value, tuning.RESTORED_BARRIER)
                self.parameter.history, self.filter.pairs = [], []
                self.filter.most_violation = min(self.filter.most_violation, tuning.RESTORED_CAP * first_violation)
                restoration.leave(self.parameter.value)
                return None
            violations.append(restoration.penalty)
            # Many of a trajectory's variables have no effect on the violation, so no test can call it stationary.
            if self.run.is_guided and (restoration.is_at_minimum() or has_levelled(violations, least_gain)):
                if self.judge.residuals.conflict > CLEAR_CONFLICT:
                    return INFEASIBLE
            if restoration.is_at_minimum():
                break
        return INFEASIBLE if self.judge.infeasible() is INFEASIBLE else STUCK

    def working_set(self):
        """Without a basis."""
        return working_set(self.iterate.newton)

    def rules_out_saddle(self):
        return self.iterate.newton.shift <= tuning.HARMLESS_SHIFT

    def places(self):
        return Subproblem(self.form, self.run, self.point, self.working_set()).partition()

    def work(self):
        return self.record.minor_iterations, 0, self.iterate.is_restoring

    def memory(self):
        return {} if self.iterate.bfgs is None else self.iterate.bfgs.memory()


cdef bint has_levelled(list violations, double least_gain):
    recent = violations[-tuning.LEVEL_STEPS:]
    return len(recent) == tuning.LEVEL_STEPS and min(recent) > (1.0 - least_gain) * max(recent)


cdef Linearisation with_narrowed_rows(StandardForm form, Linearisation point):
    """Scale down each nonlinear row that is far inside its bounds, whose curvature would else swamp the violation."""
    room = np.minimum(point.rows - form.row_lower, form.row_upper - point.rows)
    sizes = np.maximum(1.0, np.where(room < INFINITY, room, 0.0))
    sizes[form.nonlinear_rows:] = 1.0
    return form.rescale(point, form.column_scales, form.row_scales / power_of_two(sizes), form.objective_scale)
