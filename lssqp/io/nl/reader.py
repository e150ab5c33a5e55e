"""The second stage of reading .nl: from plain data to a problem. docs/files.md gives the rules."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...arrays import INFINITE_BOUND, Vector
from ...errors import InputError, require_extra
from ...model.casadi_functions import CasadiFunctions, casadi_matrix
from ...problem import Problem, QuadraticProblem
from ..source import Source, numbered_lines
from .header import opened
from .segments import Expression, Functions, Segments
from .tokens import NL_ENDING


def constant_of(expression: Expression) -> float | None:
    return expression[0] if isinstance(expression[0], float) else None


def linear_parts(functions: Functions, rows: int, size: int) -> "sp.csr_array[np.float64]":
    entries = [(row, *term) for row, terms in functions.terms.items() if row < rows for term in terms]
    table = np.array(entries).reshape(-1, 3)
    matrix = sp.csr_array((table[:, 2], (table[:, 0].astype(int), table[:, 1].astype(int))), shape=(rows, size))
    matrix.eliminate_zeros()
    return matrix


class Symbols:
    """Turns expressions into CasADi's."""

    def __init__(self, segments: Segments) -> None:
        self.casadi = casadi = require_extra("casadi", "casadi")
        self.x = casadi.SX.sym("x", segments.header.variables)
        self.variables = dict(enumerate(self.x.elements()))
        for index, (terms, expression) in segments.defined.items():
            products = (value * self.variables[column] for column, value in terms)
            self.variables[index] = sum(products, self.value(expression))

    def value(self, expression: Expression) -> Any:
        stack: list[Any] = []
        for node in reversed(expression):
            if isinstance(node, tuple):
                stack.append(node[0].apply(self.casadi, *[stack.pop() for _ in range(node[1])]))
            else:
                stack.append(self.variables[node] if isinstance(node, int) else self.casadi.SX(node))
        return stack[0]

    def column(self, expressions: list[Expression], linear: Any) -> Any:
        values = self.casadi.vcat([self.casadi.SX(0, 1), *map(self.value, expressions)])
        return values + self.casadi.mtimes(casadi_matrix(linear), self.x)


class NlReader:
    """Reads an .nl file. To keep the rows' order, every row up to the last nonlinear one counts as nonlinear."""

    def __init__(self, path: Source, relax: bool) -> None:
        self.path = path
        self.header, tokens = opened(path)
        self.segments = Segments(self.header, tokens)
        self.variable_names = self.names(".col", self.header.variables, 0)
        self.row_names = self.names(".row", self.header.rows, self.header.objectives)
        if self.header.integers and not relax:
            raise self.integer_refusal()
        self.doubts = []
        if self.header.objectives > 1:
            self.doubts.append(f"{path}, line 2: there are {self.header.objectives} objectives; the first counts")

    def names(self, ending: str, size: int, others: int) -> list[str] | None:
        """Read `size` names from the file with this ending beside the model, in which `others` more follow them."""
        if not self.header.has_names or not isinstance(self.path, Path):
            return None
        path = self.path.with_name(NL_ENDING.sub("", self.path.name) + ending)
        names = [line.strip() for _, line in numbered_lines(path)] if path.is_file() else []
        return names[:size] if len(names) == size + others else None

    def integer_refusal(self) -> InputError:
        first, count = self.header.integers[0].start, sum(map(len, self.header.integers))
        name = self.variable_names[first] if self.variable_names else f"v{first}"
        subject = f"variable {name} is" if count == 1 else f"variable {name} and {count - 1} more are"
        return InputError(
            f"{self.path}, line 7: {subject} integer, and lssqp solves continuous problems; "
            "ask for the relaxation with relax=True, --relax or, from AMPL or Pyomo, the option relax=1"
        )

    def problem(self) -> Problem | QuadraticProblem:
        if self.segments.crossing is not None:
            raise self.segments.crossing
        try:
            with np.errstate(all="ignore"):
                return self.assembled()
        except (InputError, RuntimeError) as error:  # CasADi raises RuntimeError.
            raise InputError(f"{self.path}: {error}") from None

    def assembled(self) -> Problem | QuadraticProblem:
        segments, size = self.segments, self.header.variables
        expressions = [segments.rows.expressions[row] for row in range(self.header.rows)]
        constants = list(map(constant_of, expressions))
        count = max((row + 1 for row, constant in enumerate(constants) if constant is None), default=0)
        matrix, cost = linear_parts(segments.rows, len(expressions), size), linear_parts(segments.objectives, 1, size)
        sides = np.array(segments.row_bounds).reshape(-1, 2).T
        shifted = np.where(
            np.abs(sides[:, count:]) < INFINITE_BOUND, sides[:, count:] - constants[count:], sides[:, count:]
        )
        common: dict[str, Any] = self.common_arguments() | {"linear": matrix[count:], "linear_bounds": tuple(shifted)}
        objective = segments.objectives.expressions.get(0, [0.0])
        if count == 0 and (offset := constant_of(objective)) is not None:
            return QuadraticProblem(
                cost.toarray()[0], offset=offset, x0=self.start() if segments.start else None, **common
            )
        symbols = Symbols(segments)
        rows = symbols.column(expressions[:count], matrix[:count])
        functions = CasadiFunctions(symbols.x, symbols.casadi.SX(0, 1), symbols.column([objective], cost), rows)
        row_bounds = tuple(sides[:, :count]) if count else None
        return Problem(self.start(), **functions.arguments(np.zeros(0)), constraint_bounds=row_bounds, **common)

    def common_arguments(self) -> dict[str, Any]:
        return {
            "bounds": tuple(np.array(self.segments.bounds).T),
            "maximize": self.segments.maximize,
            "variable_names": self.variable_names,
            "row_names": self.row_names,
        }

    def start(self) -> Vector:
        x0 = np.zeros(self.header.variables)
        for column, value in self.segments.start:
            x0[column] = value
        return x0
