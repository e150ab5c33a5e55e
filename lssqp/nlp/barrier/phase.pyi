from ...arrays import Indices
from ...model.form import Linearisation, StandardForm
from ...run import Run, Verdict
from ..hessians.choice import HessianMaker
from ..loop import MajorLoop
from ..record import Record

CROSSED_OVER: Verdict
CONVERGED: Verdict
STUCK: Verdict

class Barrier(MajorLoop):
    def __init__(
        self,
        form: StandardForm,
        run: Run,
        record: Record,
        point: Linearisation,
        places: Indices | None,
        make_hessian: HessianMaker,
    ) -> None: ...
    def working_set(self) -> Indices: ...
    def rules_out_saddle(self) -> bool: ...
