"""Calls of the user's functions: counted, checked, and never repeated at a recent point."""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.string cimport memcpy

from .._kernels.core.buffers cimport doubles_of, is_vector, zeros
from .._kernels.core.elementwise cimport copied, filled

from ..arrays import real_array
from .._kernels.core.clock import OutOfTime
from ..errors import InputError

cdef Py_ssize_t REMEMBERED_NUMBERS = 250_000


@cython.final
cdef class VectorFunction:
    """One of the user's functions of x, with a result of known size. Results must not be changed."""

    def __init__(self, str name, function, Py_ssize_t size, Py_ssize_t variables):
        self.name, self.function, self.size, self.recent = name, function, size, {}
        self.capacity = max(4, min(2000, REMEMBERED_NUMBERS // (size + variables)))

    def __call__(self, x):
        return self.at(x)

    cdef at(self, x):
        if self.function is None or self.size == 0:
            return zeros(self.size)
        key = key_of(x)
        result = self.recent.get(key)
        if result is None:
            self.calls += 1
            result = self.recent[key] = checked_result(self.name, self.size, self.function(copied(x)))
            if len(self.recent) > self.capacity:
                del self.recent[next(iter(self.recent))]
        return result


cdef bytes key_of(x):
    return PyBytes_FromStringAndSize(<char*> doubles_of(x, len(x)), len(x) * sizeof(double))


cpdef checked_result(str name, Py_ssize_t size, returned):
    if is_vector(returned, size):
        return copied(returned)
    if size == 1 and isinstance(returned, float):
        return filled(1, returned)
    result = real_array(f"the result of {name}", returned)
    if result.size != size or (result.ndim > 1 and size not in result.shape):
        expected = "one number" if name == "objective" else f"shape ({size},)"
        raise InputError(f"{name} returned shape {result.shape}; expected {expected}")
    return result.ravel()


def timed(function, clock):
    def call(x):
        if clock.expired():
            raise OutOfTime
        return function(x)

    return call


def fill_each(list targets, tuple sources):
    """target[:] = source, for each pair. NumPy takes longer to assign a short vector than a small model to run."""
    cdef Py_ssize_t k, size
    if len(targets) != len(sources):
        raise TypeError(f"{len(targets)} arguments are needed, not {len(sources)}")
    for k in range(len(targets)):
        size = len(targets[k])
        if is_vector(sources[k], size):
            memcpy(doubles_of(targets[k], size), doubles_of(sources[k], size), size * sizeof(double))
        else:
            targets[k][:] = sources[k]
