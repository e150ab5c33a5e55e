from .buffers cimport Arena
from .vector cimport Vector, add


cdef class Matrix:
    cdef Arena arena
    cdef readonly int rows     # of J and of A
    cdef readonly int columns  # of J; the slack of row i is variable columns + i
    cdef readonly int total    # the columns of A, which are all the variables: columns + rows
    cdef readonly int entries  # of J; A has one more in each row
    cdef int version           # counts changes of the values, so that a factor can tell that it is out of date
    # A in compressed-column form: column j is index[start[j]:start[j + 1]], with the same part of `value`.
    cdef int* start
    cdef int* index
    cdef double* value
    # A in compressed-row form. Each row is sorted by column, so its slack comes last.
    cdef int* row_start
    cdef int* row_index
    cdef double* row_value
    cdef int* row_source       # where each row-wise entry sits in the column-wise copy

    cdef void index_rows(self) noexcept nogil
    cdef int refuse_duplicates(self) except -1
    cpdef set_values(self, values)
    cdef void add_rows(self, Vector* weights, Vector* target) noexcept nogil


cdef inline double column_dot(Matrix matrix, int column, const double* dense) noexcept nogil:
    cdef int k
    cdef double total = 0.0
    for k in range(matrix.start[column], matrix.start[column + 1]):
        total += matrix.value[k] * dense[matrix.index[k]]
    return total


cdef inline void add_column(Matrix matrix, int column, double factor, Vector* target) noexcept nogil:
    cdef int k
    for k in range(matrix.start[column], matrix.start[column + 1]):
        add(target, matrix.index[k], factor * matrix.value[k])


cdef inline void add_column_dense(Matrix matrix, int column, double factor, double* target) noexcept nogil:
    cdef int k
    for k in range(matrix.start[column], matrix.start[column + 1]):
        target[matrix.index[k]] += factor * matrix.value[k]
