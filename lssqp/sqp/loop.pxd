from .._kernels.clock cimport Clock
from ..model.form cimport Linearisation, StandardForm
from .record cimport Record
from .termination cimport Termination


cdef class MajorLoop:
    cdef readonly StandardForm form
    cdef readonly object run
    cdef readonly Record record
    cdef readonly Termination termination
    cdef public Linearisation point
    cdef public object multipliers
    cdef public double length
    cdef tuple scales
    cdef Clock clock
    cdef long long iteration_limit
    cdef double patience
    cdef bint may_outgrow, is_watched

    cpdef tuple iterate(self)
    cpdef places(self)
    cpdef tuple work(self)
    cpdef dict memory(self)
    cpdef recall(self, memory, multipliers, bint were_optimal)
    cdef tuple solve(self)
    cpdef double gradient_size(self)
    cdef bint sharpen_differences(self)
    cpdef bint sharpen_near_solution(self, bint is_optimal)
    cpdef bint report(self)
    cpdef tuple count_iteration(self, bint is_stopped)
    cdef tuple limit(self)
    cpdef tuple need_for_change(self)
    cdef progress(self)
