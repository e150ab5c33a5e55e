from .clock cimport Clock


cpdef enum Outcome:
    RUNNING = 0
    OPTIMAL = 1
    FEASIBLE = 2
    STATIONARY = 3         # early termination: optimal on the working set only
    INFEASIBLE = 4
    UNBOUNDED = 5
    NONCONVEX = 6          # negative curvature was met, and `convex_only` is set
    ITERATION_LIMIT = 7
    TIME_LIMIT = 8
    STALLED = 9            # numerical trouble prevents progress
    LOST_FEASIBILITY = 10  # rounding has pushed a basic variable out of bounds, so the feasibility phase must run
    CROWDED = 11           # more superbasics than the subspace solver should take
    STOPPED = 12           # the monitor asked to stop
    OVER_BUDGET = 13       # `budget` has been spent


cdef class Control:
    cdef public Clock clock
    cdef public long long iterations          # minor iterations so far, over all the solves that share this object
    cdef public long long iteration_limit     # the value of `iterations` at which to stop
    cdef public double budget                 # a rough count of the operations that the solve may still spend
    cdef public double feasibility_tolerance  # how far a variable may lie outside its bounds
    cdef public double optimality_tolerance   # the largest reduced cost that counts as zero
    cdef public int elastic_rows              # this many leading rows may be violated, at a cost
    cdef public double elastic_weight         # that cost, for each unit of violation
    cdef public int multiple_pricing          # the most variables that one pricing releases
    cdef public bint early_termination        # stop at the first stationary point after a release
    cdef public bint convex_only              # return NONCONVEX rather than follow negative curvature
    cdef public object monitor                # called at iteration `next_report`; a true result stops the solve
    cdef public long long next_report

    cdef reset(self, Clock clock)
    cdef int report(self) except -1 with gil
    cdef int limit_reached(self) except -1 nogil
