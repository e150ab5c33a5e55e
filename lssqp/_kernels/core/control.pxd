from .clock cimport Clock


cpdef enum Outcome:
    RUNNING = 0
    OPTIMAL = 1
    FEASIBLE = 2
    STATIONARY = 3   # early termination: optimal on the working set only
    INFEASIBLE = 4
    UNBOUNDED = 5
    NONCONVEX = 6    # negative curvature was met, and `convex_only` is set
    ITERATION_LIMIT = 7
    TIME_LIMIT = 8
    STALLED = 9
    LOST_FEASIBILITY = 10
    CROWDED = 11     # more superbasics than the subspace solver should take
    STOPPED = 12     # by the monitor
    OVER_BUDGET = 13


cdef class Control:
    cdef public Clock clock
    cdef public long long iterations
    cdef public long long iteration_limit
    cdef public double budget   # operations left, by rough count
    cdef public double feasibility_tolerance
    cdef public double optimality_tolerance
    cdef public int elastic_rows
    cdef public double elastic_weight
    cdef public int multiple_pricing
    cdef public bint early_termination
    cdef public bint convex_only
    cdef public object monitor  # called at iteration `next_report`; a true result stops the solve
    cdef public long long next_report

    cdef int report(self) except -1 with gil
    cdef int limit_reached(self) except -1 nogil
