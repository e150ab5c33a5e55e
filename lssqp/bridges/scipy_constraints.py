"""SciPy's bounds and its three kinds of constraint, as the arguments of a Problem."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning
from scipy.optimize._numdiff import approx_derivative

from ..arrays import Vector, checked_bounds, coordinates, finite_matrix, finite_vector, real_array
from ..errors import InputError

Sides = tuple[Vector, Vector]
Step = tuple[Vector, Vector] | None  # of differences, if the user chose it: an absolute and a relative part


def bound_sides(name: str, lower: Any, upper: Any, size: int) -> Sides:
    """In SciPy an array of one number stands for all."""
    sides = [np.ravel(side)[0] if np.size(side) == 1 else np.ravel(side) for side in (lower, upper)]
    return checked_bounds(name, sides, size)


def variable_bounds(bounds: Any, size: int) -> Sides:
    if isinstance(bounds, Bounds):
        return bound_sides("bounds", bounds.lb, bounds.ub, size)
    try:
        pairs = [[np.asarray(side).item() for side in (low, high)] for low, high in (() if bounds is None else bounds)]
    except (TypeError, ValueError):
        raise InputError("bounds must be a Bounds, or a (lower, upper) pair for each variable") from None
    lower, upper = zip(*pairs, strict=True) if pairs else ([None], [None])
    return bound_sides("bounds", lower, upper, size)


def difference_step(absolute: Any, relative: Any, size: int) -> Step:
    """Make a step of SciPy's `eps` or `finite_diff_rel_step`. The second counts if both are given."""
    name, given = ("eps", absolute) if relative is None else ("finite_diff_rel_step", relative)
    if given is None:
        return None
    steps = np.abs(finite_vector(name, given))
    if steps.size not in (1, size) or not steps.all():
        raise InputError(f"{name} must be a nonzero number, or one for each of the {size} variables")
    return (steps, 0 * steps) if relative is None else (0 * steps, steps)


def differenced(function: Any, x: Vector, bounds: Sides, scheme: Any, step: Step, sparsity: Any = None) -> Any:
    """SciPy's differences, inside the bounds. Those of a fixed variable are 0/0, and count as zero."""
    x = np.clip(x, *bounds)
    steps = None if step is None else step[0] + step[1] * np.abs(x)
    with np.errstate(all="ignore"):
        matrix = approx_derivative(function, x, scheme, abs_step=steps, bounds=bounds, sparsity=sparsity)
    is_fixed = bounds[0] == bounds[1]
    if sparsity is None:
        return np.where(is_fixed, 0.0, np.atleast_2d(matrix))
    matrix = sp.coo_array(matrix)
    matrix.data[is_fixed[matrix.col]] = 0.0
    return matrix


@dataclass
class Block:
    """The rows of one constraint. A linear one has a `matrix`, and a nonlinear one a `function`."""

    name: str
    sides: Sides
    matrix: Any = None
    function: Any = None
    jacobian: Any = None
    hessian: Any = None
    sparsity: Any = None
    step: Step = None

    @property
    def size(self) -> int:
        return self.sides[0].size

    def values(self, x: Vector) -> Vector:
        values = real_array(f"the result of {self.name}", self.function(x.copy())).ravel()
        if values.size != self.size:
            raise InputError(f"{self.name} returned {values.size} values, but {self.size} at the start")
        return values

    def derivatives(self, x: Vector, bounds: Sides, step: Step) -> Any:
        if self.jacobian is None:
            return differenced(self.values, x, bounds, "3-point", self.step or step, self.sparsity)
        matrix = self.jacobian(x.copy())
        if not sp.issparse(matrix):
            matrix = real_array(f"the jac of {self.name}", matrix)
        if matrix.ndim < 2 and np.prod(matrix.shape) == self.size * x.size:
            matrix = matrix.reshape((self.size, x.size))
        if matrix.shape != (self.size, x.size):
            raise InputError(f"the jac of {self.name} returned shape {matrix.shape}; expected {self.size, x.size}")
        return matrix

    def pattern(self, columns: int) -> Any:
        if self.sparsity is None:
            return sp.coo_array(np.ones((self.size, columns)))
        pattern = coordinates(f"the finite_diff_jac_sparsity of {self.name}", self.sparsity)
        if pattern.shape != (self.size, columns):
            raise InputError(f"the finite_diff_jac_sparsity of {self.name} must have shape {self.size, columns}")
        return pattern


