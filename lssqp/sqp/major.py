"""The major loop: thesis Algorithm 2.3.1, with the safeguards that it lacks."""

import math

import numpy as np

from .._kernels.control import Outcome
from .._kernels.merit import Merit
from .._kernels.norms import largest
from ..arrays import Indices, Vector
from ..knob import P
from ..model.form import Linearisation, StandardForm
from ..model.nonlinear_scaling import row_drift
from ..result import Iteration, Status
from ..run import OPTIMAL, OUT_OF_TIME, STOPPED_BY_CALLBACK, Run, Stop, Verdict, worst_rows
from .elastic import ElasticMode
from .hessians.choice import hessian_model
from .line_search import LineSearch
from .start import nudged
from .subproblem import Step, Subproblem
from .termination import Termination

UNBOUNDED_SIZE = 1e18
ESCAPES = (1e-2, -0.3)  # the sizes of the nudges tried before giving up
MOST_SADDLES = 20
DBG = P('DBG', 0)


class Sqp:
    def __init__(self, form: StandardForm, run: Run, point: Linearisation, places: Indices | None) -> None:
        self.form, self.run, self.point = form, run, point
        self.subproblem = Subproblem(form, run, point, places)
        self.hessian = hessian_model(form, self.subproblem, run.options)
        self.subproblem.engine.control.convex_only = self.subproblem.convex_only = self.hessian.may_be_nonconvex
        self.merit = Merit(form.nonlinear_rows)
        self.line_search = LineSearch(form, self.merit, point)
        self.elastic = ElasticMode(form, run.options.feasibility_tolerance)
        self.termination = Termination(form, run.options)
        self.multipliers = np.zeros(form.rows)
        self.iterations = self.failures = self.escapes = self.saddles = 0
        self.short_steps = self.tiny_steps = 0
        self.short_step_limit = 5.0
        self.saddle_objective = math.inf
        self.length = math.nan

    def solve(self) -> Verdict:
        while True:
            step = self.find_step()
            self.multipliers = step.multipliers
            is_optimal = self.termination.assess(self.point, step.multipliers)
            if DBG:
                t=self.termination; print(f"{self.iterations:4} ev {self.form.evaluator.objective.calls} f {self.point.objective/self.form.objective_scale:.8e} v {t.scaled.absolute_violation:.1e} {t.user.absolute_violation:.1e} o {t.scaled.optimality:.1e} {t.user.optimality:.1e} a {self.length:.1e} p {largest(step.x):.1e} mu {largest(step.multipliers):.1e} rho {largest(self.merit.penalties):.1e} w {self.elastic.weight:.0e} H {self.operator.norm:.1e} sh {getattr(self.hessian,'shift',0):.1e} pHp {step.curvature:.1e} nS {self.subproblem.engine.basis.superbasic_count} mi {self.subproblem.engine.control.iterations} t {self.run.clock.elapsed():.3f}")
            if (is_optimal or self.termination.error < 1e-4) and self.sharpen_differences():
                continue
            stop = self.run.is_watched and self.run.report(self.progress())
            if is_optimal and not self.leave_saddle(step):
                return self.optimal()
            verdict = STOPPED_BY_CALLBACK if stop else self.limit()
            if verdict is None and not is_optimal:
                verdict = self.take_step(step)
            if verdict is not None:
                return verdict
            self.iterations += 1

    @property
    def gradient_size(self) -> float:
        return self.termination.gradient_size(self.point)

    def find_step(self) -> Step:
        """Solve the subproblem, changing it until it gives a usable step."""
        self.subproblem.load(self.point)
        tolerance, failures = self.termination.subproblem_tolerance(self.point), 0
        while failures < 4:
            self.operator = self.hessian.operator(self.point)
            step = self.subproblem.solve(self.operator, self.elastic.weight, tolerance)
            if DBG > 1: print('   qp', Outcome(step.outcome).name, self.subproblem.engine.control.iterations, getattr(self.hessian,'shift',0), '%.3f' % self.run.clock.elapsed())
            if self.hessian.revise(self.point, step):
                continue
            if self.elastic.is_needed(self.point, step, self.gradient_size):
                self.elastic.stiffen(self.gradient_size)
                self.merit.reset()
                self.subproblem.restart(self.point)
            elif not step.is_solved:
                failures += 1
                self.subproblem.restart(self.point, loosen=step.outcome == Outcome.INFEASIBLE)
                self.hessian.reset(self.gradient_size if failures > 1 else None)
            elif self.elastic.promise(self.point, step) < 0.01 and self.elastic.can_stiffen(self.gradient_size):
                self.elastic.stiffen(self.gradient_size)
            else:
                return step
        raise Stop((Status.STALLED, "the QP subproblem is too ill-conditioned to solve"))

    def take_step(self, step: Step) -> Verdict | None:
        point, form = self.point, self.form
        if not self.termination.is_feasible and self.elastic.promise(point, step) < 1e-8:
            return None if self.escape() else self.infeasible()
        if self.termination.since_progress <= P('TRUST', 10):
            self.merit.forget_multipliers()
        self.merit.set_line(point, step, form.row_lower, form.row_upper, self.elastic.weight, self.gradient_size)
        new, self.length = self.line_search.search(point, step, self.correction, self.elastic.weight > 0)
        if new is None:
            return self.recover(step)
        self.merit.advance(self.length)
        multipliers = step.multipliers if self.elastic.weight else self.subproblem.moderated(step.multipliers)
        self.hessian.update(point, new, multipliers, self.length)
        self.point = new
        self.watch_step_lengths()
        self.follow_row_drift()
        return None

    def correction(self, step: Step, error: Vector) -> Vector | None:
        return self.subproblem.correction(self.operator, step, error)

    def watch_step_lengths(self) -> None:
        """Short steps come from penalties left by an earlier phase, or from nearly dependent rows.

        The first are forgotten, at ever longer intervals. A run of tiny steps turns elastic mode on.
        """
        violation = self.termination.scaled.violation
        self.failures *= self.length <= 1e-3
        self.short_steps += self.length < 0.5
        self.tiny_steps = self.tiny_steps + 1 if self.length < P('SL', 1e-2) else 0
        if self.short_steps > self.short_step_limit:
            self.short_steps, self.short_step_limit = 0, 1.3 * self.short_step_limit
            self.merit.reset()
            if violation < 1e-3:
                self.elastic.weight = 0.0
        if self.tiny_steps >= 3 and not (self.elastic.weight or self.termination.is_feasible):
            self.tiny_steps = 0
            self.elastic.stiffen(self.gradient_size)
            self.merit.reset()
            self.hessian.reset()

    def follow_row_drift(self) -> None:
        form = self.form
        if self.elastic.weight or not form.nonlinear_rows or not self.run.options.scaling:
            return
        factors = row_drift(form, self.point)
        if factors is not None:
            self.point = form.rescale(self.point, form.column_scales, form.row_scales * factors, form.objective_scale)
            self.multipliers = self.multipliers / factors
            self.merit.rescale(factors)
            self.hessian.rescale(factors)
            self.line_search.allow_for(self.point)

    def recover(self, step: Step) -> Verdict | None:
        """No step was acceptable. Try the remedies in turn."""
        if DBG: print('ls fail', self.merit.slope)
        if self.sharpen_differences():
            return None
        if self.termination.keeps_promise and (self.failures or self.termination.error < 1e-3):
            return None if self.leave_saddle(step) else self.optimal()
        self.failures += 1
        self.merit.reset()
        if self.failures == 1:
            self.hessian.reset()
        elif not self.termination.is_feasible and self.elastic.can_stiffen(self.gradient_size):
            self.elastic.stiffen(self.gradient_size)
            self.hessian.reset(self.elastic.weight)
        elif self.failures == 2:
            self.subproblem.feasibility_tolerance = max(0.01 * self.subproblem.feasibility_tolerance, 1e-13)
            self.hessian.reset(self.gradient_size)
        elif not self.escape():
            if not self.termination.is_feasible and self.elastic.promise(self.point, step) < 1e-5:
                return self.infeasible()
            advice = "the functions may be noisy or not smooth, or a derivative wrong (try check_derivatives=True)"
            return Status.STALLED, f"no step improves the point; {advice}"
        return None

    def sharpen_differences(self) -> bool:
        """Switch to central differences, once. No verdict rests on forward ones."""
        evaluator = self.form.evaluator
        if not evaluator.differenced or evaluator.second_order:
            return False
        evaluator.second_order = True
        self.point = self.form.linearise(self.point) or self.point
        return True

    def escape(self) -> bool:
        """Start afresh from a nearby point: this one may be a saddle, or a maximum, of the violation."""
        if self.escapes == len(ESCAPES):
            return False
        self.escapes += 1
        form = self.form
        new = form.linearise(form.evaluate(nudged(form, self.run, self.point.x, ESCAPES[self.escapes - 1])))
        if new is None:
            return self.escape()
        self.point, self.elastic.weight, self.failures = new, 0.0, 0
        self.hessian.update(new, new, np.zeros(form.rows), 1.0) if self.hessian.may_be_nonconvex else self.hessian.reset(1.0)
        self.merit.reset()
        self.line_search.allow_for(new)
        return True

    def leave_saddle(self, step: Step) -> bool:
        """Move along negative curvature, if there is some and the Lagrangian bears it out.

        Where multipliers are not unique a minimiser can show such curvature too. The iterates then come
        back no lower, and the point is accepted.
        """
        point, form = self.point, self.form
        if self.saddles == MOST_SADDLES or point.objective > self.saddle_objective - 1e-6 * self.gradient_size:
            return False
        found = self.hessian.escape_direction(point, step)
        if found is None:
            return False
        direction, curvature = found
        self.saddles, self.saddle_objective = self.saddles + 1, point.objective
        for length in (0.3, 0.03, 0.003):
            length = min(length, self.subproblem.room_along(direction))
            trial = form.evaluate(form.clipped(point.x + length * direction))
            change = trial.objective - point.objective - step.multipliers @ (trial.rows - point.rows)
            if change < 0.1 * length**2 * curvature and (new := form.linearise(trial)) is not None:
                self.point, self.length = new, length
                self.merit.reset()
                return True
        return False

    def limit(self) -> Verdict | None:
        if self.termination.is_feasible and max(-self.point.objective * self.termination.floor, largest(self.point.x)) > UNBOUNDED_SIZE:
            return Status.UNBOUNDED, "the objective keeps improving as the feasible iterates grow without bound"
        if self.iterations >= self.run.options.major_iterations:
            return Status.ITERATION_LIMIT, "the limit on major iterations was reached"
        return OUT_OF_TIME if self.run.clock.expired() else None

    def optimal(self) -> Verdict:
        form = self.form
        noise = form.evaluator.gradient_noise * form.objective_scale / self.gradient_size
        if noise > 10 * self.run.options.optimality_tolerance:
            return Status.STALLED, (
                "the point looks optimal, but rounding in the objective's differences hides its gradient; "
                "give the gradient, or remove a large constant from the objective"
            )
        return OPTIMAL

    def infeasible(self) -> Verdict:
        return Status.INFEASIBLE, "locally infeasible: the violation is at a local minimum, though other starts may do better"

    def progress(self) -> Iteration:
        form, engine = self.form, self.subproblem.engine
        return Iteration(
            major_iterations=self.iterations,
            minor_iterations=engine.control.iterations,
            x=self.point.x * form.column_scales,
            objective=self.point.objective / (form.sign * form.objective_scale),
            feasibility_residual=self.termination.user.violation,
            optimality_residual=self.termination.user.optimality,
            step_length=self.length,
            superbasics=engine.basis.superbasic_count,
            objective_evaluations=form.evaluator.objective.calls,
            elastic=self.elastic.weight > 0,
            seconds=self.run.clock.elapsed(),
        )
