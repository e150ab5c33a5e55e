"""A Problem from CasADi's `nlpsol` dict or its `Opti`."""

import copy
from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from ..arrays import Vector, checked_bounds, finite_vector, real_array
from ..errors import InputError, require_extra, suggestion
from ..model.casadi_functions import buffered
from ..problem import Problem
from ..result import Result
from .casadi_model import CasadiModel

DEFAULTS = {"x0": 0.0, "p": 0.0, "lbx": -np.inf, "ubx": np.inf, "lbg": -np.inf, "ubg": np.inf}


def from_casadi(nlp: Any, *, expand: bool = True, hessian: bool = True, **values: Any) -> "CasadiProblem":
    """Make a Problem from an `Opti`, or from a dict with x, f, and perhaps g and p, as `nlpsol` takes.

    `values` are those of a call of an `nlpsol`: x0, p, lbx, ubx, lbg and ubg. `expand` turns MX into the
    faster SX where it can. With `hessian=False` no second derivatives are built. It needs the `casadi` extra.

    The problem's linear rows come last, so a result's rows are not in the order of g. It has these methods too:

    - `update(**values)` changes any of the values, and builds nothing again.
    - `solution(result)` gives x, f, g, lam_x and lam_g, in CasADi's order and with its signs.
    - `value(expression, result)`, for an `Opti`, stands for `opti.solve().value`.

    A problem made from an `Opti` follows it: each solve takes over what has changed there.
    """
    if isinstance(nlp, require_extra("casadi", "casadi").Opti):
        return OptiProblem(nlp, expand, hessian, values)
    if not isinstance(nlp, Mapping):
        raise InputError(f"from_casadi takes an Opti or a dict with x and f, not {type(nlp).__name__}")
    return CasadiProblem(CasadiModel(nlp, expand, hessian), values)


def flat(name: str, given: Any, size: int) -> Vector:
    """Make a vector of this size. A matrix is read by columns, as in CasADi, and a single number is repeated."""
    vector = real_array(name, given.full() if hasattr(given, "full") else given).ravel(order="F")
    if vector.size not in (1, size):
        raise InputError(f"{name} has {vector.size} entries, but {size} are needed")
    return vector if vector.size == size else np.full(size, vector[0])


