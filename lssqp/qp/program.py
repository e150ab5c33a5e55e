"""A linear or quadratic program, from the user's data to a verified result."""

import math

import numpy as np

from .._kernels.active_set import ActiveSet
from .._kernels.basis import Place
from .._kernels.control import Outcome
from .._kernels.crash import crash
from .._kernels.hessian import SparseHessian
from .._kernels.matrix import Matrix
from .._kernels.norms import all_finite
from .._kernels.optimality import Residuals
from .._kernels.pattern import Pattern
from .._kernels.scales import Scales, reciprocal_scale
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
from .curvature import downhill_direction
from .linear import solve_cold, solve_warm
from .solver import QuadraticSolver

ATTEMPTS = 5
MOST_SADDLES = 1000
LIMITS = {
    Outcome.TIME_LIMIT: OUT_OF_TIME,
    Outcome.ITERATION_LIMIT: OUT_OF_MINOR_ITERATIONS,
    Outcome.STOPPED: STOPPED_BY_CALLBACK,
}


class Program:
    """The engine holds x / column_scales and the rows times row_scales, and minimises objective_scale times f."""

    def __init__(self, problem: QuadraticProblem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.certificate: Vector | None = None
        linear = problem.linear
        self.size = problem.cost.size
        self.pattern = Pattern(linear.shape[0], linear.indptr, linear.indices)
        self.lower = np.concatenate([problem.bounds[0], problem.linear_bounds[0]])
        self.upper = np.concatenate([problem.bounds[1], problem.linear_bounds[1]])
        scales, quadratic = Scales(self.pattern, linear.data), problem.quadratic
        if run.options.scaling and quadratic is None:
            scales.for_linear_program()
        elif run.options.scaling and quadratic is not None:
            scales.for_quadratic_program(Pattern(self.size, quadratic.indptr, quadratic.indices), quadratic.data)
        self.row_scales, self.column_scales = scales.rows, scales.columns
        self.values = self.pattern.scaled(linear.data, self.row_scales, self.column_scales)
        self.engine = ActiveSet(Matrix(linear.shape[0], linear.indptr, linear.indices, self.values), run.clock)
        factors = np.concatenate([1.0 / self.column_scales, self.row_scales])
        self.engine.lower[:], self.engine.upper[:] = self.lower * factors, self.upper * factors
        self.load_objective()
        self.load_start()
        self.set_controls()

    def load_objective(self) -> None:
        cost, quadratic = self.problem.cost * self.column_scales, self.problem.quadratic
        sizes = np.abs(cost[cost != 0])
        if quadratic is not None:
            columns = np.repeat(np.arange(self.size, dtype=np.intc), np.diff(quadratic.indptr))
            lower = quadratic.indices >= columns
            rows, columns = quadratic.indices[lower], columns[lower]
            values = quadratic.data[lower] * self.column_scales[rows] * self.column_scales[columns]
            sizes = np.concatenate([sizes, np.abs(values)])
        self.objective_scale = reciprocal_scale(math.exp(np.log(sizes).mean()) if sizes.size else 1.0)
        self.objective_scale *= -1.0 if self.problem.maximize else 1.0
        self.engine.cost[: self.size] = self.objective_scale * cost
        self.hessian = None
        if quadratic is not None:
            self.hessian = SparseHessian(self.size, rows, columns)
            self.hessian.set_values(self.objective_scale * values)
            self.solver = QuadraticSolver(self.engine, self.run.options)

    def load_start(self) -> None:
        engine, earlier = self.engine, self.run.warm_start
        if earlier is not None:
            engine.x[:] = np.concatenate([earlier.x / self.column_scales, earlier.row_values * self.row_scales])
            np.nan_to_num(engine.x, copy=False)
            engine.basis.set_places(earlier.state.places)
            return
        if self.problem.x0 is not None:
            engine.x[: self.size] = self.problem.x0 / self.column_scales
        if self.hessian is not None:
            self.solver.note_cold_start()
            if not self.solver.is_cold:
                crash(engine.bounds)

    def set_controls(self) -> None:
        control, options = self.engine.control, self.run.options
        control.feasibility_tolerance = max(0.01 * options.feasibility_tolerance, 1e-13)
        control.optimality_tolerance = max(0.01 * options.optimality_tolerance, 1e-14)
        control.iteration_limit = options.minor_iterations
        if self.run.is_watched:
            control.monitor, control.next_report = self.report, 0

    def solve(self) -> Result:
        try:
            verdict = self.find_verdict()
        except KeyboardInterrupt:
            verdict = STOPPED_BY_KEYBOARD
        return self.result(*verdict)

    def find_verdict(self) -> Verdict:
        """Solve; while the claim fails its check in the user's units, go on with tighter tolerances."""
        control = self.engine.control
        for attempt in range(ATTEMPTS):
            if self.hessian is not None:
                outcome = self.minimise_locally(self.hessian)
            elif attempt == 0:
                outcome = (solve_cold if self.run.warm_start is None else solve_warm)(self.engine, self.run.options)
            else:
                outcome = self.engine.solve()
            verdict = LIMITS.get(outcome) or self.checked(outcome)
            if verdict is not None:
                return verdict
            if not all_finite(self.engine.x):
                self.start_from_slacks()
            control.optimality_tolerance = max(0.03 * control.optimality_tolerance, 1e-15)
            if outcome != Outcome.OPTIMAL:
                control.feasibility_tolerance *= 3.0
            elif self.measure()[3].violation > self.run.options.feasibility_tolerance:
                control.feasibility_tolerance = max(0.03 * control.feasibility_tolerance, 1e-14)
        return Status.STALLED, "rounding errors keep the residuals above the tolerances; the problem is ill-conditioned"

    def start_from_slacks(self) -> None:
        self.engine.x.fill(0.0)
        self.engine.basis.set_places(np.repeat([Place.HELD, Place.BASIC], [self.size, self.pattern.rows]))

    def minimise_locally(self, hessian: SparseHessian) -> Outcome:
        """From a saddle, move a little along negative curvature; the gradient there leads the loop on."""
        engine = self.engine
        for saddles in range(MOST_SADDLES):
            outcome = self.solver.minimise(hessian, may_guess=saddles == 0)  # a guess may lead back to the saddle
            if outcome != Outcome.OPTIMAL or hessian.is_diagonally_dominant():
                return outcome
            gradient = engine.cost[: self.size] + hessian.product(engine.x)
            costs = np.r_[gradient - self.pattern.transposed_times(self.values, engine.multipliers), engine.multipliers]
            costs[np.abs(costs) <= engine.control.optimality_tolerance] = 0.0
            direction = downhill_direction(self.solver, hessian, costs)
            if direction is None:
                return outcome
            moving = np.abs(direction) > 1e-9
            room = (np.where(direction > 0, engine.upper, engine.lower) - engine.x)[moving] / direction[moving]
            engine.x[:] += min(room.min(), 1.0) * direction
            engine.places[moving & (engine.places > Place.SUPERBASIC)] = Place.HELD
        return Outcome.STALLED

    def checked(self, outcome: Outcome) -> Verdict | None:
        engine, options = self.engine, self.run.options
        if outcome == Outcome.INFEASIBLE:
            proved = proves_infeasibility(self.pattern, self.values, engine.lower, engine.upper, engine.multipliers)
            if not proved:
                return None
            self.certificate = cleaned(engine.multipliers * self.row_scales, engine.multipliers)
            return linear_conflict(self.problem, engine.multipliers)
        _, objective, _, residuals = self.measure()
        if residuals.violation > options.feasibility_tolerance:
            return None
        if outcome != Outcome.OPTIMAL:
            return self.checked_ray(engine.ray()[: self.size]) if outcome == Outcome.UNBOUNDED else None
        gap = residuals.gap / max(1.0, min(abs(objective), abs(objective - self.problem.offset)))
        return OPTIMAL if max(residuals.optimality, gap) <= options.optimality_tolerance else None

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

    def measure(self) -> tuple[Vector, float, Vector, Residuals]:
        """x, the objective, the rows and the residuals in the user's units, for the minimising sense."""
        problem, sign = self.problem, math.copysign(1.0, self.objective_scale)
        x = self.engine.x[: self.size] * self.column_scales
        gradient = problem.cost if problem.quadratic is None else problem.cost + problem.quadratic @ x
        objective = problem.offset + 0.5 * float(x @ (problem.cost + gradient))
        rows = self.pattern.times(problem.linear.data, x)
        residuals = Residuals(
            self.pattern,
            problem.linear.data,
            sign * gradient,
            x,
            rows,
            sign * self.multipliers(),
            self.lower,
            self.upper,
        )
        return x, objective, rows, residuals

    def multipliers(self) -> Vector:
        """A basic slack's multiplier is zero but for rounding."""
        scaled = np.where(self.engine.places[self.size :] == Place.BASIC, 0.0, self.engine.multipliers)
        return scaled * self.row_scales / self.objective_scale + 0.0

    def report(self) -> bool:
        control = self.engine.control
        control.next_report = control.iterations + max(10, 10 ** (len(str(control.iterations)) - 1))
        control.next_report = min(control.next_report, control.iterations + 1000)
        x, objective, _, residuals = self.measure()
        return self.run.report(
            Iteration(
                major_iterations=0,
                minor_iterations=control.iterations,
                x=x,
                objective=objective,
                feasibility_residual=residuals.violation,
                optimality_residual=math.nan,
                step_length=math.nan,
                superbasics=self.engine.basis.superbasic_count,
                objective_evaluations=0,
                elastic=False,
                seconds=self.run.clock.elapsed(),
            )
        )

    def result(self, status: Status, message: str) -> Result:
        x, objective, rows, residuals = self.measure()
        return Result(
            status=status,
            message=message,
            x=x,
            objective=objective,
            row_values=rows,
            multipliers=self.multipliers(),
            reduced_costs=math.copysign(1.0, self.objective_scale) * residuals.reduced_costs,
            feasibility_residual=residuals.violation,
            optimality_residual=residuals.optimality,
            minor_iterations=self.engine.control.iterations,
            seconds=self.run.clock.elapsed(),
            certificate=self.certificate,
            state=State(self.engine.places.copy()),
        )
