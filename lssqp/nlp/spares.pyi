from ..model.form import StandardForm
from .hessians.evaluated import EvaluatedHessian
from .sqp.subproblem import Subproblem

shelf: dict[object, object]

def take_spare(form: StandardForm) -> None: ...
def leave_spare(form: StandardForm, subproblem: Subproblem, source: EvaluatedHessian) -> None: ...
