"""What a solve returns, and what it tells a callback on the way."""

from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import Any

from .arrays import Indices, Vector


class Status(StrEnum):
    """How a solve ended. Each member equals its name in lower case, so `result.status == "optimal"` works.

    `optimal`: both residuals are within their tolerances. `infeasible`, `unbounded`: proved for an LP or a QP, and a
    local verdict otherwise. `iteration_limit`, `time_limit`, `interrupted`: a warm start from the result goes on.
    `stalled`: no step improves the point. `evaluation_error`: a function is not finite at the start.
    """

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    STALLED = "stalled"
    EVALUATION_ERROR = "evaluation_error"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True, eq=False)
class State:
    """What a warm start needs besides x and the multipliers. Its contents are private.

    `places` is the partition, over the variables and then the rows. `memory` holds the scale factors
    and the Hessian model of an SQP run, as named arrays. `trace` serves the next solve of the same problem
    object, so it is neither stored nor pickled.
    """

    places: Indices
    memory: dict[str, Vector] = field(default_factory=dict)
    trace: Any = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The last point of a solve, or its best one if it did not finish.

    `status` says which, and `message` why. `x` and `objective` are the point and its value. `row_values` and
    `multipliers` have an entry for each row, the nonlinear ones first, and `reduced_costs` one for each variable.
    The two residuals are the relative errors in the optimality conditions. `state` serves warm starts, and is private.

    A multiplier is the derivative of the optimal objective by that row's bound, so
    ∇f = Jᵀ multipliers + reduced_costs, when maximising too.

    `certificate` is the checked evidence of an LP or QP. If infeasible it is weights w on the rows such
    that wᵀ(A x - s) < 0 for every x and s within their bounds. If unbounded it is a ray in x.
    """

    status: Status
    message: str
    x: Vector
    objective: float
    row_values: Vector
    multipliers: Vector
    reduced_costs: Vector
    feasibility_residual: float
    optimality_residual: float
    major_iterations: int = 0
    minor_iterations: int = 0
    objective_evaluations: int = 0
    gradient_evaluations: int = 0
    constraint_evaluations: int = 0
    jacobian_evaluations: int = 0
    hessian_evaluations: int = 0
    seconds: float
    certificate: Vector | None = None
    state: State = field(repr=False)

    @property
    def success(self) -> bool:
        """Whether the status is `optimal`."""
        return self.status is Status.OPTIMAL


def summed_counts(*results: Result) -> dict[str, Any]:
    """The iterations and evaluations of several solves together, by the names of their fields."""
    names = [part.name for part in fields(Result) if part.name.endswith(("_iterations", "_evaluations"))]
    return {name: sum(getattr(result, name) for result in results) for name in names}


@dataclass(frozen=True, kw_only=True, eq=False)
class Iteration:
    """The progress of a solve, in the user's units: one line of the log. What an LP or QP does not have is NaN.

    The counts and `seconds` are totals so far. `step_length` is the share of its step that led to `x`, `superbasics`
    counts the degrees of freedom there, and `elastic` says that the nonlinear rows may be violated at a price.
    """

    major_iterations: int
    minor_iterations: int
    x: Vector
    objective: float
    feasibility_residual: float
    optimality_residual: float
    step_length: float
    superbasics: int
    objective_evaluations: int
    elastic: bool
    seconds: float
