from collections.abc import Callable

from ..._kernels.hessians.hessian import Hessian
from ...arrays import Indices
from ...model.form import Linearisation, StandardForm
from ...run import Run
from ..loop import MajorLoop
from ..record import Record
from .hessian_model import HessianModel
from .subproblem import Step, Subproblem

class QuadraticLoop(MajorLoop):
    subproblem: Subproblem
    hessian: HessianModel
    operator: Hessian
    def __init__(
        self,
        form: StandardForm,
        run: Run,
        record: Record,
        point: Linearisation,
        places: Indices | None,
        make_hessian: Callable[[Subproblem], HessianModel],
    ) -> None: ...
    def leave_saddle(self, step: Step) -> bool: ...
