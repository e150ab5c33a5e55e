"""Sets up the interior-point method for a linear program, estimates its work, and runs it with its crossover.

Work is in the simplex methods' unit, which is about one multiplication with an entry of a sparse matrix.
"""

import numpy as np

from .._kernels.core.clock import Clock
from .._kernels.core.control import Outcome
from .._kernels.core.matrix import Matrix
from .._kernels.interior.central_path import CentralPath
from .._kernels.interior.foreign_factor import ForeignFactor
from .._kernels.interior.normal_equations import NormalEquations
from .._kernels.interior.pushes import Pushes
from .._kernels.kkt.fill import minimum_degree_order
from .._kernels.kkt.ldl import Ldl
from .._kernels.kkt.multifrontal import Multifrontal
from .._kernels.kkt.supernodes import Supernodes
from .._kernels.kkt.tree import AssemblyTree
from .._kernels.qp.active_set import ActiveSet
from ..arrays import Indices
from ..memory import available_bytes, require_memory
from .cholmod import cholmod_factor
from .factorisation import BYTES_AN_ENTRY, UNCHECKED_ORDER, cheapest_order

SHORT_COLUMN = 40  # entries; a column this short does not count as dense
DENSE_COLUMN = 10  # times the mean length, from which a longer column is set apart
HEAVY = 5.0  # A step that costs this many times its passes over A makes a second analysis worth its cost.
SHORTEST_LIMIT = 4  # entries; that analysis keeps the columns this short, or of half the mean length
PIVOTING_SLOWNESS = 5.0  # With so many columns set apart the factor must choose its pivots, which takes longer.
BYTES_A_PRODUCT = 60  # for each entry of A Θ Aᵀ, with its copies in the ordering and the analysis
PANEL_SPEEDUP = 25.0  # of an operation of the factorisation, which BLAS does, over the unit of work
SOLVES_A_STEP = 4  # a predictor, a corrector, and on average two more for centrality or accuracy
LEAST_FOR_CHOLMOD = 100.0  # operations for each entry of the factor; with fewer, its dense blocks are too small to pay
MOST_CORRECTORS = 4  # Later ones seldom lengthen the step.
ADVICE = "With barrier='never' the simplex method solves it in far less."


