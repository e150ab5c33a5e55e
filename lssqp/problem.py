"""The two kinds of problem that lssqp solves. Both check and copy their data when they are made."""

import copy
import inspect
import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ._kernels.core.norms import all_finite, are_ordered
from .arrays import (
    BoundsLike,
    MatrixLike,
    Vector,
    bound_sides,
    checked_bounds,
    checked_names,
    coordinates,
    finite_matrix,
    finite_vector,
    one_number,
    real_array,
    sized_vector,
)
from .errors import InputError
from .sparsity import Sparsity

FUNCTIONS = (
    "objective",
    "gradient",
    "constraints",
    "jacobian",
    "hessian",
    "hessian_product",
    "null_space",
    "right_inverse",
)


class LinearPart:
    """What every problem has: variables with bounds, linear rows, a sense and names."""

    _checked_parts: list[Any]

    def __init__(
        self,
        size: int,
        nonlinear_rows: int,
        bounds: BoundsLike | None,
        linear: MatrixLike | None,
        linear_bounds: BoundsLike | None,
        maximize: bool,
        names: tuple[Sequence[str] | None, Sequence[str] | None],
    ) -> None:
        if size == 0:
            raise InputError("the problem has no variables")
        if (linear is None) != (linear_bounds is None):
            raise InputError("linear and linear_bounds must be given together")
        if not isinstance(maximize, bool | np.bool_):
            raise InputError(f"maximize must be True or False, not {maximize!r}")
        self.linear = no_rows(size) if linear is None else finite_matrix("linear", linear, size)
        self.maximize = bool(maximize)
        self._identity = object()  # shared with the copies that a solve makes, so that a re-solve can be told
        self.variable_names = checked_names("variable_names", names[0], size)
        self.row_names = checked_names("row_names", names[1], nonlinear_rows + self.linear.shape[0])
        self.bounds = checked_bounds("bounds", bounds, size, self.variable_names)
        linear_names = self.row_names and self.row_names[nonlinear_rows:]
        self.linear_bounds = checked_bounds("linear_bounds", linear_bounds, self.linear.shape[0], linear_names)

    def _row_bounds(self) -> tuple[Vector, Vector]:
        """Of all rows, the nonlinear ones first."""
        return self.linear_bounds

    def _names(self) -> tuple[list[str], list[str]]:
        """Of the variables and of the rows; C0, C1, ... and R0, R1, ... if the problem has none."""
        rows, size = self._row_bounds()[0].size, self.linear.shape[1]
        return self.variable_names or [f"C{j}" for j in range(size)], self.row_names or [f"R{i}" for i in range(rows)]

    def _check_fit(self, result: Any, label: str = "the result") -> None:
        rows, size = self._row_bounds()[0].size, self.linear.shape[1]
        if (result.multipliers.size, result.x.size) != (rows, size):
            raise InputError(
                f"{label} has {result.x.size} variables and {result.multipliers.size} rows, "
                f"but the problem has {size} and {rows}"
            )

    def _parts(self) -> list[Any]:
        """The objects that were checked, and that a user may replace."""
        return [self.bounds, self.linear_bounds, self.linear, getattr(self.linear, "indices", None)]

    def _is_as_checked(self) -> bool:
        """A quick test that nothing was replaced, and that what was changed in place is still valid."""
        return (
            all(map(operator.is_, self._parts(), self._checked_parts))
            and all_finite(self.linear.data)
            and are_ordered(*self.bounds)
            and are_ordered(*self.linear_bounds)
        )

    def _arguments(self, kind: type | None = None) -> dict[str, Any]:
        """What would make this problem anew, as its own class or as a base of it."""
        return {name: getattr(self, name) for name in inspect.signature(kind or type(self)).parameters}

    def _checked(self) -> Self:
        """This problem, or a checked copy if its attributes were changed after it was made."""
        if self._is_as_checked():
            return self
        checked = self._made_anew()
        checked._identity = self._identity
        return checked

    def _made_anew(self) -> Any:
        return type(self)(**self._arguments())

    def _change(self, changes: dict[str, Any], bounds: Any, linear: Any, linear_bounds: Any) -> None:
        """Check what every problem has, and then store all, so that a refused update changes nothing."""
        rows, size = self.linear.shape
        if bounds is not None:
            changes["bounds"] = checked_bounds("bounds", bounds, size, self.variable_names)
        if linear_bounds is not None:
            names = self.row_names and self.row_names[len(self.row_names) - rows :]
            changes["linear_bounds"] = checked_bounds("linear_bounds", linear_bounds, rows, names)
        if linear is not None:
            changes["linear"] = finite_matrix("linear", linear, size)
            if changes["linear"].shape[0] != rows:
                raise InputError(f"linear has {changes['linear'].shape[0]} rows, but the problem has {rows}")
        is_as_checked = all(map(operator.is_, self._parts(), self._checked_parts))
        vars(self).update(changes)
        if is_as_checked:
            self._checked_parts = self._parts()


