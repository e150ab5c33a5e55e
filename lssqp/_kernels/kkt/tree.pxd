from ..core.buffers cimport Arena
from .supernodes cimport Supernodes


cdef struct Branch:
    # One front of the factorisation, as it is if no pivot is delayed.
    int width       # the pivots that are planned here
    int height      # those, and the later nodes that they touch
    int children    # how many fronts hand their remainders to this one
    int* nodes      # `height` of them, in elimination order
    int* relative   # where each node after the pivots stands among the parent's
    int first_entry  # where its entries of the matrix begin; the next branch's begin where they end


cdef struct Entry:
    int source       # its place among the values of the matrix
    int row, column  # its place in the front, with row ≥ column


cdef class AssemblyTree:
    cdef Arena arena
    cdef readonly int size   # the order of the matrix
    cdef readonly int count  # of the branches, which are listed children first
    cdef Branch* branches    # and one more, which marks the end of the entries
    cdef Entry* entries      # of the matrix, front by front
    cdef readonly double stored  # the entries of the factor, if no pivot is delayed