def column_limit(lengths: Indices) -> int:
    """The length of the longest column that stays in the normal equations.

    A column of k entries adds k² entries to A Θ Aᵀ. So in a tall problem with few columns, even one of the usual length
    is dense if k exceeds half the number of columns.
    """
    return max(SHORT_COLUMN, min(DENSE_COLUMN * int(lengths.sum()) // max(lengths.size, 1), lengths.size // 2))


def count_products(lengths: Indices, longest: int) -> float:
    """The multiplications that form A Θ Aᵀ."""
    kept = lengths[lengths <= longest].astype(float)
    return float(kept @ (kept + 1)) / 2


def solve_work(matrix: Matrix, factor_entries: float) -> float:
    """The work of one direction: a solve, three products with A, and the passes over the vectors."""
    return 2.5 * factor_entries + 6.0 * matrix.entries + 25.0 * matrix.total


def usual_steps(matrix: Matrix) -> float:
    """A fit to public test sets: 16 steps for a thousand variables and rows, and 40 for a hundred thousand."""
    return float(4.0 * matrix.total**0.2)


def least_work(engine: ActiveSet) -> float:
    """The work of the whole method if its factor cost nothing. This much is known without an analysis."""
    lengths = engine.basis.column_lengths()
    step = count_products(lengths, column_limit(lengths)) + SOLVES_A_STEP * solve_work(engine.matrix, 0.0)
    return usual_steps(engine.matrix) * step


class Analysis:
    """The normal equations with the columns longer than `longest` set apart, and the work of a step with them."""

    def __init__(self, engine: ActiveSet, longest: int, rival: "Analysis | None" = None) -> None:
        """With an earlier analysis as `rival`, try only the quicker ordering, and give up at the rival's size."""
        matrix, products = engine.matrix, count_products(engine.basis.column_lengths(), longest)
        require_memory(BYTES_A_PRODUCT * min(products, matrix.rows**2 / 2), "the interior-point method", ADVICE)
        self.equations = NormalEquations(matrix, longest)
        pattern, clock = (self.equations.starts, self.equations.indices), engine.control.clock
        if rival is None:
            limit = np.inf if pattern[0].size <= UNCHECKED_ORDER else available_bytes() / BYTES_AN_ENTRY + 1e6
            self.shape = cheapest_order(*pattern, limit, clock)[1]
        else:
            limit = rival.shape.entries
            self.shape = Supernodes(*pattern, minimum_degree_order(*pattern, clock), limit, clock)
        entries = self.shape.entries
        self.factor_work = self.shape.operations / PANEL_SPEEDUP + 8.0 * entries + products + 3.0 * pattern[1].size
        self.chooses_pivots = rival is not None
        self.factor_work *= PIVOTING_SLOWNESS if self.chooses_pivots else 1.0
        self.solve_work = solve_work(matrix, entries)
        self.step_work = self.factor_work + SOLVES_A_STEP * self.solve_work if entries <= limit else np.inf

    def set_up_factor(self, clock: Clock, may_use_cholmod: bool) -> ForeignFactor | None:
        """Give the equations their factor, and return it if it is CHOLMOD's."""
        if self.chooses_pivots:
            self.equations.use(Multifrontal(AssemblyTree(self.shape), clock), chooses_pivots=True)
            return None
        library = None
        if may_use_cholmod and self.shape.operations >= LEAST_FOR_CHOLMOD * self.shape.entries:
            library = cholmod_factor(self.equations, clock)
        self.equations.use(library or Ldl(self.shape, clock))
        return library


def best_analysis(engine: ActiveSet) -> Analysis:
    """Set apart only the dense columns, unless the factor is heavy and setting apart many more makes it far lighter."""
    lengths = engine.basis.column_lengths()
    first = Analysis(engine, column_limit(lengths))
    shorter = max(SHORTEST_LIMIT, int(lengths.sum()) // max(2 * lengths.size, 1))
    if first.step_work < HEAVY * SOLVES_A_STEP * solve_work(engine.matrix, 0.0) or lengths.max(initial=0) <= shorter:
        return first
    second = Analysis(engine, shorter, rival=first)
    return second if second.step_work < first.step_work else first


class InteriorPoint:
    """Making one analyses the normal equations, and raises MemoryError if they or their factor would not fit."""

    def __init__(self, engine: ActiveSet) -> None:
        self.engine, self.analysis = engine, best_analysis(engine)
        require_memory(BYTES_AN_ENTRY * self.analysis.shape.entries, "the interior-point method's factor", ADVICE)
        self.work = usual_steps(engine.matrix) * self.analysis.step_work
        self.path: CentralPath

    def follow_path(self, may_use_cholmod: bool) -> Outcome:
        """Return OPTIMAL near a solution, a limit, or STALLED. In the last case the engine is left as it was."""
        engine, analysis, equations = self.engine, self.analysis, self.analysis.equations
        library = analysis.set_up_factor(engine.control.clock, may_use_cholmod)
        start = engine.x.copy()
        # A corrector costs a solve, and pays the more often the dearer a factorisation is beside that.
        correctors = min(1 + int(analysis.factor_work / (3.0 * analysis.solve_work + 1.0)), MOST_CORRECTORS)
        self.path = CentralPath(engine.bounds, engine.control, equations, engine.cost, engine.multipliers, correctors)
        outcome = self.path.follow()
        if library is not None:
            library.raise_failure()
        if outcome == Outcome.STALLED:
            engine.x[:] = start
        return outcome

    def cross_over(self) -> Outcome:
        """Give the engine a basis that is optimal but for rounding. Return OPTIMAL, or the limit that was reached."""
        return Pushes(self.engine.bounds, self.engine.control, *self.path.partition()).reach_basis(is_linear=True)
