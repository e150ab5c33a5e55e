"""The iteration log and the summary that `verbose` prints."""

import math

from .result import Iteration, Result

HEADING = (
    f"{'major':>6} {'minor':>8} {'evals':>6} {'objective':>16} {'feasibility':>11} {'optimality':>10}"
    f" {'step':>8} {'free':>6} {'seconds':>8}"
)
LINES_A_HEADING = 30


class Log:
    def __init__(self) -> None:
        self.lines = 0

    def announce(self, title: str) -> None:
        print(f"\n{title}" if self.lines else title)
        self.lines = 0

    def note(self, text: str) -> None:
        print(f"{'':6} {text}", flush=True)

    def __call__(self, iteration: Iteration) -> None:
        if self.lines % LINES_A_HEADING == 0:
            print(f"\n{HEADING}")
        self.lines += 1
        print(
            f"{iteration.major_iterations:6d} {iteration.minor_iterations:8d} {iteration.objective_evaluations:6d}"
            f" {iteration.objective:16.8e} {short(iteration.feasibility_residual):>11}"
            f" {short(iteration.optimality_residual):>10} {short(iteration.step_length):>8}"
            f" {iteration.superbasics:6d} {iteration.seconds:8.2f}{'  elastic' if iteration.elastic else ''}",
            flush=True,
        )


def short(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.1e}"


def summary(result: Result) -> str:
    counts = {
        "objective": result.objective_evaluations,
        "gradient": result.gradient_evaluations,
        "constraints": result.constraint_evaluations,
        "Jacobian": result.jacobian_evaluations,
        "Hessian": result.hessian_evaluations,
    }
    feasibility, optimality = result.feasibility_residual, result.optimality_residual
    lines = {
        "status": f"{result.status}: {result.message}",
        "objective": f"{result.objective:.12g}",
        "residuals": f"feasibility {short(feasibility)}, optimality {short(optimality)}",
        "iterations": f"{result.major_iterations} major, {result.minor_iterations} minor",
        "evaluations": ", ".join(f"{count} {name}" for name, count in counts.items() if count),
        "seconds": f"{result.seconds:.3f}",
    }
    return "\n".join(f"{name:<12}{text}" for name, text in lines.items() if text)
