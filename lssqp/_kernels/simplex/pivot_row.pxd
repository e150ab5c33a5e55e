from ..basis.bounds cimport Bounds
from ..core.vector cimport Vector


cdef double form_pivot_row(Bounds bounds, Vector* weights, Vector* row) noexcept nogil
