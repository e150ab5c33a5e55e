from .._kernels.core.clock cimport Clock
from ..model.form cimport Linearisation, StandardForm
from .record cimport Record
from .verdict cimport Termination


cdef class MajorLoop:
    cdef readonly StandardForm form
    cdef readonly object run
    cdef readonly Record record
    cdef readonly Termination termination
    cdef public Linearisation point
    cdef public object multipliers
    cdef public double length
    cdef readonly tuple scales
    cdef Clock clock
    cdef long long iteration_limit
    cdef public double patience
    cdef public bint may_outgrow
    cdef bint is_watched

    cpdef double gradient_size(self)
    cdef bint sharpen_differences(self)
    cpdef bint sharpen_near_solution(self, bint is_optimal)
    cpdef bint report(self)
    cpdef tuple count_iteration(self, bint is_stopped)
    cdef tuple limit(self)
    cpdef tuple need_for_change(self)
    cdef progress(self)
