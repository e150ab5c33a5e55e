from ...model.form import StandardForm
from ...model.hessian_differences import HessianDifferences
from ..sqp.hessian_model import HessianModel
from ..sqp.subproblem import Subproblem

class SecondOrder(HessianModel):
    def __init__(self, form: StandardForm, subproblem: Subproblem, differences: HessianDifferences | None) -> None: ...
