from libc.math cimport frexp, ldexp


cdef inline double nearest_power(double value) noexcept nogil:
    cdef int exponent = 0
    frexp(value * 0.7071067811865476, &exponent)
    return ldexp(1.0, min(max(exponent, -200), 200))


cpdef object power_of_two(values)
