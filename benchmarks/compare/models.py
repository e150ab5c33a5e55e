"""Model files as every solver gets them: minimise f(x) subject to bounds on x and on the rows c(x)."""

import gzip
import tempfile
from functools import cached_property
from pathlib import Path

import casadi
import numpy as np
import scipy.sparse as sp

import lssqp


class Unsupported(Exception):
    """The model is not of a kind that the solver, or this comparison, takes."""


def suffix_of(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def read_model(path: Path) -> "Program | Nonlinear":
    if suffix_of(path) != ".nl":
        return Program(lssqp.read(path))
    with tempfile.TemporaryDirectory() as folder:
        plain, content = Path(folder) / "model.nl", path.read_bytes()
        plain.write_bytes(gzip.decompress(content) if path.suffix.lower() == ".gz" else content)
        model = casadi.NlpBuilder()
        model.import_nl(str(plain))
    if any(model.discrete):
        raise Unsupported("it has integer variables")
    graph = casadi.Function("model", [casadi.vcat(model.x)], [model.f, casadi.vcat(model.g)])
    return Nonlinear(graph, model.x_init, (model.x_lb, model.x_ub), (model.g_lb, model.g_ub))


class Program:
    """An LP or a QP. A maximisation is negated."""

    def __init__(self, problem: lssqp.Problem | lssqp.QuadraticProblem) -> None:
        if not isinstance(problem, lssqp.QuadraticProblem):
            raise Unsupported("it has quadratic rows")
        sign, size = -1.0 if problem.maximize else 1.0, problem.cost.size
        self.kind = "linear" if problem.quadratic is None else "quadratic"
        self.cost, self.offset, self.matrix = sign * problem.cost, sign * problem.offset, sp.csc_matrix(problem.linear)
        self.quadratic = sign * sp.csc_matrix((size, size) if problem.quadratic is None else problem.quadratic)
        self.bounds, self.row_bounds = problem.bounds, problem.linear_bounds

    def linearised(self, x):
        """The objective, its gradient, the rows and their Jacobian."""
        bent = self.quadratic @ x
        return self.offset + x @ (self.cost + 0.5 * bent), self.cost + bent, self.matrix @ x, self.matrix

    def as_nonlinear(self) -> "Nonlinear":
        x = casadi.MX.sym("x", self.cost.size)
        objective = self.offset + casadi.dot(x, self.cost + 0.5 * casadi.DM(self.quadratic) @ x)
        graph = casadi.Function("model", [x], [objective, casadi.DM(self.matrix) @ x])
        return Nonlinear(graph, np.clip(0.0, *self.bounds), self.bounds, self.row_bounds)


class Compiled:
    """A CasADi expression as a function of arrays. It returns the stored entries of `pattern`, by columns."""

    def __init__(self, inputs, output) -> None:
        self.function = casadi.Function("compiled", inputs, [output])
        self.buffer, self.evaluate = self.function.buffer()
        self.inputs, self.output = [np.zeros(symbol.numel()) for symbol in inputs], np.zeros(output.nnz())
        for place, array in enumerate(self.inputs):
            self.buffer.set_arg(place, memoryview(array))
        self.buffer.set_res(0, memoryview(self.output))
        self.pattern = sp.csc_array((np.ones(output.nnz()), output.row(), output.colind()), shape=output.shape)

    def __call__(self, *arguments):
        for array, argument in zip(self.inputs, arguments, strict=True):
            array[:] = argument
        self.evaluate()
        return self.output.copy()

    def matrix(self, *arguments):
        return sp.csc_array((self(*arguments), self.pattern.indices, self.pattern.indptr), shape=self.pattern.shape)


class Functions:
    """An objective and some rows, with their derivatives."""

    def __init__(self, x, objective, rows) -> None:
        self.x, self.objective_expression, self.row_expressions = x, objective, rows
        self.objective, self.rows = Compiled([x], casadi.densify(objective)), Compiled([x], casadi.densify(rows))
        self.gradient = Compiled([x], casadi.densify(casadi.gradient(objective, x)))
        self.jacobian = Compiled([x], casadi.jacobian(rows, x))

    @cached_property
    def hessian(self) -> Compiled:
        """The lower triangle of weight ∇²f + Σ weights[i] ∇²c[i], from (x, weights, weight)."""
        weights, weight = casadi.SX.sym("weights", self.row_expressions.numel()), casadi.SX.sym("weight")
        lagrangian = weight * self.objective_expression + casadi.dot(weights, self.row_expressions)
        return Compiled([self.x, weights, weight], casadi.tril(casadi.hessian(lagrangian, self.x)[0]))


class Nonlinear(Functions):
    """The rows are reordered so that the first `curved` are the nonlinear ones."""

    kind = "nonlinear"

    def __init__(self, graph, start, bounds, row_bounds) -> None:
        x = casadi.SX.sym("x", len(start))
        objective, rows = graph(x)
        is_curved = np.array(casadi.which_depends(rows, x, 2, True) if rows.numel() else [], bool)
        order, self.curved = np.argsort(~is_curved, kind="stable"), int(is_curved.sum())
        super().__init__(x, objective, casadi.vec(casadi.vec(rows)[order.tolist(), :]))
        self.start, self.bounds = np.array(start, float), tuple(np.array(bounds, float))
        self.row_bounds = tuple(np.array(row_bounds, float)[:, order])

    def linearised(self, x):
        return self.objective(x)[0], self.gradient(x), self.rows(x), self.jacobian.matrix(x)

    def as_nonlinear(self) -> "Nonlinear":
        return self
