from ..._kernels.kkt.primal_dual cimport PrimalDual
from .iterate cimport Iterate


cdef void guess_working_set(PrimalDual newton) noexcept nogil
cdef working_set(PrimalDual newton)
cdef tuple cross_over(Iterate iterate, int most_changes, int* changes)
cdef tuple round_off(Iterate iterate, double largest_move)
cdef bint is_still_closing(PrimalDual newton)