class CasadiProblem(Problem):
    """A Problem whose rows are those of g, with the nonlinear ones first. `solution` restores g's own order."""

    _values: dict[str, Vector]  # x0, p and the bounds, under the names that `nlpsol` gives them
    _linear_sides: tuple[Vector, Vector]  # the entries of lbg and of ubg for the linear rows
    _constants: Vector  # each linear row's constant term, which is moved into its bounds

    def __init__(self, model: CasadiModel, values: dict[str, Any]) -> None:
        self._model = model
        self._take(DEFAULTS | values)

    def update(self, **values: Any) -> None:
        """Change any of x0, p, lbx, ubx, lbg and ubg. Nothing symbolic is built again."""
        given = self._flattened(values)
        values = self._values | {"lbx": self.bounds[0], "ubx": self.bounds[1]} | given
        data, kept = self._changes(values, given)
        super().update(**data)
        vars(self).update(kept)

    def solution(self, result: Result) -> dict[str, Any]:
        """Return x, f, g, lam_x and lam_g as `nlpsol` does. CasADi's multipliers are the negatives of ours."""
        self._check_fit(result)
        places = np.argsort(self._model.order)
        return {
            "x": result.x,
            "f": result.objective,
            "g": (result.row_values + np.append(np.zeros(self._model.nonlinear_count), self._constants))[places],
            "lam_x": 0.0 - result.reduced_costs,
            "lam_g": 0.0 - result.multipliers[places],
        }

    def _made_anew(self) -> Any:
        return Problem(**self._arguments(Problem))

    def _parameter_values(self) -> Vector | None:
        return self._values["p"]

    def _with_parameters(self, parameters: Vector) -> Problem:
        other = copy.copy(self)
        other.update(p=parameters)
        return other

    def _take(self, given: dict[str, Any]) -> None:
        model, values = self._model, self._flattened(given)
        data, kept = self._changes(values, values)
        data |= model.functions.arguments(values["p"]) | {"linear": model.coefficients(values["p"])}
        # The new values are stored only after every check, so that a refused update changes nothing.
        vars(self).update(vars(Problem(**data, row_names=[f"g[{row}]" for row in model.order])), **kept)

    def _changes(self, values: dict[str, Vector], given: Container[str]) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the data of a Problem, and our own attributes, that change when the `given` values do."""
        model, count = self._model, self._model.nonlinear_count
        data: dict[str, Any] = {"x0": values["x0"]} if "x0" in given else {}
        kept: dict[str, Any] = {"_values": values}
        if "lbx" in given or "ubx" in given:
            data["bounds"] = checked_bounds("lbx and ubx", (values["lbx"], values["ubx"]), model.size)
        if "lbg" in given or "ubg" in given:
            lower, upper = checked_bounds("lbg and ubg", (values["lbg"], values["ubg"]), model.order.size)
            kept["_linear_sides"] = lower[model.order[count:]], upper[model.order[count:]]
            if count:
                data["constraint_bounds"] = lower[model.order[:count]], upper[model.order[:count]]
        if "p" in given:
            kept["_constants"] = model.linear_values(finite_vector("p", values["p"]), 0.0)
            kept |= model.functions.bound_to(values["p"])
            if model.has_varying_coefficients:
                data["linear"] = model.coefficients(values["p"])
        constants = kept["_constants"] if "p" in given else self._constants
        lower, upper = kept.get("_linear_sides") or self._linear_sides
        data["linear_bounds"] = lower - constants, upper - constants
        return data, kept

    def _flattened(self, given: dict[str, Any]) -> dict[str, Vector]:
        for name in given.keys() - DEFAULTS.keys():
            raise InputError(f"{name!r} is not one of {', '.join(DEFAULTS)}.{suggestion(name, DEFAULTS)}")
        model = self._model
        sizes = {"p": model.parameters, "lbg": model.order.size, "ubg": model.order.size}
        return {name: flat(name, value, sizes.get(name, model.size)) for name, value in given.items()}


class OptiProblem(CasadiProblem):
    """A Problem that follows its Opti: each solve first takes over whatever has changed there since the last."""

    def __init__(self, opti: Any, expand: bool, hessian: bool, values: dict[str, Any]) -> None:
        self._opti, self._settings = opti, (expand, hessian)
        self._build()
        self.update(**values)

    def update(self, **values: Any) -> None:
        self._follow()
        super().update(**self._with_row_bounds(values))

    def value(self, expression: Any, result: Result) -> Any:
        """Evaluate an expression of the variables, parameters and duals at a result, as `opti.solve().value` does."""
        casadi, solution = require_extra("casadi", "casadi"), self.solution(result)
        known = [casadi.MX(casadi.DM(part)) for part in (result.x, self._values["p"], solution["lam_g"])]
        return self._opti.value(casadi.substitute([casadi.MX(expression)], self._symbols, known)[0])

    def _checked(self) -> Any:
        self._follow()
        return super()._checked()

    def _build(self) -> None:
        casadi, baked = require_extra("casadi", "casadi"), self._opti.advanced.baked_copy()
        for symbol in baked.active_symvar(casadi.OPTI_VAR):
            if baked.get_meta(symbol).domain != casadi.OPTI_DOMAIN_REAL:
                raise InputError(f"lssqp solves continuous problems, and this is integer: {baked.describe(symbol)}")
        symbols = [baked.x, baked.p, baked.lam_g]
        given = self._given(symbols)
        self._model = CasadiModel({"x": baked.x, "p": baked.p, "f": baked.f, "g": baked.g}, *self._settings)
        self._sides = buffered("sides", [baked.p], casadi.densify(casadi.vertcat(baked.lbg, baked.ubg)))
        self._take(DEFAULTS | self._with_row_bounds(given))
        self._symbols, self._seen, self._expressions = symbols, given, self._stated()

    def _follow(self) -> None:
        # An expression's hash is its address, which stays its own while `_expressions` holds it.
        if list(map(hash, self._stated())) != list(map(hash, self._expressions)):
            self._build()
        given = self._given(self._symbols)
        changed = {name: value for name, value in given.items() if not np.array_equal(value, self._seen[name])}
        if changed:
            super().update(**self._with_row_bounds(changed))
            self._seen = given

    def _stated(self) -> list[Any]:
        advanced = self._opti.advanced
        return [advanced.objective(), *advanced.constraints()]

    def _given(self, symbols: list[Any]) -> dict[str, Vector]:
        opti, (x, p, _) = self._opti, symbols
        try:
            return {"x0": np.ravel(opti.value(x, opti.initial())), "p": np.ravel(opti.value(p))}
        except RuntimeError as error:
            raise InputError(f"the Opti is not ready to solve: {error}") from None

    def _with_row_bounds(self, values: dict[str, Any]) -> dict[str, Any]:
        """Add lbg and ubg to values that set p, since an Opti's bounds on g may depend on p."""
        if "p" not in values:
            return values
        lower, upper = self._sides(flat("p", values["p"], self._model.parameters)).reshape(2, -1)
        return {"lbg": lower, "ubg": upper} | values
