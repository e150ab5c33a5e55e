"""A CasADi NLP, with its rows split into the nonlinear and the linear, as functions built once."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Vector
from ..errors import InputError, require_extra
from ..model.casadi_functions import CasadiFunctions, buffered

# The derivatives of these operations do not show their jumps.
JUMPS = ("FLOOR", "CEIL", "SIGN", "COPYSIGN", "FMOD", "REMAINDER", "LT", "LE", "EQ", "NE", "NOT", "AND", "OR")


def as_function(nlp: Mapping[str, Any]) -> Any:
    """Check an `nlpsol` dict, and return it as a CasADi function from x and p to f and g."""
    casadi = require_extra("casadi", "casadi")
    if unknown := sorted(map(str, nlp.keys() - {"x", "p", "f", "g"})):
        raise InputError(f"the NLP has the key {unknown[0]!r}; its keys are x, p, f and g")
    kind: Any = type(nlp.get("x"))
    if kind not in (casadi.SX, casadi.MX):
        raise InputError("the NLP's x must be an SX or MX symbol")
    try:
        objective, rows = kind(nlp.get("f", 0.0)), casadi.vec(kind(nlp.get("g", kind(0, 1))))
        outputs = [objective if objective.numel() else kind(0.0), casadi.densify(rows)]
        function = casadi.Function("nlp", [nlp["x"], nlp.get("p", kind(0, 1))], outputs)
    except (RuntimeError, NotImplementedError, TypeError) as error:
        raise InputError(f"CasADi cannot make f and g functions of x and p: {error}") from None
    if function.numel_out(0) != 1:
        raise InputError(f"the NLP's f must be a scalar, not of shape {function.size_out(0)}")
    return function


def may_jump(function: Any) -> bool:
    casadi = require_extra("casadi", "casadi")
    codes = {getattr(casadi, f"OP_{name}") for name in JUMPS}
    graphs = [
        part for part in (function, *function.find_functions()) if part.class_name() in ("SXFunction", "MXFunction")
    ]
    return any(graph.instruction_id(step) in codes for graph in graphs for step in range(graph.n_instructions()))


class CasadiModel:
    """Holds an NLP's functions, with the nonlinear rows first. `order` gives the place of each of our rows in g."""

    def __init__(self, nlp: Mapping[str, Any], expand: bool, with_hessian: bool) -> None:
        casadi, function = require_extra("casadi", "casadi"), as_function(nlp)
        if expand:
            with contextlib.suppress(RuntimeError):  # integrators, callbacks and the like have no scalar form
                function = function.expand()
        kind = casadi.SX if function.is_a("SXFunction") else casadi.MX
        self.size, self.parameters = function.nnz_in(0), function.nnz_in(1)
        x, p = kind.sym("x", self.size), kind.sym("p", self.parameters)
        shaped = [kind(function.sparsity_in(index), symbol) for index, symbol in enumerate((x, p))]
        objective, rows = function.call(shaped, True, False)
        is_linear = self.linear_rows(rows, x, p)
        self.order = np.argsort(is_linear, kind="stable")
        self.nonlinear_count = int(np.count_nonzero(~is_linear))
        nonlinear, linear = (rows[np.flatnonzero(mask).tolist(), 0] for mask in (~is_linear, is_linear))
        self.functions = CasadiFunctions(x, p, objective, nonlinear, with_hessian)
        self.linear_values = buffered("linear", [p, x], casadi.densify(linear))
        coefficients = casadi.jacobian(linear, x)
        self.linear_jacobian = buffered("coefficients", [p, x], coefficients)
        self.has_varying_coefficients = bool(self.parameters and casadi.depends_on(coefficients, p))

    @staticmethod
    def linear_rows(rows: Any, x: Any, p: Any) -> Any:
        """Mark the rows whose derivatives do not depend on x. If any of them may jump, no row is marked."""
        casadi = require_extra("casadi", "casadi")
        is_linear = ~np.array(casadi.which_depends(rows, x, 2, True) if rows.numel() else [], bool)
        candidates = casadi.Function("candidates", [x, p], [rows[np.flatnonzero(is_linear).tolist(), 0]])
        return is_linear & (not may_jump(candidates))

    def coefficients(self, parameters: Vector) -> Any:
        """Return the matrix of the linear rows, for these values of the parameters."""
        return self.linear_jacobian.matrix(self.linear_jacobian(parameters, 0.0))
