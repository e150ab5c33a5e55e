cdef enum:
    PANEL = 16  # the pivots that are tried between two updates of the rest of a large front


cdef struct Front:
    double* values   # the lower triangle of a square matrix, by columns
    int* nodes       # of its rows, which pivoting permutes
    int height       # its order
    int candidates   # the first so many nodes are fully summed, and may be pivots
    int done         # how many of them have been eliminated
    int negatives    # among the eigenvalues of their pivots
    double threshold  # the least size of a pivot, relative to its column
    double* inverse  # of D, two numbers a pivot: its diagonal entry, and the one below it, which is 0 for a 1 by 1
    double* scaled   # scratch for a panel's columns of L D, with room for `height` times `candidates` numbers


cdef void eliminate(Front* front) noexcept nogil
