from ...model.form import StandardForm
from ...model.hessian_differences import HessianDifferences
from ..subproblem import Subproblem
from .base import HessianModel

class SecondOrder(HessianModel):
    def __init__(self, form: StandardForm, subproblem: Subproblem, differences: HessianDifferences | None) -> None: ...