def with_arguments(function: Any, arguments: Iterable[Any]) -> Any:
    """Bind the last arguments. Return None for what is no function, such as the name of a difference scheme."""
    return (lambda *leading: function(*leading, *arguments)) if callable(function) else None


def nonlinear_block(name: str, function: Any, lower: Any, upper: Any, x: Vector, **others: Any) -> Block:
    if function is None:
        raise InputError(f"the fun of {name} must be a function")
    with np.errstate(all="ignore"):
        size = real_array(f"the result of {name}", function(x.copy())).size
    return Block(name, bound_sides(f"the bounds of {name}", lower, upper, size), function=function, **others)


def block_of(name: str, given: Any, x: Vector) -> Block:
    if isinstance(given, LinearConstraint):
        matrix = finite_matrix(f"the A of {name}", given.A, x.size)
        return Block(name, bound_sides(f"the bounds of {name}", given.lb, given.ub, matrix.shape[0]), matrix)
    if isinstance(given, NonlinearConstraint):
        if np.any(given.keep_feasible):
            warnings.warn(f"keep_feasible is ignored in {name}, which is nonlinear", OptimizeWarning, stacklevel=2)
        function, jacobian, hessian = (with_arguments(part, ()) for part in (given.fun, given.jac, given.hess))
        others = {"jacobian": jacobian, "hessian": hessian, "sparsity": given.finite_diff_jac_sparsity}
        others["step"] = difference_step(None, given.finite_diff_rel_step, x.size)
        return nonlinear_block(name, function, given.lb, given.ub, x, **others)
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint")
    kind = str(given.get("type")).lower()
    if kind not in ("eq", "ineq"):
        raise InputError(f"the type of {name} must be 'eq' or 'ineq', not {given.get('type')!r}")
    function, jacobian = (with_arguments(given.get(key), given.get("args", ())) for key in ("fun", "jac"))
    return nonlinear_block(name, function, 0.0, 0.0 if kind == "eq" else np.inf, x, jacobian=jacobian)


def stacked(matrices: list[Any]) -> Any:
    return sp.vstack(list(map(sp.coo_array, matrices))) if any(map(sp.issparse, matrices)) else np.vstack(matrices)


def stacked_sides(blocks: list[Block]) -> Sides:
    lower, upper = np.hstack([block.sides for block in blocks])
    return lower, upper


class Constraints:
    """`blocks` are in the user's order. The solver's rows are those of `nonlinear` and then of `linear`."""

    def __init__(self, given: Any, x: Vector, bounds: Sides, step: Step) -> None:
        listed = given if isinstance(given, Iterable) and not isinstance(given, Mapping) else [given]
        self.blocks = [] if given is None else [block_of(f"constraints[{i}]", part, x) for i, part in enumerate(listed)]
        self.nonlinear = [block for block in self.blocks if block.function is not None and block.size]
        self.linear = [block for block in self.blocks if block.function is None]
        self.bounds, self.step = bounds, step

    def split(self, rows: Vector) -> dict[str, Vector]:
        """Split a vector over the solver's rows, or over its nonlinear ones, by the names of their blocks."""
        blocks = self.nonlinear + self.linear
        parts = np.split(rows, np.cumsum([block.size for block in blocks], dtype=int))
        return {block.name: np.zeros(0) for block in self.blocks} | dict(
            zip((block.name for block in blocks), parts, strict=False)
        )

    def arguments(self) -> dict[str, Any]:
        names = [f"{block.name}[{row}]" for block in self.nonlinear + self.linear for row in range(block.size)]
        arguments: dict[str, Any] = {"bounds": self.bounds, "row_names": names}
        if self.linear:
            matrix = stacked([block.matrix for block in self.linear])
            arguments.update(linear=matrix, linear_bounds=stacked_sides(self.linear))
        if self.nonlinear:
            arguments.update(constraints=self.values, constraint_bounds=stacked_sides(self.nonlinear))
        if any(block.jacobian or block.step for block in self.nonlinear):
            arguments.update(jacobian=self.jacobian)
        elif any(block.sparsity is not None for block in self.nonlinear):
            arguments.update(
                jacobian_sparsity=stacked([block.pattern(self.bounds[0].size) for block in self.nonlinear])
            )
        return arguments

    def values(self, x: Vector) -> Vector:
        return np.concatenate([block.values(x) for block in self.nonlinear])

    def jacobian(self, x: Vector) -> Any:
        """The solver takes this as exact, so any blocks that are differenced here get central differences."""
        return stacked([block.derivatives(x, self.bounds, self.step) for block in self.nonlinear])
