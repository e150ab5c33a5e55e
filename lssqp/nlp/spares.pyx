"""The buffers that one re-solve leaves for the next of the same structure: its QP solver, Hessian and layout.

A solve takes a spare off the shelf, so no two threads share one. Only a solver that has taken nothing but semismooth
steps is left there. Those keep no state, so the next solve has the same bits as with new buffers.
"""

cimport cython
from libc.string cimport memset

from .._kernels.core.pattern cimport Pattern
from .._kernels.hessians.hessian cimport SparseHessian
from ..model.form cimport Layout, StandardForm
from ..qp.solver cimport QuadraticSolver
from .sqp.subproblem cimport Subproblem

MOST_SPARES = 2       # for a program that takes turns with two problems
MOST_ENTRIES = 2e5    # of the Jacobian; beyond, the buffers are large to keep and cost little beside the factor
shelf = {}


@cython.final
cdef class Spare:
    cdef Layout layout
    cdef object sparsity
    cdef SparseHessian hessian
    cdef QuadraticSolver solver

    def solver_for(self, Pattern pattern):
        """Each part is given out once, and only for its own pattern."""
        solver, self.solver = self.solver, None
        return solver if pattern is self.layout.pattern else None

    def operator_for(self, sparsity):
        cdef SparseHessian hessian = self.hessian
        self.hessian = None
        if hessian is None or sparsity is not self.sparsity:
            return None
        memset(hessian.diagonal, 0, hessian.size * sizeof(double))
        return hessian


def take_spare(StandardForm form):
    cdef Spare spare = shelf.pop(key_of(form), None)
    if spare is not None:
        form.spare, form.layout = spare, spare.layout


def leave_spare(StandardForm form, Subproblem subproblem, source):
    """`source` is the solve's EvaluatedHessian."""
    cdef QuadraticSolver solver = subproblem.solver
    if not solver.is_unworn() or subproblem.pattern is not form.layout.pattern:
        return
    if solver.tools.system.hessian is source.operator and subproblem.pattern.entries <= MOST_ENTRIES:
        spare = Spare()
        spare.layout, spare.solver = form.layout, solver
        spare.sparsity, spare.hessian = source.sparsity, source.operator
        shelf[key_of(form)] = spare
        for key in list(shelf)[:-MOST_SPARES]:
            shelf.pop(key, None)


cdef tuple key_of(StandardForm form):
    return form.problem._jacobian_pattern, form.problem._hessian_pattern, form.linear_key()
