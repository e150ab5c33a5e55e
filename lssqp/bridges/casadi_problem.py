"""A Problem from CasADi's `nlpsol` dict or its `Opti`."""

from collections.abc import Mapping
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
    faster SX where it can. Without `hessian`, no second derivatives are built.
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
    return np.resize(vector, size)


class CasadiProblem(Problem):
    """A Problem whose rows are those of g, with the nonlinear ones first. `solution` restores g's own order."""

    _values: dict[str, Vector]  # x0, p and the bounds, under the names that `nlpsol` gives them
    _constants: Vector  # each linear row's constant term, which is moved into its bounds, and 0 for the other rows

    def __init__(self, model: CasadiModel, values: dict[str, Any]) -> None:
        self._model = model
        self._take(DEFAULTS | values)

    def update(self, **values: Any) -> None:
        """Change any of x0, p, lbx, ubx, lbg and ubg. Nothing symbolic is built again."""
        current = {"x0": self.x0, "lbx": self.bounds[0], "ubx": self.bounds[1]}
        self._take(self._values | current | values)

    def solution(self, result: Result) -> dict[str, Any]:
        """Return x, f, g, lam_x and lam_g as `nlpsol` does. CasADi's multipliers are the negatives of ours."""
        self._check_fit(result)
        places = np.argsort(self._model.order)
        return {
            "x": result.x,
            "f": result.objective,
            "g": (result.row_values + self._constants)[places],
            "lam_x": 0.0 - result.reduced_costs,
            "lam_g": 0.0 - result.multipliers[places],
        }

    def _checked(self) -> Any:
        return self if self._is_as_checked() else Problem(**self._arguments(Problem))

    def _take(self, given: dict[str, Any]) -> None:
        model, count = self._model, self._model.nonlinear_count
        values = self._flattened(given)
        sides = np.array(checked_bounds("lbg and ubg", (values["lbg"], values["ubg"]), model.order.size))
        matrix, constants = model.linear_part(finite_vector("p", values["p"]))
        constants = np.concatenate([np.zeros(count), constants])
        sides = sides[:, model.order] - constants
        checked = Problem(
            values["x0"],
            **model.functions.arguments(values["p"]),
            bounds=checked_bounds("lbx and ubx", (values["lbx"], values["ubx"]), model.size),
            constraint_bounds=tuple(sides[:, :count]) if count else None,
            linear=matrix,
            linear_bounds=tuple(sides[:, count:]),
            row_names=[f"g[{row}]" for row in model.order],
        )
        # The new values are stored only after every check, so that a refused update changes nothing.
        vars(self).update(vars(checked), _values=values, _constants=constants)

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
