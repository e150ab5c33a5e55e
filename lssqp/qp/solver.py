"""Drives the active-set kernel on a quadratic objective."""

from .._kernels.active_set import ActiveSet
from .._kernels.control import Outcome
from .._kernels.hessian import Hessian
from .._kernels.reduced_space import ReducedSpace
from ..options import Options


class QuadraticSolver:
    def __init__(self, engine: ActiveSet, options: Options) -> None:
        self.engine = engine
        self.reduced = ReducedSpace(engine.basis)
        engine.control.multiple_pricing = options.multiple_pricing

    def minimise(self, hessian: Hessian) -> Outcome:
        return self.engine.solve(hessian, self.reduced)
