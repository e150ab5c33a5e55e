"""A linear or quadratic program, from the user's data to a verified result."""

import math
from collections.abc import Callable

import numpy as np

from .._kernels.basis.manager import Place
from .._kernels.core.clock import OutOfTime
from .._kernels.core.control import Outcome
from .._kernels.core.norms import all_finite
from ..arrays import Vector
from ..problem import QuadraticProblem
from ..result import Iteration, Result, State, Status
from ..run import (
    OPTIMAL,
    OUT_OF_MINOR_ITERATIONS,
    OUT_OF_TIME,
    STOPPED_BY_CALLBACK,
    STOPPED_BY_KEYBOARD,
    Run,
    Verdict,
)
from .certificates import cleaned, falls_forever, linear_conflict, proves_infeasibility, stays_feasible
from .far_bounds import FarBounds
from .linear import solve_cold, solve_warm
from .quadratic import minimise_cold, minimise_locally
from .scaled_program import ScaledProgram

ATTEMPTS = 5
NOISE = 1e-13  # what a few solves leave in x or in the multipliers, relative to their largest, or to 1
LIMITS = {
    Outcome.TIME_LIMIT: OUT_OF_TIME,
    Outcome.ITERATION_LIMIT: OUT_OF_MINOR_ITERATIONS,
    Outcome.STOPPED: STOPPED_BY_CALLBACK,
}


