"""What outlives one attempt at a problem: the iteration counts, and the best point so far."""

cimport cython
from libc.math cimport INFINITY


@cython.final
cdef class Record:
    def __init__(self):
        self.best_violation = self.best_objective = INFINITY

    cdef offer(self, StandardForm form, Linearisation point, multipliers, double violation):
        """The least violation wins, which is 0 for a feasible point, and then the least objective."""
        cdef double objective = point.objective / form.objective_scale
        if violation < self.best_violation or (violation == self.best_violation and objective <= self.best_objective):
            self.best = point, multipliers, form.scales
            self.best_violation, self.best_objective = violation, objective
