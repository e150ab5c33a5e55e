"""Pairs each tight row of a KKT matrix with a variable of its own, so that the two make a stable 2 by 2 pivot.

An order that ignores the values can put more rows than variables in one part of the elimination tree, or fewer. The
surplus has no pivot there, and is delayed. If pairs are ordered as single nodes, every part is square.
"""

from libc.math cimport fabs, sqrt

from ..core.buffers cimport doubles_of, integer_zeros, integers_of, zeros
from ..core.checks cimport check_columns

import numpy as np

cdef double LEAST_STRENGTH = 1e-4  # of the row's strongest link; a weaker pair would be a poor pivot too


def pair_owners(starts, indices, values, int variables):
    """For each node, itself or the variable that it is paired with. The matrix is an upper triangle, diagonal last.

    The strongest links are taken first. A large diagonal weakens a variable's links, since it then barely moves.
    """
    cdef int j, k, size = len(starts) - 1
    check_columns(size, starts, indices)
    cdef int* start = integers_of(starts, 1)
    cdef int* index = integers_of(indices, start[size])
    cdef double* value = doubles_of(values, start[size])
    strengths, rows, owners = zeros(start[size]), integer_zeros(start[size]), np.arange(size, dtype=np.intc)
    cdef double* strength = doubles_of(strengths, 0)
    cdef int* row = integers_of(rows, 0)
    cdef int* owner = integers_of(owners, 0)
    cdef double strongest
    for j in range(variables, size):
        strongest = 0.0
        for k in range(start[j], start[j + 1] - 1):
            row[k], strength[k] = j, fabs(value[k]) / sqrt(max(1.0, fabs(value[start[index[k] + 1] - 1])))
            strongest = max(strongest, strength[k])
        for k in range(start[j], start[j + 1] - 1):
            strength[k] = strength[k] / strongest if strongest * strongest > fabs(value[start[j + 1] - 1]) else 0.0
    links = np.flatnonzero(strengths > LEAST_STRENGTH)
    links, taken = links[np.argsort(-strengths[links], kind="stable")].astype(np.intc), integer_zeros(size)
    cdef int* link = integers_of(links, 0)
    cdef int* is_taken = integers_of(taken, 0)
    for j in range(len(links)):
        k = link[j]
        if not (is_taken[row[k]] or is_taken[index[k]]):
            is_taken[row[k]], is_taken[index[k]], owner[row[k]] = True, True, index[k]
    return owners
