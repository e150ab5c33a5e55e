"""The changes that SPECS keywords make to a problem."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np

from ...arrays import Vector
from ...errors import InputError
from ...problem import LinearPart, Problem, QuadraticProblem
from ..mps.choices import KEYWORDS, Choices

OWN_KEYWORDS = {
    "goal": "Minimize, Maximize or Feasible point",
    "infinite_bound": "Infinite bound",
    "smallest_entry": "Aij tolerance",
}


@dataclass(frozen=True, kw_only=True)
class Changes:
    """Applying these twice is the same as applying them once, so both `read` and `solve` may do it."""

    goal: Literal["minimize", "maximize", "feasible point"] | None = None
    infinite_bound: float = np.inf  # A bound of this size or more is none.
    smallest_entry: float = 0.0  # A smaller entry of a linear row is dropped.
    choices: Choices = field(default_factory=Choices)

    def by_keyword(self) -> dict[str, str]:
        """Return the values that are set, as text, under the names of their keywords."""
        own = {name: value for name in OWN_KEYWORDS if (value := getattr(self, name)) != getattr(Changes, name)}
        keywords, values = OWN_KEYWORDS | KEYWORDS, own | asdict(self.choices)
        return {keywords[name]: str(value) for name, value in values.items() if value is not None}

    def applied_to(self, problem: Any) -> Any:
        """Return the problem, or a changed copy of it. Raise InputError for a change that cannot be made."""
        if self == Changes():
            return problem
        self.choices.require_made_in(problem)
        if not isinstance(problem, LinearPart):
            return self.unchanged_trajectory(problem)
        problem = problem._checked()
        kind = Problem if isinstance(problem, Problem) else QuadraticProblem
        changed = self.new_goal(problem) | self.new_bounds(problem) | self.new_entries(problem)
        if not changed:
            return problem
        result = kind(**problem._arguments(kind) | changed)
        if hasattr(problem, "_mps_choices"):  # `solve` checks the copy's choices again.
            vars(result)["_mps_choices"] = vars(problem)["_mps_choices"]
        return result

    def unchanged_trajectory(self, problem: Any) -> Any:
        maximizes = getattr(getattr(problem, "_definition", None), "maximize", False)
        if self.goal not in (None, "maximize" if maximizes else "minimize"):
            raise InputError(f"a trajectory states its own objective, so {self.goal!r} cannot be applied to it")
        if self.infinite_bound < np.inf or self.smallest_entry > 0:
            raise InputError("the keywords 'Infinite bound' and 'Aij tolerance' cannot be applied to a trajectory")
        return problem

    def new_goal(self, problem: Any) -> dict[str, Any]:
        if self.goal == "feasible point":
            return without_objective(problem)
        is_turned = self.goal is not None and problem.maximize != (self.goal == "maximize")
        return {"maximize": not problem.maximize} if is_turned else {}

    def new_bounds(self, problem: Any) -> dict[str, Any]:
        changed = {}
        for name in ("bounds", "linear_bounds", "constraint_bounds"):
            lower, upper = getattr(problem, name, np.zeros((2, 0)))
            wider = (
                np.where(lower <= -self.infinite_bound, -np.inf, lower),
                np.where(upper >= self.infinite_bound, np.inf, upper),
            )
            if not np.array_equal(wider, (lower, upper)):
                changed[name] = wider
        return changed

    def new_entries(self, problem: Any) -> dict[str, Any]:
        is_small = np.abs(problem.linear.data) < self.smallest_entry
        if not is_small.any():
            return {}
        linear = problem.linear.copy()
        linear.data[is_small] = 0.0
        return {"linear": linear}


def without_objective(problem: Problem | QuadraticProblem) -> dict[str, Any]:
    """Return the arguments that make the objective zero. The rows keep their second derivatives."""
    if isinstance(problem, QuadraticProblem):
        return {"cost": np.zeros_like(problem.cost), "quadratic": None, "offset": 0.0}

    def of_rows(function: Any) -> Any:
        def weighted(x: Vector, weights: Vector, _: float, *rest: Vector) -> Any:
            return function(x, weights, 0.0, *rest)

        return None if function is None else weighted

    return {
        "objective": lambda x, *_: 0.0,
        "gradient": lambda x, *_: np.zeros_like(x),
        "hessian": of_rows(problem.hessian),
        "hessian_product": of_rows(problem.hessian_product),
    }
