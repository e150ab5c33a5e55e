# A work vector: dense values plus the list of places that may be nonzero.
# Invariant: a place is listed exactly when its value is not 0.0.

from libc.math cimport fabs
from libc.string cimport memset

from .buffers cimport Arena


cdef struct Vector:
    int size        # the length of `value`
    int count       # the places listed
    int* index      # the listed places, in no order; it has one spare slot, which add() may write
    double* value   # all the entries, zero or not
    double drop     # solves discard entries no larger than this
    double density  # running mean of count / size after a solve; it picks the next solve's method


cdef inline Vector new_vector(Arena arena, int size, double drop):
    return Vector(size, 0, arena.unset_integers(size + 1), arena.doubles(size), drop, 0.0)


cdef inline void clear(Vector* vector) noexcept nogil:
    cdef int k
    if 4 * vector.count > vector.size:
        memset(vector.value, 0, vector.size * sizeof(double))
    else:
        for k in range(vector.count):
            vector.value[vector.index[k]] = 0.0
    vector.count = 0


cdef inline void add(Vector* vector, int place, double amount) noexcept nogil:
    cdef double old = vector.value[place]
    cdef double new = old + amount
    vector.index[vector.count] = place
    vector.count += old == 0.0
    # An exact cancellation leaves a negligible marker, so that the place is not listed twice.
    vector.value[place] = new if new != 0.0 else 1e-200


cdef inline void relist(Vector* vector) noexcept nogil:
    """Restore the invariant after the values were written directly."""
    cdef int place, count = 0
    cdef double value, drop = vector.drop
    cdef bint keep
    for place in range(vector.size):
        value = vector.value[place]
        keep = fabs(value) > drop
        vector.index[count] = place
        vector.value[place] = value if keep else 0.0
        count += keep
    vector.count = count
