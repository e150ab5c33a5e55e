# The BLAS and LAPACK routines that the kernels call. They are SciPy's, and take Fortran's arguments.

cdef void (*daxpy)(int*, double*, double*, int*, double*, int*) noexcept nogil
cdef double (*ddot)(int*, double*, int*, double*, int*) noexcept nogil
cdef void (*drot)(int*, double*, int*, double*, int*, double*, double*) noexcept nogil
cdef void (*dgemv)(char*, int*, int*, double*, double*, int*, double*, int*, double*, double*, int*) noexcept nogil
cdef void (*dtrsv)(char*, char*, char*, int*, double*, int*, double*, int*) noexcept nogil
cdef void (*dgemm)(
    char*, char*, int*, int*, int*, double*, double*, int*, double*, int*, double*, double*, int*) noexcept nogil
cdef void (*dpotrf)(char*, int*, double*, int*, int*) noexcept nogil
cdef void (*dpstrf)(char*, int*, double*, int*, int*, int*, double*, double*, int*) noexcept nogil
cdef void (*dsytf2)(char*, int*, double*, int*, int*, int*) noexcept nogil
cdef void (*dsytrs)(char*, int*, int*, double*, int*, int*, double*, int*, int*) noexcept nogil
