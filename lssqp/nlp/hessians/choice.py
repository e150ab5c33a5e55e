"""Picks the Hessian model from the options and from what the user supplied."""

from ...errors import InputError
from ...model.evaluator import Evaluator
from ...model.form import StandardForm
from ...options import Options
from ..sqp.hessian_model import HessianModel
from ..sqp.subproblem import Subproblem
from .bfgs import Bfgs
from .evaluated import EvaluatedHessian
from .reduced import Reduced
from .second_order import SecondOrder

MOST_DIFFERENCED = 500  # variables; without a pattern, the Hessian is dense and costs a gradient or a product for each


def model_names(evaluator: Evaluator, options: Options) -> list[str]:
    """The model to use and, for `auto`, any other to fall back on."""
    problem, name = evaluator.problem, options.hessian_model
    if name == "exact" and problem.hessian is None:
        raise InputError("hessian_model='exact' needs the problem's hessian")
    if name == "differences" and evaluator.differenced:
        raise InputError("hessian_model='differences' needs the problem's gradient and jacobian")
    if name == "reduced" and options.subspace_solver == "full":
        raise InputError("hessian_model='reduced' needs the dense factor, so subspace_solver cannot be 'full'")
    if name == "partitioned":
        raise InputError("hessian_model='partitioned' needs a Trajectory, whose nodes are the elements")
    if name != "auto":
        return [name]
    if problem.hessian is not None:
        return ["exact", "bfgs"]
    if evaluator.differenced:
        return ["bfgs"]
    if problem.hessian_sparsity is None and evaluator.size > MOST_DIFFERENCED:
        return ["bfgs"]
    is_cheap = problem.hessian_sparsity is not None or problem.hessian_product is not None
    return ["differences", "bfgs"] if is_cheap else ["bfgs", "differences"]


class HessianMaker:
    """Makes the model of one name for each loop of a solve. The loops share one evaluated Hessian."""

    def __init__(self, name: str, form: StandardForm) -> None:
        self.name, self.form = name, form
        self.source: EvaluatedHessian | None = None

    @property
    def evaluated(self) -> EvaluatedHessian:
        self.source = self.source or EvaluatedHessian(self.form, is_exact=self.name == "exact")
        return self.source

    def __call__(self, subproblem: Subproblem) -> HessianModel:
        if self.name == "bfgs":
            return Bfgs(self.form, must_be_sparse=subproblem.run.options.subspace_solver == "full")
        return Reduced(subproblem) if self.name == "reduced" else SecondOrder(self.form, subproblem, self.evaluated)
