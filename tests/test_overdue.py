"""The active-set solver gives its clock to the dense and the sparse factorisations."""

import numpy as np
import pytest
import scipy.sparse as sp

from lssqp._kernels.basis.manager import Place
from lssqp._kernels.core.clock import Clock
from lssqp._kernels.core.control import Outcome
from lssqp._kernels.core.matrix import Matrix
from lssqp._kernels.hessians.hessian import SparseHessian
from lssqp._kernels.qp.active_set import ActiveSet
from lssqp._kernels.qp.reduced_space import ReducedSpace


@pytest.mark.parametrize(("limit", "outcome", "order"), [(np.inf, Outcome.OPTIMAL, 99), (-10, Outcome.TIME_LIMIT, 0)])
def test_a_reduced_hessian_is_not_formed_long_past_the_time_limit(limit, outcome, order):
    row, diagonal = sp.csc_array(np.ones((1, 100))), np.arange(100, dtype=np.intc)
    engine = ActiveSet(Matrix(1, row.indptr, row.indices, row.data), Clock(limit))
    engine.lower[:100], engine.upper[:100], engine.cost[:100] = -np.inf, np.inf, diagonal
    engine.basis.set_places(np.repeat([Place.BASIC, Place.SUPERBASIC, Place.AT_LOWER], [1, 99, 1]))
    hessian, reduced = SparseHessian(100, diagonal, diagonal), ReducedSpace(engine.basis)
    hessian.set_values(np.ones(100))
    assert engine.solve(hessian, reduced) == outcome
    assert reduced.factor.size == engine.basis.superbasic_count == order
