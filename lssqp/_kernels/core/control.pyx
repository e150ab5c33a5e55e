"""The settings and limits of one active-set solve, and the ways that it can end."""

cimport cython


@cython.final
cdef class Control:
    def __init__(self, Clock clock not None):
        self.reset(clock)

    cdef reset(self, Clock clock):
        self.clock, self.monitor, self.iterations, self.elastic_rows, self.elastic_weight = clock, None, 0, 0, 0.0
        self.early_termination = self.convex_only = False
        self.iteration_limit = self.next_report = 2 ** 62
        self.feasibility_tolerance = self.optimality_tolerance = 1e-8
        self.multiple_pricing, self.budget = 1, float("inf")

    cdef int report(self) except -1 with gil:
        return bool(self.monitor())

    cdef int limit_reached(self) except -1 nogil:
        if self.iterations >= self.iteration_limit:
            return ITERATION_LIMIT
        if self.iterations >= self.next_report and self.report():
            return STOPPED
        if self.budget < 0.0:
            return OVER_BUDGET
        return TIME_LIMIT if self.clock.poll() else RUNNING
