from .._kernels.core.clock cimport Clock
from ..model.form cimport Linearisation, StandardForm
from .record cimport Record
from .verdict cimport Judge


cdef class MajorLoop:
    cdef readonly StandardForm form
    cdef readonly object run
    cdef readonly Record record
    cdef readonly Judge judge
    cdef public Linearisation point   # the iterate
    cdef public object multipliers
    cdef readonly tuple scales        # those that the point and the multipliers are in
    cdef public double length         # of the last step, as a part of the one proposed
    cdef readonly long long good_steps  # how many were not tiny; after one, the remedies for a failure start afresh
    cdef public double patience       # iterations without progress after which the loop returns CREEPING
    cdef public double term           # the iteration after which it does so in any case
    cdef public bint may_outgrow      # whether it returns OUTGROWN when it does
    cdef Clock clock
    cdef long long iteration_limit
    cdef double reach                 # as in `run`
    cdef bint is_watched              # by a callback or the log

    cpdef double gradient_size(self)
    cpdef bint sharpen_near_solution(self, bint is_optimal)
    cpdef bint report(self)
    cpdef tuple count_iteration(self, bint is_stopped)
    cdef tuple limit(self)
    cpdef tuple after_step(self)
    cdef progress(self)