class Problem(LinearPart):
    """Minimise objective(x) subject to bounds on x, on constraints(x) and on linear @ x.

    A missing derivative comes from differences. `jacobian` and `hessian` return a dense array, a
    sparse matrix, or a 1-D array of values in the stored order of their sparsity pattern.
    `hessian(x, weights, objective_weight)` is objective_weight ∇²f + Σ weights[i] ∇²c[i], of which only
    the lower triangle is read. Rows are numbered nonlinear first, then linear.
    `jacobian_sparsity="detect"` finds the pattern by calls of `constraints`, and checks it again at the result.

    The methods for equality constraints can also use `hessian_product(x, weights, objective_weight, vector)`,
    and the operators Z = `null_space(x)` and A⁻ = `right_inverse(x)`, with J Z = 0 and J A⁻ = I for all the rows.

    With `parameters`, a vector of data, every function gets that as one more argument, at the end.
    """

    def __init__(
        self,
        x0: ArrayLike,
        objective: Callable[..., Any],
        *,
        gradient: Callable[..., Any] | None = None,
        bounds: BoundsLike | None = None,
        constraints: Callable[..., Any] | None = None,
        constraint_bounds: BoundsLike | None = None,
        jacobian: Callable[..., Any] | None = None,
        jacobian_sparsity: MatrixLike | None = None,
        hessian: Callable[..., Any] | None = None,
        hessian_sparsity: MatrixLike | None = None,
        hessian_product: Callable[..., Any] | None = None,
        null_space: Callable[..., Any] | None = None,
        right_inverse: Callable[..., Any] | None = None,
        linear: MatrixLike | None = None,
        linear_bounds: BoundsLike | None = None,
        maximize: bool = False,
        variable_names: Sequence[str] | None = None,
        row_names: Sequence[str] | None = None,
        parameters: ArrayLike | None = None,
    ) -> None:
        self.x0 = finite_vector("x0", x0)
        self.parameters = None if parameters is None else finite_vector("parameters", parameters)
        self._has_scaled_variables = False
        self._difference_step: tuple[Vector, Vector] | None = None  # absolute and relative, if the user chose it
        self._derivative_noise = 0.0  # of the given Jacobian, relative to each row, if it comes from differences
        self._step_limit = 2.0  # on a step's length, relative to 1 + ‖x‖∞ in scaled units
        self.objective, self.gradient, self.hessian = objective, gradient, hessian
        self.constraints, self.jacobian = constraints, jacobian
        self.hessian_product, self.null_space, self.right_inverse = hessian_product, null_space, right_inverse
        self.jacobian_sparsity, self.hessian_sparsity = jacobian_sparsity, hessian_sparsity
        self._check_functions(constraint_bounds)
        size, rows = self.x0.size, self._count_rows(constraint_bounds, bounds)
        super().__init__(size, rows, bounds, linear, linear_bounds, maximize, (variable_names, row_names))
        self.constraint_bounds = checked_bounds("constraint_bounds", constraint_bounds, rows, self.row_names)
        self._jacobian_pattern = self._hessian_pattern = None
        if jacobian_sparsity is not None and not asks_for_detection(jacobian_sparsity):
            self._jacobian_pattern = Sparsity.declare("jacobian", jacobian_sparsity, (rows, size))
        if hessian_sparsity is not None:
            self._hessian_pattern = Sparsity.declare("hessian", hessian_sparsity, (size, size))
        self._checked_parts = self._parts()

    def update(
        self,
        *,
        x0: ArrayLike | None = None,
        bounds: BoundsLike | None = None,
        constraint_bounds: BoundsLike | None = None,
        linear: MatrixLike | None = None,
        linear_bounds: BoundsLike | None = None,
        parameters: ArrayLike | None = None,
    ) -> None:
        """Change any of these data in place, for another solve. Only they are checked, and no size may change."""
        changes: dict[str, Any] = {}
        if x0 is not None:
            changes["x0"] = sized_vector("x0", x0, self.x0.size)
        if parameters is not None:
            if self.parameters is None:
                raise InputError("the problem was made without parameters, so its functions take none")
            changes["parameters"] = sized_vector("parameters", parameters, self.parameters.size)
        if constraint_bounds is not None:
            rows = self.constraint_bounds[0].size
            changes["constraint_bounds"] = checked_bounds("constraint_bounds", constraint_bounds, rows, self.row_names)
        self._change(changes, bounds, linear, linear_bounds)

    def _with_parameters(self, parameters: Vector) -> "Problem":
        other = copy.copy(self)
        other.update(parameters=parameters)
        return other

    def _parameter_values(self) -> Vector | None:
        return self.parameters

    def _of_x_alone(self) -> "Problem":
        """A copy whose functions have been given the parameters."""
        if self.parameters is None:
            return self
        bound = copy.copy(self)
        for name in FUNCTIONS:
            if (function := getattr(self, name)) is not None:
                setattr(bound, name, partial(call_with, function, self.parameters.copy()))
        bound.parameters = None
        bound._checked_parts = bound._parts()
        return bound

    def _parts(self) -> list[Any]:
        patterns = self.jacobian_sparsity, self.hessian_sparsity
        return [*super()._parts(), self.x0, self.constraint_bounds, self.parameters, *patterns]

    def _is_as_checked(self) -> bool:
        is_sound = super()._is_as_checked() and all_finite(self.x0) and are_ordered(*self.constraint_bounds)
        return is_sound and (self.parameters is None or all_finite(self.parameters))

    def _arguments(self, kind: type | None = None) -> dict[str, Any]:
        return super()._arguments(kind) | ({"constraint_bounds": None} if self.constraints is None else {})

    def _row_bounds(self) -> tuple[Vector, Vector]:
        lower, upper = (np.concatenate(side) for side in zip(self.constraint_bounds, self.linear_bounds, strict=True))
        return lower, upper

    def _check_functions(self, constraint_bounds: BoundsLike | None) -> None:
        for name in FUNCTIONS:
            function = getattr(self, name)
            if not callable(function) and (function is not None or name == "objective"):
                raise InputError(f"{name} must be a function, not {type(function).__name__}")
        if (self.null_space is None) != (self.right_inverse is None):
            raise InputError("null_space and right_inverse must be given together")
        if (self.constraints is None) != (constraint_bounds is None):
            raise InputError("constraints and constraint_bounds must be given together")
        if self.constraints is None and (self.jacobian is not None or self.jacobian_sparsity is not None):
            raise InputError("jacobian and jacobian_sparsity need constraints")

    def _count_rows(self, constraint_bounds: BoundsLike | None, bounds: BoundsLike | None) -> int:
        """When the bounds are plain numbers and there is no pattern, only a call can tell."""
        if self.constraints is None:
            return 0
        for side in bound_sides("constraint_bounds", constraint_bounds):
            if side.ndim:
                return side.size
        if self.jacobian_sparsity is not None and not asks_for_detection(self.jacobian_sparsity):
            return coordinates("jacobian_sparsity", self.jacobian_sparsity).shape[0]
        inside = np.clip(self.x0, *checked_bounds("bounds", bounds, self.x0.size))
        with np.errstate(all="ignore"):
            rows = self.constraints(inside, *([] if self.parameters is None else [self.parameters.copy()]))
        return real_array("the result of constraints", rows).size

    def __repr__(self) -> str:
        rows = f"{self.constraint_bounds[0].size} nonlinear and {self.linear.shape[0]} linear rows"
        return f"<Problem: {self.x0.size} variables, {rows}>"