class Program(ScaledProgram):
    def __init__(self, problem: QuadraticProblem, run: Run) -> None:
        super().__init__(problem, run)
        self.run = run
        self.certificate: Vector | None = None
        control = self.engine.control
        control.iteration_limit = run.options.minor_iterations
        self.reset_tolerances()
        if self.run.is_watched:
            control.monitor, control.next_report = self.report, 0

    def reset_tolerances(self) -> None:
        control, options = self.engine.control, self.run.options
        control.feasibility_tolerance = max(0.01 * options.feasibility_tolerance, 1e-13)
        control.optimality_tolerance = max(0.01 * options.optimality_tolerance, 1e-14)

    def solve(self) -> Result:
        far = FarBounds(self.engine)
        try:
            verdict = self.find_verdict(self.solve_first)
            while far.are_left_out and self.depends_on(far, verdict[0]):
                far.restore_nearest()
                self.reset_tolerances()
                self.certificate = None
                verdict = self.find_verdict(self.solve_again)
        except OutOfTime:
            verdict = OUT_OF_TIME
        except KeyboardInterrupt:
            verdict = STOPPED_BY_KEYBOARD
        far.restore_all()
        if verdict is not OPTIMAL:
            self.residuals = self.measure()
        return self.result(*verdict)

    def depends_on(self, far: FarBounds, status: Status) -> bool:
        """Whether the bounds that are left out could change this verdict."""
        if status == Status.UNBOUNDED:
            ray = self.engine.ray()[: self.size]
            return far.are_passed() or not stays_feasible(self.pattern, self.values, far.lower, far.upper, ray)
        return status == Status.STALLED or (status == Status.OPTIMAL and far.are_passed())

    def find_verdict(self, begin: Callable[[], Outcome]) -> Verdict:
        """Solve; while the claim fails its check in the user's units, go on with tighter tolerances."""
        control = self.engine.control
        for attempt in range(ATTEMPTS):
            outcome = self.solve_again() if attempt else begin()
            verdict = LIMITS.get(outcome) or self.checked(outcome)
            if verdict is not None:
                return verdict
            if not all_finite(self.engine.x):
                self.start_from_slacks()
            elif self.hessian is not None:
                self.drop_noise()
                if outcome == Outcome.OPTIMAL and self.checked(outcome) is OPTIMAL:
                    return OPTIMAL
            control.optimality_tolerance = max(0.03 * control.optimality_tolerance, 1e-15)
            if outcome != Outcome.OPTIMAL:
                control.feasibility_tolerance *= 3.0
            elif not self.residuals.is_feasible:
                control.feasibility_tolerance = max(0.03 * control.feasibility_tolerance, 1e-14)
        return Status.STALLED, "rounding errors keep the residuals above the tolerances; the problem is ill-conditioned"

    def solve_first(self) -> Outcome:
        is_cold = self.run.warm_start is None
        if self.hessian is None:
            return (solve_cold if is_cold else solve_warm)(self.engine, self.run)
        return minimise_cold(self.solver, self.hessian, self.run) if is_cold else self.solve_again()

    def solve_again(self) -> Outcome:
        return self.engine.solve() if self.hessian is None else minimise_locally(self.solver, self.hessian)

    def drop_noise(self) -> None:
        """A Newton step to zero leaves rounding error, whose gradient is large beside the terms of its equation."""
        for values in self.engine.x, self.engine.multipliers:
            values[np.abs(values) <= NOISE * np.abs(values).max(initial=1.0)] = 0.0

    def start_from_slacks(self) -> None:
        self.engine.x.fill(0.0)
        self.engine.basis.set_places(np.repeat([Place.HELD, Place.BASIC], [self.size, self.pattern.rows]))

    def checked(self, outcome: Outcome) -> Verdict | None:
        engine, options = self.engine, self.run.options
        if outcome == Outcome.INFEASIBLE:
            proved = proves_infeasibility(self.pattern, self.values, engine.lower, engine.upper, engine.multipliers)
            if not proved:
                return None
            self.certificate = cleaned(engine.multipliers * self.row_scales, engine.multipliers)
            return linear_conflict(self.problem, engine.multipliers)
        self.residuals = residuals = self.measure()
        if not self.residuals.is_feasible:
            return None
        if outcome != Outcome.OPTIMAL:
            return self.checked_ray(engine.ray()[: self.size]) if outcome == Outcome.UNBOUNDED else None
        gap = (
            residuals.gap
            / abs(self.objective_scale)
            / max(1.0, min(abs(self.objective), abs(self.objective - self.problem.offset)))
        )
        return OPTIMAL if max(residuals.optimality_residual, gap) <= options.optimality_tolerance else None

    def checked_ray(self, ray: Vector) -> Verdict | None:
        engine = self.engine
        stays = stays_feasible(self.pattern, self.values, engine.lower, engine.upper, ray)
        if not stays or not falls_forever(engine.cost[: self.size], self.hessian, engine.x, ray):
            return None
        self.certificate = cleaned(ray * self.column_scales, ray)
        column = int(np.argmax(np.abs(ray)))
        name = self.problem.variable_names[column] if self.problem.variable_names else f"variable {column}"
        motion = "rises" if ray[column] > 0 else "falls"
        return Status.UNBOUNDED, f"the objective improves without end along a feasible ray on which {name} {motion}"

    def report(self) -> bool:
        control = self.engine.control
        control.next_report = control.iterations + max(10, 10 ** (len(str(control.iterations)) - 1))
        control.next_report = min(control.next_report, control.iterations + 1000)
        residuals = self.measure()
        return self.run.report(
            Iteration(
                major_iterations=0,
                minor_iterations=control.iterations,
                x=self.x,
                objective=self.objective,
                feasibility_residual=residuals.feasibility_residual,
                optimality_residual=math.nan,
                step_length=math.nan,
                superbasics=self.engine.basis.superbasic_count,
                objective_evaluations=0,
                elastic=False,
                seconds=self.run.clock.elapsed(),
            )
        )

    def result(self, status: Status, message: str) -> Result:
        return Result(
            status=status,
            message=message,
            x=self.x,
            objective=self.objective,
            row_values=self.row_values,
            multipliers=self.multipliers,
            reduced_costs=self.reduced_costs,
            feasibility_residual=self.residuals.feasibility_residual,
            optimality_residual=self.residuals.optimality_residual,
            minor_iterations=self.engine.control.iterations,
            seconds=self.run.clock.elapsed(),
            certificate=self.certificate,
            state=State(self.engine.places.copy()),
        )
