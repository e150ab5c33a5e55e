"""The active-set solver for  min costᵀx + ½ xᵀHx  with (J  -I) x = 0 and bounds on x.

Python writes `cost`, `lower`, `upper` and `x` in place and calls solve(), which runs without the GIL.
Each solve starts from the partition that the last one left.
"""

cimport cython

from ..basis.manager cimport SUPERBASIC
from ..core.buffers cimport copy_of, doubles_of, zeros
from ..core.clock cimport Clock
from ..core.control cimport FEASIBLE, INFEASIBLE, LOST_FEASIBILITY, OPTIMAL, RUNNING, STALLED, STATIONARY
from .subspace cimport NEGATIVE

cdef int MOST_ROUNDS = 40  # A solve that loses feasibility this often is going round in circles.


@cython.final
cdef class ActiveSet:
    def __init__(self, Matrix matrix not None, Clock clock not None, Control control=None):
        """With `control`, this shares another solver's settings, limits and counts."""
        self.matrix, self.control = matrix, control or Control(clock)
        self.basis = Basis(matrix, clock)
        self.bounds = Bounds(self.basis)
        self.ratio = RatioTest(self.bounds)
        self.cost, self.multipliers = zeros(matrix.total), zeros(matrix.rows)
        self.cost_values, self.multiplier_values = doubles_of(self.cost, 0), doubles_of(self.multipliers, 0)
        self.lower, self.upper = self.bounds.lower_values, self.bounds.upper_values
        self.x, self.places = self.basis.values, self.basis.places

    cpdef int solve(self, Hessian hessian=None, Subspace subspace=None, bint dual_first=False) except -1:
        """Return an Outcome. Without a Hessian the problem is a linear program, which the dual simplex may begin."""
        cdef int outcome
        cdef bint quadratic = hessian is not None
        if self.simplex is None:  # Many engines never come here, and the methods' arrays are a third of their memory.
            self.simplex, self.descent = Simplex(self.ratio, self.control), Descent(self.ratio, self.control)
        if quadratic:
            self.attach(hessian, subspace)
            if not 0 <= self.control.elastic_rows <= self.basis.rows:
                raise ValueError("the elastic rows must be among the problem's rows")
            self.descent.hessian, self.descent.subspace = hessian, subspace
        elif dual_first and self.dual is None:
            self.dual = DualSimplex(self.bounds, self.control)
        with nogil:
            outcome = self.run(quadratic, dual_first and not quadratic)
        return outcome

    cdef int attach(self, Hessian hessian, Subspace subspace) except -1:
        if hessian is None or subspace is None or subspace.basis is not self.basis or hessian.size > self.basis.total:
            raise ValueError("the Hessian and the subspace solver must fit this problem")
        subspace.hessian = hessian
        return 0

    cdef int run(self, bint quadratic, bint dual_first) except -1 nogil:
        """Solve, restore the bounds that were widened, and solve again until the outcome holds for the given ones."""
        cdef int _, outcome
        if not self.basis.lists_the_basics():  # A variable in both B and S would overflow the list of moves.
            self.basis.adopt_places()
        self.bounds.start(self.control.feasibility_tolerance, self.control.elastic_rows if quadratic else 0)
        if dual_first:
            outcome = self.dual.run(self.cost_values, self.multiplier_values)
            if outcome not in (FEASIBLE, STALLED):
                return outcome
        for _ in range(MOST_ROUNDS):
            if quadratic:
                outcome = self.solve_quadratic()
            else:
                outcome = self.simplex.run(self.cost_values, self.multiplier_values)
            if outcome == LOST_FEASIBILITY:
                continue
            if outcome not in (OPTIMAL, STATIONARY, INFEASIBLE) or not self.bounds.restore():
                return outcome
        return STALLED

    cdef int solve_quadratic(self) except -1 nogil:
        cdef int outcome
        self.basis.keep_well_conditioned(self.bounds.lower, self.bounds.upper)
        self.basis.compute_basics()
        self.bounds.assign_sides()
        if self.bounds.worst_violation() > self.bounds.tolerance and self.basis.superbasic_count:
            outcome = self.descent.leap(self.cost_values, self.multiplier_values)
            if outcome != RUNNING:
                return outcome
        if self.bounds.worst_violation() > self.bounds.tolerance:
            self.bounds.free_elastic_rows()
            outcome = self.simplex.run(NULL, self.multiplier_values)
            if outcome != FEASIBLE:
                return outcome
            self.bounds.assign_sides()
        return self.descent.run(self.cost_values, self.multiplier_values)

    def is_feasible(self):
        """Compute the point that the places give, and return whether it is within the bounds."""
        self.bounds.start(self.control.feasibility_tolerance, 0)
        if not self.basis.is_fresh():
            self.basis.factor()
        self.basis.compute_basics()
        return self.bounds.worst_violation() <= self.bounds.tolerance

    cpdef choose_basis(self):
        """Choose B from the variables whose place is BASIC or SUPERBASIC, however many there are."""
        with nogil:
            self.basis.choose_anew(self.bounds.given_lower, self.bounds.given_upper)

    cpdef bint is_nonconvex(self, Hessian hessian, Subspace subspace, bint prepare=False):
        """Whether ZᵀHZ is indefinite for the current places. With `prepare`, the solver is left ready to use."""
        cdef int curvature
        self.attach(hessian, subspace)
        self.basis.list_superbasics()
        with nogil:
            curvature = subspace.rebuild(prepare)
        return curvature == NEGATIVE

    cpdef first_order_multipliers(self):
        """The multipliers that the linear cost alone gives on this basis."""
        result = zeros(self.basis.rows)
        self.basis.multipliers(self.cost_values, doubles_of(result, 0))
        return result

    cdef step_multipliers(self):
        """Copy the multipliers, making those of inactive rows exact: zero, or ± the elastic weight if violated."""
        cdef int i, slack
        result = copy_of(self.multiplier_values, self.basis.rows)
        cdef double* values = doubles_of(result, 0)
        for i in range(self.basis.rows):
            slack = self.matrix.columns + i
            if self.basis.place[slack] <= SUPERBASIC:
                values[i] = -self.bounds.side[slack] * self.control.elastic_weight
        return result

    def ray(self):
        """After UNBOUNDED, the direction along which the objective falls without end."""
        cdef int k
        result = zeros(self.basis.total)
        cdef double* values = doubles_of(result, 0)
        for k in range(self.ratio.count):
            values[self.ratio.variable[k]] = self.ratio.rate[k]
        return result