class QuadraticProblem(LinearPart):
    """Minimise offset + costᵀx + ½ xᵀ quadratic x subject to bounds on x and on linear @ x.

    `quadratic` is the whole symmetric matrix. Without it the problem is a linear program.
    Variables are free unless `bounds` says otherwise.
    """

    def __init__(
        self,
        cost: ArrayLike,
        *,
        quadratic: MatrixLike | None = None,
        offset: float = 0.0,
        linear: MatrixLike | None = None,
        linear_bounds: BoundsLike | None = None,
        bounds: BoundsLike | None = None,
        x0: ArrayLike | None = None,
        maximize: bool = False,
        variable_names: Sequence[str] | None = None,
        row_names: Sequence[str] | None = None,
    ) -> None:
        self.cost = finite_vector("cost", cost)
        size = self.cost.size
        super().__init__(size, 0, bounds, linear, linear_bounds, maximize, (variable_names, row_names))
        self.offset = one_number("offset", offset)
        self.quadratic = None if quadratic is None else symmetric_matrix(quadratic, size)
        self.x0 = None if x0 is None else finite_vector("x0", x0)
        if self.x0 is not None and self.x0.size != size:
            raise InputError(f"x0 has {self.x0.size} entries, but cost has {size}")
        self._checked_parts = self._parts()

    def update(
        self,
        *,
        cost: ArrayLike | None = None,
        quadratic: MatrixLike | None = None,
        offset: float | None = None,
        linear: MatrixLike | None = None,
        linear_bounds: BoundsLike | None = None,
        bounds: BoundsLike | None = None,
        x0: ArrayLike | None = None,
    ) -> None:
        """Change any of these data in place, for another solve. Only they are checked, and no size may change."""
        size, vectors = self.cost.size, {"cost": cost, "x0": x0}
        changes: dict[str, Any] = {
            name: sized_vector(name, given, size) for name, given in vectors.items() if given is not None
        }
        if quadratic is not None:
            changes["quadratic"] = symmetric_matrix(quadratic, size)
        if offset is not None:
            changes["offset"] = one_number("offset", offset)
        self._change(changes, bounds, linear, linear_bounds)

    def _parts(self) -> list[Any]:
        quadratic = self.quadratic, getattr(self.quadratic, "indices", None)
        return [*super()._parts(), self.cost, self.x0, self.offset, *quadratic]

    def _is_as_checked(self) -> bool:
        is_sound = super()._is_as_checked() and all_finite(self.cost)
        return is_sound and (self.quadratic is None or all_finite(self.quadratic.data))

    def __repr__(self) -> str:
        kind = "linear" if self.quadratic is None else "quadratic"
        return f"<QuadraticProblem: {self.cost.size} variables, {self.linear.shape[0]} rows, {kind} objective>"


