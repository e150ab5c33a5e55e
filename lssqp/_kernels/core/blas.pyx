"""Finds SciPy's BLAS and LAPACK routines when lssqp is imported.

A `cimport` from SciPy would do the same, but the build would then need SciPy, and Cython would parse 1,600
declarations again for each module.
"""

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer

from scipy.linalg import cython_blas, cython_lapack


cdef int bind(void* pointer, library, str name) except -1:
    """The name of a routine's capsule is its C signature, which shows the width of its integers."""
    capsule = library.__pyx_capi__[name]
    cdef const char* signature = PyCapsule_GetName(capsule)
    if b"(int *" not in <bytes> signature and b" int *" not in <bytes> signature:
        raise ImportError(f"lssqp needs a SciPy whose BLAS takes 32-bit integers, but {name} is {signature.decode()}")
    (<void**> pointer)[0] = PyCapsule_GetPointer(capsule, signature)
    return 0


bind(&daxpy, cython_blas, "daxpy")
bind(&ddot, cython_blas, "ddot")
bind(&drot, cython_blas, "drot")
bind(&dgemv, cython_blas, "dgemv")
bind(&dtrsv, cython_blas, "dtrsv")
bind(&dgemm, cython_blas, "dgemm")
bind(&dpotrf, cython_lapack, "dpotrf")
bind(&dpstrf, cython_lapack, "dpstrf")
bind(&dsytf2, cython_lapack, "dsytf2")
bind(&dsytrs, cython_lapack, "dsytrs")
