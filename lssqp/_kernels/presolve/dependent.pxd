from ..core.clock cimport Clock
from .reducible cimport Reducible

cdef int drop_dependent(Reducible problem, Clock clock) except -1