@lru_cache(8)
def no_rows(size: int) -> "sp.csc_array[np.float64]":
    """SciPy takes longer to make an empty matrix than a small re-solve takes, and it has nothing to change."""
    return sp.csc_array((np.zeros(0), np.zeros(0, np.intc), np.zeros(size + 1, np.intc)), shape=(0, size))


def call_with(function: Callable[..., Any], parameters: Vector, *arguments: Any) -> Any:
    """Each call gets its own copy of the parameters, which the user's function may overwrite."""
    return function(*arguments, parameters.copy())


def asks_for_detection(sparsity: object) -> bool:
    if isinstance(sparsity, str) and sparsity != "detect":
        raise InputError(f'jacobian_sparsity must be a matrix or "detect", not {sparsity!r}')
    return isinstance(sparsity, str)


def symmetric_matrix(given: MatrixLike, size: int) -> "sp.csc_array[np.float64] | None":
    """An unsymmetric matrix is refused, since one triangle of it could be meant in two ways."""
    matrix = finite_matrix("quadratic", given, size)
    if matrix.shape[0] != size:
        raise InputError(f"quadratic has shape {matrix.shape}, but there are {size} variables")
    if matrix.nnz == 0:
        return None
    difference = sp.coo_array(matrix - matrix.T)
    if difference.nnz == 0:
        return matrix
    worst = np.argmax(np.abs(difference.data))
    if abs(difference.data[worst]) > 1e-8 * np.abs(matrix.data).max():
        i, j = difference.row[worst], difference.col[worst]
        raise InputError(
            f"quadratic is not symmetric: [{i}, {j}] is {matrix[i, j]} and [{j}, {i}] is {matrix[j, i]}. "
            "Give the whole matrix."
        )
    return finite_matrix("quadratic", 0.5 * matrix + 0.5 * matrix.T, size)


def is_linear(problem: object) -> bool:
    return isinstance(problem, QuadraticProblem) and problem.quadratic is None
