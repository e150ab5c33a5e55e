from ...model.form import StandardForm
from ..sqp.hessian_model import HessianModel
from ..sqp.subproblem import Subproblem
from .evaluated import EvaluatedHessian

class SecondOrder(HessianModel):
    def __init__(self, form: StandardForm, subproblem: Subproblem, source: EvaluatedHessian) -> None: ...
