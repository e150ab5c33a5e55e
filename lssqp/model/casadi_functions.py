"""CasADi expressions as the functions of a Problem, with exact sparse derivatives."""

import threading
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..arrays import Vector
from ..errors import require_extra
from .functions import fill_each


def casadi_matrix(matrix: Any) -> Any:
    casadi, columns = require_extra("casadi", "casadi"), sp.csc_array(matrix)
    sparsity = casadi.Sparsity(*columns.shape, columns.indptr.tolist(), columns.indices.tolist())
    return casadi.DM(sparsity, columns.data.tolist())


class Workspace:
    """CasADi holds bare pointers to these arrays, so they live as long as its buffer and are never replaced."""

    def __init__(self, function: Any) -> None:
        self.buffer, self.evaluate = function.buffer()
        self.inputs = [np.zeros(function.nnz_in(index)) for index in range(function.n_in())]
        self.output = np.zeros(function.nnz_out(0))
        for index, array in enumerate(self.inputs):
            self.buffer.set_arg(index, array.data)
        self.buffer.set_res(0, self.output.data)

    def evaluated(self) -> bool:
        """As in `nlpsol`, a failed integrator or assertion makes the point undefined."""
        try:
            self.evaluate()
        except RuntimeError as error:
            if "KeyboardInterrupt" in str(error):
                raise KeyboardInterrupt from None
            return False
        return self.buffer.ret() == 0


class Buffered:
    """A CasADi function of vectors that returns its nonzeros. Each thread has a workspace of its own."""

    def __init__(self, function: Any) -> None:
        self.function, self.local = function, threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Buffered, (self.function,)

    def __call__(self, *arguments: Any) -> Vector:
        try:
            space: Workspace = self.local.space
        except AttributeError:
            space = self.local.space = Workspace(self.function)
        fill_each(space.inputs, arguments)
        return space.output.copy() if space.evaluated() else np.full(space.output.size, np.nan)

    def matrix(self, values: Vector | None = None) -> "sp.csc_array[np.float64]":
        """The output with these nonzeros, or its pattern."""
        sparsity = self.function.sparsity_out(0)
        data = np.ones(sparsity.nnz()) if values is None else values
        return sp.csc_array((data, np.array(sparsity.row(), np.intc), sparsity.colind()), shape=sparsity.shape)


def buffered(name: str, inputs: list[Any], output: Any) -> Buffered:
    return Buffered(require_extra("casadi", "casadi").Function(name, inputs, [output]))


class CasadiFunctions:
    """Built once, and then bound to any values of the parameters."""

    def __init__(self, x: Any, parameters: Any, objective: Any, rows: Any, with_hessian: bool = True) -> None:
        casadi, inputs = require_extra("casadi", "casadi"), [parameters, x]
        objective, rows = casadi.densify(objective), casadi.densify(rows)
        self.functions = {
            "objective": buffered("objective", inputs, objective),
            "gradient": buffered("gradient", inputs, casadi.densify(casadi.gradient(objective, x))),
        }
        if rows.numel():
            self.functions["constraints"] = buffered("constraints", inputs, rows)
            self.functions["jacobian"] = buffered("jacobian", inputs, casadi.jacobian(rows, x))
        if with_hessian:
            weights, objective_weight = type(x).sym("weights", rows.numel()), type(x).sym("objective_weight")
            lagrangian = objective_weight * objective + casadi.dot(weights, rows)
            lower = casadi.tril(casadi.hessian(lagrangian, x)[0])
            self.functions["hessian"] = buffered("hessian", [*inputs, weights, objective_weight], lower)
        matrices = self.functions.keys() & {"jacobian", "hessian"}
        self.patterns = {f"{name}_sparsity": self.functions[name].matrix() for name in matrices}

    def bound_to(self, parameters: Vector) -> dict[str, Any]:
        return {name: partial(function, parameters) for name, function in self.functions.items()}

    def arguments(self, parameters: Vector) -> dict[str, Any]:
        """For `Problem`."""
        return self.bound_to(parameters) | self.patterns
