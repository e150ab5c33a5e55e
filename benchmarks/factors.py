"""Times the analysis, the LDLᵀ and the choice of a basis, on KKT matrices of trajectories and grids.

python benchmarks/factors.py
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp

from lssqp._kernels.basis.manager import Place
from lssqp._kernels.core.clock import Clock
from lssqp._kernels.core.matrix import Matrix
from lssqp._kernels.hessians.hessian import SparseHessian
from lssqp._kernels.kkt.system import KktSystem
from lssqp._kernels.qp.active_set import ActiveSet
from lssqp.qp.factorisation import analyse

REPEATS = 5


def trajectory(steps: int) -> sp.csc_array:
    """The trapezoidal defects of a triple integrator, with the final time as a dense column."""
    ahead, here = sp.eye_array(steps, steps + 1, k=1), sp.eye_array(steps, steps + 1)
    defects = sp.kron(ahead - here, np.eye(3, 4)) - sp.kron(ahead + here, np.eye(3, 4, 1)) / (2 * steps)
    return sp.csc_array(sp.hstack([defects, np.full((3 * steps, 1), -1 / steps)]))


def grid(side: int, dimensions: int) -> sp.csc_array:
    """Poisson's equation with a control at every point."""
    line = laplacian = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    for _ in range(dimensions - 1):
        laplacian = sp.kronsum(laplacian, line)
    return sp.csc_array(sp.hstack([laplacian, sp.eye_array(side**dimensions) / side**2]))


def milliseconds(call: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return 1e3 * min(times)


def time_factor(matrix: Matrix, columns: int) -> list[float]:
    """The times of the first analysis, of a second one, and of a factorisation with one solve."""
    nothing = np.zeros(0, np.intc)
    system = KktSystem(matrix, SparseHessian(columns, nothing, nothing))
    analysis, ones = partial(analyse, system, Clock(np.inf)), np.ones(system.size)
    solve = partial(system.solve_with_changes, ones.astype(np.intc), ones, [], ones)
    return [milliseconds(analysis), milliseconds(analysis), milliseconds(solve, REPEATS)]


def time_basis(matrix: Matrix, columns: int) -> list[float]:
    """The times to choose a basis when all variables are free and all rows are equalities, and to factor it again."""
    engine = ActiveSet(matrix, Clock(np.inf))
    engine.lower[:], engine.upper[:] = 0.0, 0.0
    engine.lower[:columns], engine.upper[:columns], engine.places[:columns] = -np.inf, np.inf, Place.SUPERBASIC
    return [milliseconds(engine.choose_basis), milliseconds(lambda: engine.basis.set_places(engine.places.copy()))]


def main() -> None:
    cases = {f"trajectory {steps}": partial(trajectory, steps) for steps in (800, 8000, 80000)}
    cases |= {"grid 160 by 160": partial(grid, 160, 2), "grid 20 by 20 by 20": partial(grid, 20, 3)}
    print(f"{'milliseconds':20}", *(f"{title:>9}" for title in ("analysis", "again", "factor", "basis", "its LU")))
    for name, build in cases.items():
        jacobian = build()
        jacobian.eliminate_zeros()
        rows, columns = jacobian.shape
        matrix = Matrix(rows, jacobian.indptr.astype(np.intc), jacobian.indices.astype(np.intc), jacobian.data)
        times = time_factor(matrix, columns) + time_basis(matrix, columns)
        print(f"{name:20}", *(f"{spent:9.1f}" for spent in times), flush=True)


if __name__ == "__main__":
    main()
